/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ACCOUNT_H
#define _NP_ACCOUNT_H

#include <linux/list_lru.h>
#include <linux/sched/mm.h>

/**
 * struct np_account - the cgroup that a pool is charged to
 * @memcg: that cgroup, or NULL if the pool is not charged
 * @lru: holds only @anchor
 * @anchor: an object charged to @memcg; NULL until the pool has a shrinker
 */
struct np_account {
	struct mem_cgroup *memcg;
	struct list_lru lru;
	struct list_head *anchor;
};

void np_account_open(struct np_account *account);
void np_account_close(struct np_account *account);
int np_account_attach(struct np_account *account, struct shrinker *shrinker);
void np_account_detach(struct np_account *account);
bool np_account_is_pressed(struct np_account *account, const struct shrink_control *sc);

/*
 * Whether this caller may charge a cgroup. A charge above memory.high may queue a work
 * item, which is not safe under the scheduler's locks; see base/work.c.
 */
static inline bool np_account_may_charge(gfp_t gfp)
{
	return (gfp & __GFP_KSWAPD_RECLAIM) || !irqs_disabled();
}

/* From here to np_account_leave(), %__GFP_ACCOUNT charges the pool's cgroup. Any context. */
static inline struct mem_cgroup *np_account_enter(const struct np_account *account)
{
	return unlikely(account->memcg) ? set_active_memcg(account->memcg) : NULL;
}

static inline void np_account_leave(const struct np_account *account, struct mem_cgroup *previous)
{
	if (unlikely(account->memcg))
		set_active_memcg(previous);
}

#endif /* _NP_ACCOUNT_H */
