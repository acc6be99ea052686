/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_DEBUGFS_H
#define _NP_DEBUGFS_H

struct dentry;
struct np_pool;

struct dentry *np_debugfs_start(void);
void np_debugfs_stop(void);
void np_debugfs_add(struct np_pool *pool);
void np_debugfs_remove(struct np_pool *pool);

#endif /* _NP_DEBUGFS_H */
