// SPDX-License-Identifier: GPL-2.0-only
/* Starting and stopping the module. */

#include <linux/module.h>

#include "api/api.h"
#include "buf/buf.h"
#include "cache/shuffle.h"
#include "control/control.h"
#include "debug/hooks.h"
#include "debug/misuse.h"
#include "memory/chunk.h"
#include "memory/page_map.h"
#include "pool/pool.h"
#include "safe/safe.h"

static int create_builtin(struct np_pool **pool, enum np_memory memory)
{
	struct np_pool_config config;
	int err = np_params_config(&config);

	if (err)
		return err;
	config.name = np_memory_names[memory];
	config.memory = memory;
	*pool = np_pool_create(&config);
	return PTR_ERR_OR_ZERO(*pool);
}

static int __init np_init(void)
{
	struct dentry *debugfs;
	int err;

	np_misuse_start();
	np_shuffle_start();
	if (want_init_on_free())
		static_branch_inc(&np_free_hooks);

	err = np_workqueue_start();
	if (err)
		return err;
	err = np_page_map_start();
	if (err)
		goto stop_workqueue;
	err = np_leak_start();
	if (err)
		goto stop_page_map;
	debugfs = np_debugfs_start();
	err = np_hotplug_start();
	if (err)
		goto stop_debugfs;
	np_registry_start();
	err = create_builtin(&np_direct_pool, NP_MEMORY_DIRECT) ?:
	      create_builtin(&np_heap_pool, NP_MEMORY_HEAP) ?: np_recyclers_start(debugfs);
	if (err)
		goto stop_pools;
	err = np_bufs_start();
	if (err)
		goto stop_recyclers;
	err = np_kfree_rcu_start();
	if (err)
		goto stop_bufs;
	err = np_safe_start(debugfs);
	if (err)
		goto stop_kfree_rcu;
	err = np_params_start();
	if (err)
		goto stop_safe;
	return 0;

stop_safe:
	np_safe_stop();
stop_kfree_rcu:
	np_kfree_rcu_stop();
stop_bufs:
	np_bufs_stop();
stop_recyclers:
	np_recyclers_stop();
stop_pools:
	np_registry_stop();
	np_hotplug_stop();
stop_debugfs:
	np_debugfs_stop();
	np_leak_stop();
stop_page_map:
	np_page_map_stop();
stop_workqueue:
	np_workqueue_stop();
	np_misuse_stop();
	return err;
}

static void __exit np_exit(void)
{
	np_params_stop();
	np_safe_stop();
	np_bufs_stop();
	np_recyclers_stop();
	np_kfree_rcu_stop();
	np_registry_stop();
	np_hotplug_stop();
	np_debugfs_stop();
	np_leak_stop();
	np_chunks_abandon();
	np_page_map_stop();
	np_workqueue_stop();
	np_misuse_stop();
}

module_init(np_init);
module_exit(np_exit);

MODULE_DESCRIPTION("Netty's pooled allocator, with per-CPU caches");
MODULE_LICENSE("GPL");
MODULE_VERSION(NP_VERSION);
