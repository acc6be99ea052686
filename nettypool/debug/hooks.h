/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HOOKS_H
#define _NP_HOOKS_H

#include <linux/jump_label.h>

#include "debug/sanitizer.h"
#include "pool/pool.h"

/*
 * Enabled while any feature needs to see every allocation and free: debug mode, leak
 * detection, or the alloc and free tracepoints. Each holds one count. While the key is off,
 * all of them together cost the fast path one no-op instruction.
 */
DECLARE_STATIC_KEY_FALSE(np_hooks);
/* The same for frees alone, which init_on_free needs to see as well. */
DECLARE_STATIC_KEY_FALSE(np_free_hooks);

static inline void np_hooks_get(void)
{
	static_branch_inc(&np_free_hooks);
	static_branch_inc(&np_hooks);
}

static inline void np_hooks_put(void)
{
	static_branch_dec(&np_hooks);
	static_branch_dec(&np_free_hooks);
}

static __always_inline bool np_hooks_on(void)
{
	return NP_KASAN || static_branch_unlikely(&np_hooks);
}

static __always_inline bool np_free_hooks_on(void)
{
	return NP_KASAN || static_branch_unlikely(&np_free_hooks);
}

/* leak.c */
#define NP_LEAKS_FILE	"leaks"
#define NP_LEAK_SITE_NAME_SIZE	160

enum np_leak_level { NP_LEAK_DISABLED, NP_LEAK_SIMPLE, NP_LEAK_ADVANCED, NP_LEAK_PARANOID };

struct seq_file;

int np_leak_start(void);
void np_leak_stop(void);
int np_leak_set_level(unsigned int level);
bool np_leak_is_on(void);
void np_leak_track(const struct np_pool *pool, const void *p, size_t size, gfp_t gfp,
		   unsigned long caller);
void np_leak_untrack(const void *p);
void np_leak_call_site_name(const void *p, char name[NP_LEAK_SITE_NAME_SIZE]);
void np_leak_report_pool(const struct np_pool *pool);
int np_leak_show(struct seq_file *m, void *unused);

/* poison.c */
struct np_poison_map;

/**
 * struct np_poison - a chunk's state for detecting use after free in debug mode
 * @pool: the pool to name in a report
 * @base: the start of the chunk's memory
 * @size: its length
 * @may_vmalloc: np_poison_free() will be called in a context that may sleep, so @map may
 *	come from vmalloc()
 * @map: which bytes are poisoned, or NULL. Read under RCU, and replaced by cmpxchg().
 *
 * The other fields are fixed at creation.
 */
struct np_poison {
	struct np_pool *pool;
	void *base;
	size_t size;
	bool may_vmalloc;
	struct np_poison_map __rcu *map;
};

int np_debug_set(unsigned int on);
bool np_debug_is_on(void);
void np_poison_fill(struct np_poison *poison, void *p, size_t size);
bool np_poison_covers(struct np_poison *poison, const void *p);
void np_poison_claim(struct np_poison *poison, void *p, size_t size, gfp_t gfp);
void np_poison_check(struct np_poison *poison, void *p, size_t size);
void np_poison_free(struct np_poison *poison);

/* trial.c */
void np_trial_set(bool on);

#endif /* _NP_HOOKS_H */
