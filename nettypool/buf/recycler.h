/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_RECYCLER_H
#define _NP_RECYCLER_H

struct dentry;

int np_recyclers_start(struct dentry *debugfs);
void np_recyclers_stop(void);

#endif /* _NP_RECYCLER_H */
