/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CONTROL_H
#define _NP_CONTROL_H

#include "pool/pool.h"

struct dentry;

/* debugfs.c */
struct dentry *np_debugfs_start(void);
void np_debugfs_stop(void);
void np_debugfs_show_number(struct seq_file *m, const char *key, u64 value);
void np_debugfs_add(struct np_pool *pool);
void np_debugfs_remove(struct np_pool *pool);

/* intercept.c */
/* On these architectures, a kprobe can redirect a call by setting the instruction pointer. */
#if defined(CONFIG_KPROBES) && (defined(CONFIG_X86_64) || defined(CONFIG_ARM64))
#define NP_CAN_INTERCEPT
void np_intercept_set(bool on);
void np_intercept_stop(void);
#else
static inline void np_intercept_set(bool on)
{
}

static inline void np_intercept_stop(void)
{
}
#endif

/* params.c */
int np_params_config(struct np_pool_config *config);
bool np_params_unpooled(void);
int np_params_start(void);
void np_params_stop(void);

int np_parse_size(const char *text, size_t *size);
int np_parse_bool(const char *text);
int np_parse_choice(const char *text, const char * const *names, unsigned int count);

#endif /* _NP_CONTROL_H */
