/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_GFP_H
#define _NP_GFP_H

#include <linux/gfp.h>

/* The flags that say how hard a caller lets us try, not what memory it wants. */
#define NP_GFP_CONTEXT	(__GFP_RECLAIM | __GFP_IO | __GFP_FS | __GFP_NOLOCKDEP)

/* For bookkeeping that we can do without. We may be in a free: no reclaim, not even by kswapd. */
#define NP_GFP_QUIET	(__GFP_NOWARN | __GFP_NOMEMALLOC)

#endif /* _NP_GFP_H */
