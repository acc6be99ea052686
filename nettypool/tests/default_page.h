/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DEFAULT_PAGE_H
#define _NP_DEFAULT_PAGE_H

#include <linux/mm.h>

/* A pool's page_size if none is given, as documented. */
#define NP_DEFAULT_PAGE	PAGE_ALIGN(8192UL)

#endif /* _NP_DEFAULT_PAGE_H */
