// SPDX-License-Identifier: GPL-2.0-only
/* Creating and destroying pools by name. */

#include <linux/export.h>

#include "api/life_cycle.h"
#include "api/registry.h"
#include "control/debugfs.h"
#include "debug/leak.h"
#include "pool/config.h"

static DEFINE_MUTEX(pools_mutex);
static LIST_HEAD(pools);

static bool name_is_taken(const char *name)
	__must_hold(&pools_mutex)
{
	struct np_pool *pool;

	list_for_each_entry(pool, &pools, link)
		if (!strcmp(pool->ledger.name, name))
			return true;
	return !strcmp(name, NP_LEAKS_FILE);
}

static int add_pool(struct np_pool *pool)
{
	int err = -EEXIST;

	mutex_lock(&pools_mutex);
	if (name_is_taken(pool->ledger.name))
		pr_err("name \"%s\" is not allowed: it is taken; use a unique one\n",
		       pool->ledger.name);
	else
		err = np_pool_start(pool);
	if (!err) {
		list_add(&pool->link, &pools);
		np_debugfs_add(pool);
	}
	mutex_unlock(&pools_mutex);
	return err;
}

struct np_pool *np_pool_create(const struct np_pool_config *config)
{
	const struct np_pool_config asked = config ? *config : (struct np_pool_config) {};
	struct np_pool_config resolved = asked;
	struct np_pool *pool;
	int err;

	might_sleep();
	err = np_config_resolve(&resolved);
	if (err)
		return ERR_PTR(err);

	pool = np_pool_new(&resolved, &asked);
	if (!pool)
		return ERR_PTR(-ENOMEM);
	err = add_pool(pool);
	if (err) {
		np_pool_close(pool);
		return ERR_PTR(err);
	}
	return pool;
}
EXPORT_SYMBOL_GPL(np_pool_create);

static void report_blocks_out(struct np_pool *pool)
{
	struct np_stats stats;

	np_pool_stats(pool, &stats);
	if (stats.in_use) {
		/* Those that np_kfree_rcu() has are not the owner's any more. */
		rcu_barrier();
		np_pool_stats(pool, &stats);
	}
	if (stats.in_use)
		pr_warn("pool %s: destroyed with %llu blocks (%llu bytes) still in use; they stay valid\n",
			pool->ledger.name, stats.allocs - stats.frees, stats.in_use);
	np_leak_report_pool(&pool->ledger);
}

void np_pool_destroy(struct np_pool *pool)
{
	might_sleep();
	if (IS_ERR_OR_NULL(pool))
		return;

	mutex_lock(&pools_mutex);
	np_debugfs_remove(pool);
	list_del(&pool->link);
	mutex_unlock(&pools_mutex);

	np_pool_stop(pool);
	report_blocks_out(pool);
	np_pool_close(pool);
}
EXPORT_SYMBOL_GPL(np_pool_destroy);

/* Destroys the built-in pools, and any that a module left behind. */
void np_registry_stop(void)
{
	struct np_pool *pool, *next;

	list_for_each_entry_safe(pool, next, &pools, link) {
		if (pool != np_direct_pool && pool != np_heap_pool)
			pr_warn("pool %s: its owner never destroyed it\n", pool->ledger.name);
		np_pool_destroy(pool);
	}
}
