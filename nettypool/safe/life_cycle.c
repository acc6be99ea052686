// SPDX-License-Identifier: GPL-2.0-only
/* Starting and stopping the safe header's pool, and its file in debugfs. */

#include <linux/debugfs.h>
#include <linux/seq_file.h>
#include <linux/suspend.h>

#include "api/api.h"
#include "control/control.h"
#include "safe/safe.h"

struct np_pool *np_safe_pool __read_mostly;

static struct dentry *stats_file;

static int stats_show(struct seq_file *m, void *unused)
{
	u64 hits = 0, misses = 0, passed_on = 0, cached = 0;
	struct np_pool *pool = np_safe_pool;
	unsigned int cpu, cls;
	struct np_node *node;

	for_each_possible_cpu(cpu) {
		const struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

		np_for_each_class(cls, &pool->classes)
			hits += READ_ONCE(np_cache_peek(pool, cpu, cls)->hits);
		misses += READ_ONCE(cache->misses);
		passed_on += READ_ONCE(cache->passed_on);
		cached += np_cache_bytes(pool, cpu);
	}
	np_for_each_node(node, pool)
		cached += np_depot_bytes(node->depot);

	np_debugfs_show_number(m, "hits", hits);
	np_debugfs_show_number(m, "misses", misses);
	np_debugfs_show_number(m, "passed_on", passed_on);
	np_debugfs_show_number(m, "cached", cached);
	np_debugfs_show_number(m, "bad_frees", atomic_long_read(&pool->bad_frees));
	np_debugfs_show_number(m, "enabled", np_safe_is_on());
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

/*
 * The registry's notifier runs first, and trims the pools in its list. This pool is not in that
 * list, where it would take the name "safe" from users.
 */
static int power_event(struct notifier_block *block, unsigned long event, void *unused)
{
	if (READ_ONCE(np_hibernating))
		np_pool_trim(np_safe_pool);
	return NOTIFY_DONE;
}

static struct notifier_block power_notifier = { .notifier_call = power_event };

/* It has the built-in pools' settings for caches. The others are about chunks. */
static struct np_pool *new_pool(void)
{
	struct np_pool_config config = np_direct_pool->config;
	bool on = config.layout != NP_LAYOUT_UNPOOLED && !(config.flags & NP_POOL_NO_CACHE) &&
		  np_slab_probe();
	struct np_pool *pool;

	config.name = "safe";
	config.layout = on ? NP_LAYOUT_RUNS : NP_LAYOUT_UNPOOLED;
	config.flags = 0;
	config.arenas = 1;
	config.limit = 0;
	config.reserve = 0;
	pool = np_pool_new(&config, &(struct np_pool_config) {});
	if (pool && on) {
		pool->fronts_slab = true;
		pool->gfp_zero = want_init_on_alloc(0) ? __GFP_ZERO : 0;
		pool->free_is_zero = false;
		memset(&pool->classes, 0, sizeof(pool->classes));
		pool->classes.max = NP_MAX_CLASSES;
	}
	return pool;
}

int np_safe_start(struct dentry *debugfs)
{
	struct np_pool *pool = new_pool();
	int err = pool ? np_pool_start(pool) : -ENOMEM;

	if (err) {
		if (pool)
			np_pool_close(pool);
		return err;
	}
	if (pool->fronts_slab)
		np_fronts_add_kmalloc(pool);
	else
		pool->gfp_fast |= __GFP_THISNODE;	/* or any flag that has a request passed on */
	np_safe_pool = pool;
	register_pm_notifier(&power_notifier);
	stats_file = debugfs_create_file("safe.stats", 0444, debugfs, NULL, &stats_fops);
	return 0;
}

void np_safe_stop(void)
{
	debugfs_remove(stats_file);
	unregister_pm_notifier(&power_notifier);
	np_pool_stop(np_safe_pool);
	np_pool_close(np_safe_pool);
}
