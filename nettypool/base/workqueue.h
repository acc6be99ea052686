/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_WORKQUEUE_H
#define _NP_WORKQUEUE_H

#include <linux/workqueue.h>

/* Runs all deferred work. Unloading drains it, so no work outlives the code. */
extern struct workqueue_struct *np_workqueue;

#endif /* _NP_WORKQUEUE_H */
