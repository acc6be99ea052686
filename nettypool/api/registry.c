// SPDX-License-Identifier: GPL-2.0-only
/* The list of pools: creation, destruction, and the OOM and power events that concern them all. */

#include <linux/export.h>
#include <linux/oom.h>
#include <linux/ratelimit.h>
#include <linux/suspend.h>

#include "api/api.h"
#include "control/control.h"
#include "debug/hooks.h"
#include "memory/chunk.h"
#include "pool/pool.h"

/* Protects the list of pools, and keeps their names unique. */
static DEFINE_MUTEX(pools_mutex);
/*
 * Also held to change the list, so that the OOM notifier can walk it. The notifier cannot
 * take pools_mutex, whose holder may be the task that ran out of memory.
 */
static DEFINE_SPINLOCK(pools_lock);
static LIST_HEAD(pools);

static bool name_is_taken(const char *name)
	__must_hold(&pools_mutex)
{
	struct np_pool *pool;

	lockdep_assert_held(&pools_mutex);
	list_for_each_entry(pool, &pools, link)
		if (!strcmp(pool->name, name))
			return true;
	return !strcmp(name, NP_LEAKS_FILE);
}

static int add_pool(struct np_pool *pool)
{
	int err = -EEXIST;

	mutex_lock(&pools_mutex);
	if (name_is_taken(pool->name))
		pr_err("name \"%s\" is not allowed: it is taken; use a unique one\n",
		       pool->name);
	else
		err = np_pool_start(pool);
	if (!err) {
		spin_lock(&pools_lock);
		list_add(&pool->link, &pools);
		spin_unlock(&pools_lock);
		np_debugfs_add(pool);
	}
	mutex_unlock(&pools_mutex);
	return err;
}

struct np_pool *np_pool_create(const struct np_pool_config *config)
{
	const struct np_pool_config requested = config ? *config : (struct np_pool_config) {};
	struct np_pool_config resolved = requested;
	struct np_pool *pool;
	int err;

	might_sleep();
	err = np_config_resolve(&resolved);
	if (err)
		return ERR_PTR(err);
	/* The kernel would keep neither a limit nor a reserve. */
	if (np_params_unpooled() && !resolved.limit && !resolved.reserve)
		resolved.layout = NP_LAYOUT_UNPOOLED;

	pool = np_pool_new(&resolved, &requested);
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

static void report_blocks_in_use(struct np_pool *pool)
{
	struct np_stats stats;

	np_pool_stats(pool, &stats);
	if (stats.in_use) {
		/* Blocks that only wait for an RCU grace period are not leaks. */
		np_kfree_rcu_barrier();
		np_pool_stats(pool, &stats);
	}
	if (stats.in_use)
		pr_warn("pool %s: destroyed with %llu blocks (%llu bytes) still in use; they stay valid\n",
			pool->name, stats.allocs - stats.frees, stats.in_use);
	np_leak_report_pool(pool);
}

void np_pool_destroy(struct np_pool *pool)
{
	might_sleep();
	if (IS_ERR_OR_NULL(pool))
		return;

	mutex_lock(&pools_mutex);
	np_debugfs_remove(pool);
	spin_lock(&pools_lock);
	list_del(&pool->link);
	spin_unlock(&pools_lock);
	mutex_unlock(&pools_mutex);

	np_pool_stop(pool);
	report_blocks_in_use(pool);
	np_pool_close(pool);
}
EXPORT_SYMBOL_GPL(np_pool_destroy);

/*
 * Log the size of each pool, since the kernel's OOM report does not show who holds these
 * pages. The rate limit is the same as that report's.
 */
static int report_at_oom(struct notifier_block *block, unsigned long unused, void *freed)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);
	struct np_pool *pool;
	struct np_stats stats;

	if (!__ratelimit(&limit))
		return NOTIFY_DONE;
	spin_lock(&pools_lock);
	list_for_each_entry(pool, &pools, link) {
		np_pool_stats(pool, &stats);
		pr_warn("pool %s: at out of memory: held %llu kB, in_use %llu kB\n",
			pool->name, stats.held >> 10, stats.in_use >> 10);
	}
	spin_unlock(&pools_lock);
	return NOTIFY_OK;
}

static struct notifier_block oom_notifier = { .notifier_call = report_at_oom };

/*
 * Trim every pool before hibernation, to keep free memory out of the image. Tasks go on
 * allocating and freeing until they are frozen, so np_hibernating also makes later frees
 * release their memory.
 */
static int power_event(struct notifier_block *block, unsigned long event, void *unused)
{
	bool hibernating = event == PM_HIBERNATION_PREPARE || event == PM_RESTORE_PREPARE;
	struct np_pool *pool;

	WRITE_ONCE(np_hibernating, hibernating);
	if (!hibernating)
		return NOTIFY_DONE;
	mutex_lock(&pools_mutex);
	list_for_each_entry(pool, &pools, link)
		np_pool_trim(pool);
	mutex_unlock(&pools_mutex);
	return NOTIFY_OK;
}

/* Must run before the recyclers' notifier, which reads np_hibernating. */
static struct notifier_block power_notifier = { .notifier_call = power_event, .priority = 1 };

void np_registry_start(void)
{
	register_oom_notifier(&oom_notifier);
	register_pm_notifier(&power_notifier);
}

/* Destroys the built-in pools, and any that a module left behind. */
void np_registry_stop(void)
{
	struct np_pool *pool, *next;

	unregister_pm_notifier(&power_notifier);
	unregister_oom_notifier(&oom_notifier);
	list_for_each_entry_safe(pool, next, &pools, link) {
		if (pool != np_direct_pool && pool != np_heap_pool)
			pr_warn("pool %s: its owner never destroyed it\n", pool->name);
		np_pool_destroy(pool);
	}
}
