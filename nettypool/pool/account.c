// SPDX-License-Identifier: GPL-2.0-only
/*
 * Charging a pool to a memory cgroup, and taking part in that cgroup's reclaim.
 *
 * Reclaim in a cgroup calls only the shrinkers whose bit is set in that cgroup. The only
 * way for a module to set the bit is to put an object of the cgroup on a list_lru, so
 * each such pool keeps one there: the anchor. When the cgroup is removed, the kernel
 * moves the anchor and the bit to its parent, along with the charges.
 */

#include <linux/memcontrol.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "base/compat.h"
#include "pool/account.h"

/* Only a call that names the slab cache can prepare a list_lru for the object's cgroup. */
static struct list_head *alloc_anchor(struct list_lru *lru)
{
#ifdef CONFIG_SLOB
	return kmalloc(SZ_128, GFP_KERNEL);
#else
	return kmem_cache_alloc_lru(kmalloc_caches[KMALLOC_CGROUP][kmalloc_index(SZ_128)], lru,
				    GFP_KERNEL_ACCOUNT);
#endif
}

/* Charge the pool to the calling task's cgroup, if the kernel has memory cgroups. */
void np_account_open(struct np_account *account)
{
#ifdef CONFIG_MEMCG
	if (mem_cgroup_disabled())
		return;
	rcu_read_lock();
	do
		account->memcg = mem_cgroup_from_task(current);
	while (!css_tryget(&account->memcg->css));
	rcu_read_unlock();
#endif
}

void np_account_close(struct np_account *account)
{
	mem_cgroup_put(account->memcg);
}

/* @shrinker must be aware of cgroups. */
int np_account_attach(struct np_account *account, struct shrinker *shrinker)
{
	struct mem_cgroup *previous;
	struct list_head *anchor;
	int err = list_lru_init_memcg(&account->lru, shrinker);

	if (err)
		return err;
	previous = np_account_enter(account);
	anchor = alloc_anchor(&account->lru);
	np_account_leave(account, previous);
	if (!anchor) {
		list_lru_destroy(&account->lru);
		return -ENOMEM;
	}
	INIT_LIST_HEAD(anchor);
	/* The shrinker is running already, and looks at the list once it sees this. */
	smp_store_release(&account->anchor, anchor);
	list_lru_add_obj(&account->lru, anchor);
	return 0;
}

/* The shrinker must have stopped. */
void np_account_detach(struct np_account *account)
{
	if (!account->anchor)
		return;
	list_lru_del_obj(&account->lru, account->anchor);
	kfree(account->anchor);
	list_lru_destroy(&account->lru);
}

/* Whether @sc describes reclaim in the pool's cgroup. The root cgroup has no limit to reach. */
bool np_account_is_pressed(struct np_account *account, const struct shrink_control *sc)
{
	/* Pairs with np_account_attach(). */
	struct list_head *anchor = smp_load_acquire(&account->anchor);

	return anchor && sc->memcg && parent_mem_cgroup(sc->memcg) &&
	       list_lru_count_one(&account->lru, page_to_nid(virt_to_page(anchor)), sc->memcg);
}
