/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BACKGROUND_H
#define _NP_BACKGROUND_H

#include "pool/pool.h"

void np_background_queue(struct np_pool *pool, struct delayed_work *work, unsigned long delay);
void np_background_stop(struct np_pool *pool);

#endif /* _NP_BACKGROUND_H */
