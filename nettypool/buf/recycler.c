// SPDX-License-Identifier: GPL-2.0-only
/*
 * Recyclers: per-CPU caches of constructed objects.
 *
 * An object is in use between np_recycler_get() and np_recycler_put(), and idle while a
 * cache holds it. It always returns to the cache of the CPU that created it.
 *
 * Objects come from kmalloc() and not from a pool, because one idle object could keep a
 * whole chunk from being released to the kernel.
 */

#include <linux/cpu.h>
#include <linux/ctype.h>
#include <linux/debugfs.h>
#include <linux/llist.h>
#include <linux/nettypool_recycler.h>
#include <linux/random.h>
#include <linux/refcount.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/suspend.h>

#include "base/compat.h"
#include "buf/buf.h"
#include "debug/misuse.h"
#include "memory/chunk.h"

#define NAME_SIZE		32
/* Leaves room for the header within what kmalloc() can allocate. */
#define MAX_OBJECT_SIZE		(KMALLOC_MAX_SIZE / 2)
/*
 * Netty's defaults. With a higher capacity or a lower ratio, one burst leaves more objects
 * idle. With a lower capacity or a higher ratio, a steady load constructs more objects
 * before the caches hold enough for it.
 */
#define DEFAULT_CAPACITY	4096
#define DEFAULT_RATIO		8

/**
 * struct object_header - the metadata in front of each object
 * @link: in one of the lists of its cache while the object is idle, and protected as that is
 * @cookie: object_cookie() while the object is in use, else 0; detects a double put.
 *	Written by the object's user, with no lock.
 * @cpu: the CPU that created the object; fixed
 * @keep: the object is the one in &np_recycler_config.ratio that may be cached; fixed
 */
struct object_header {
	struct llist_node link;
	unsigned long cookie;
	unsigned int cpu;
	bool keep;
};

/**
 * struct recycler_cache - one CPU's idle objects
 * @lock: protects @stack, @nr_stacked and @remote_batch, and removal from @remote_frees.
 *	Other CPUs take it only to drain the cache, or just after a task has migrated, so it
 *	is rarely contended. Unlike a lockless scheme, it works unchanged on PREEMPT_RT.
 * @enabled: the cache accepts objects. Read under RCU; whoever clears it waits for a grace
 *	period before draining the cache.
 * @stack: objects that were put on this CPU
 * @nr_stacked: objects in @stack
 * @remote_batch: objects taken off @remote_frees, to be used when @stack is empty
 * @gets: successful gets on this CPU; changed only by this_cpu_inc()
 * @puts: valid puts on this CPU; likewise
 * @created: objects constructed on this CPU; likewise
 * @remote_frees: objects that were put on other CPUs; adding needs no lock
 * @nr_remote: objects in @remote_frees and @remote_batch together; atomic
 */
struct recycler_cache {
	spinlock_t lock;
	bool enabled;
	struct llist_node *stack;
	unsigned int nr_stacked;
	struct llist_node *remote_batch;
	unsigned long gets;
	unsigned long puts;
	unsigned long created;

	struct llist_head remote_frees ____cacheline_aligned_in_smp;
	atomic_t nr_remote;
};

/**
 * struct np_recycler - a recycler
 * @config: the settings in force
 * @name: what @config.name points to
 * @offset: bytes from an object's header to the object
 * @cookie_key: random, so that other data is unlikely to pass for a cookie
 * @caches: the per-CPU caches
 * @shrinker: destroys idle objects under memory pressure
 * @link: in the list of recyclers; under recyclers_mutex
 * @hotplug: its CPU hotplug instance; under the hotplug core's locks
 * @free_work: frees the recycler once @refs reaches zero
 * @refs: one until the recycler is destroyed, and one for each object that exists
 * @failures: gets that returned NULL
 * @bad_puts: puts of objects that were not in use
 *
 * The last three are atomic. Fields for which no lock is named are fixed at creation.
 */
struct np_recycler {
	struct np_recycler_config config;
	char name[NAME_SIZE];
	size_t offset;
	unsigned long cookie_key;
	struct recycler_cache __percpu *caches;
	struct shrinker *shrinker;
	struct list_head link;
	struct hlist_node hotplug;
	struct np_work free_work;

	refcount_t refs ____cacheline_aligned_in_smp;
	atomic_long_t failures;
	atomic_long_t bad_puts;
};

static DEFINE_MUTEX(recyclers_mutex);
static LIST_HEAD(recyclers);
static enum cpuhp_state hotplug_state;
static struct dentry *stats_file;

static unsigned long object_cookie(const struct np_recycler *recycler,
				   const struct object_header *header)
{
	return (recycler->cookie_key ^ (unsigned long)header) | 1;
}

static struct object_header *object_list_pop(struct llist_node **list)
{
	struct llist_node *node = *list;

	*list = node->next;
	return llist_entry(node, struct object_header, link);
}

/*
 * spin_lock_irqsave() and its inverse, inlined: the calls would be a third of a get and a put.
 * Disabling interrupts also prevents preemption, and nothing under the lock wakes a task, so
 * the preemption count can stay as it is. Lockdep implies CONFIG_DEBUG_SPINLOCK.
 */
static __always_inline unsigned long recycler_cache_lock(struct recycler_cache *cache)
	__acquires(&cache->lock)
{
	unsigned long flags;

#if defined(CONFIG_PREEMPT_RT) || defined(CONFIG_DEBUG_SPINLOCK)
	spin_lock_irqsave(&cache->lock, flags);
#else
	local_irq_save(flags);
	do_raw_spin_lock(spinlock_check(&cache->lock));
#endif
	return flags;
}

static __always_inline void recycler_cache_unlock(struct recycler_cache *cache, unsigned long flags)
	__releases(&cache->lock)
{
#if defined(CONFIG_PREEMPT_RT) || defined(CONFIG_DEBUG_SPINLOCK)
	spin_unlock_irqrestore(&cache->lock, flags);
#else
	do_raw_spin_unlock(spinlock_check(&cache->lock));
	local_irq_restore(flags);
#endif
}

static __always_inline struct object_header *recycler_cache_pop(struct recycler_cache *cache)
{
	struct object_header *header = NULL;
	unsigned long flags = recycler_cache_lock(cache);

	if (likely(cache->stack)) {
		header = object_list_pop(&cache->stack);
		cache->nr_stacked--;
	} else {
		if (!cache->remote_batch && !llist_empty(&cache->remote_frees))
			cache->remote_batch = llist_del_all(&cache->remote_frees);
		if (cache->remote_batch) {
			header = object_list_pop(&cache->remote_batch);
			atomic_dec(&cache->nr_remote);
		}
	}
	recycler_cache_unlock(cache, flags);
	return header;
}

static noinline struct object_header *object_create(struct np_recycler *recycler, gfp_t gfp)
{
	const struct np_recycler_config *config = &recycler->config;
	struct object_header *header = kzalloc(recycler->offset + config->size, gfp);

	if (!header || (config->init && config->init((void *)header + recycler->offset, gfp))) {
		kfree(header);
		atomic_long_inc(&recycler->failures);
		return NULL;
	}
	refcount_inc(&recycler->refs);
	header->cpu = raw_smp_processor_id();
	header->keep = (this_cpu_inc_return(recycler->caches->created) - 1) % config->ratio == 0;
	return header;
}

static void recycler_free_work_fn(struct work_struct *work)
{
	struct np_recycler *recycler = np_work_container(work, struct np_recycler, free_work);

	free_percpu(recycler->caches);
	kfree(recycler);
}

static void recycler_unref(struct np_recycler *recycler)
{
	/* Defer the free: free_percpu() may wake a worker, which a put must not do. */
	if (refcount_dec_and_test(&recycler->refs))
		np_work_queue(&recycler->free_work, 0);
}

static void object_destroy(struct np_recycler *recycler, struct object_header *header)
{
	if (recycler->config.fini)
		recycler->config.fini((void *)header + recycler->offset);
	kfree(header);
	recycler_unref(recycler);
}

void *np_recycler_get(struct np_recycler *recycler, gfp_t gfp)
{
	/* If the task migrates here, it uses another CPU's cache once. The lock makes that safe. */
	struct object_header *header = recycler_cache_pop(raw_cpu_ptr(recycler->caches)) ?:
				       object_create(recycler, gfp);

	if (!header)
		return NULL;
	header->cookie = object_cookie(recycler, header);
	this_cpu_inc(recycler->caches->gets);
	return (void *)header + recycler->offset;
}
EXPORT_SYMBOL_GPL(np_recycler_get);

/* Return an object to its CPU's cache. False if the caller must destroy it instead. */
static bool recycler_cache_push(struct np_recycler *recycler, struct object_header *header)
{
	struct recycler_cache *cache = per_cpu_ptr(recycler->caches, header->cpu);
	unsigned int capacity = recycler->config.capacity;
	unsigned long flags;
	bool kept;

	RCU_LOCKDEP_WARN(!rcu_read_lock_held(), "recycler cache used without RCU");
	if (!READ_ONCE(cache->enabled) || READ_ONCE(np_hibernating))
		return false;
	if (header->cpu != raw_smp_processor_id()) {
		kept = atomic_add_unless(&cache->nr_remote, 1, capacity);
		if (kept)
			llist_add(&header->link, &cache->remote_frees);
		return kept;
	}

	flags = recycler_cache_lock(cache);
	kept = cache->nr_stacked < capacity;
	if (kept) {
		header->link.next = cache->stack;
		cache->stack = &header->link;
		cache->nr_stacked++;
	}
	recycler_cache_unlock(cache, flags);
	return kept;
}

static __cold void report_bad_put(struct np_recycler *recycler)
{
	static DEFINE_RATELIMIT_STATE(limit, DEFAULT_RATELIMIT_INTERVAL, DEFAULT_RATELIMIT_BURST);

	atomic_long_inc(&recycler->bad_puts);
	if (__ratelimit(&limit))
		np_misuse_log("recycler %s: put of an object that is not out (double put?)",
			      recycler->name);
}

void np_recycler_put(struct np_recycler *recycler, void *object)
{
	struct object_header *header;
	bool kept;

	if (!object)
		return;
	header = object - recycler->offset;
	/*
	 * In a double put, the first put may have freed the object. Keep KASAN from
	 * reporting this read, so that our own report is the one that is seen.
	 */
	if (unlikely(READ_ONCE_NOCHECK(header->cookie) != object_cookie(recycler, header))) {
		report_bad_put(recycler);
		return;
	}
	WRITE_ONCE(header->cookie, 0);
	this_cpu_inc(recycler->caches->puts);

	rcu_read_lock();
	kept = header->keep && recycler_cache_push(recycler, header);
	rcu_read_unlock();
	if (!kept)
		object_destroy(recycler, header);
}
EXPORT_SYMBOL_GPL(np_recycler_put);

/* Destroy up to @nr_max idle objects of @cpu, and return how many. May sleep. */
static unsigned long recycler_drain_cpu(struct np_recycler *recycler, unsigned int cpu,
					unsigned long nr_max)
{
	struct object_header *header;
	unsigned long dropped;

	for (dropped = 0; dropped < nr_max; dropped++) {
		header = recycler_cache_pop(per_cpu_ptr(recycler->caches, cpu));
		if (!header)
			break;
		object_destroy(recycler, header);
		cond_resched();
	}
	return dropped;
}

static unsigned long recycler_count_idle(struct np_recycler *recycler)
{
	unsigned long idle = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu) {
		struct recycler_cache *cache = per_cpu_ptr(recycler->caches, cpu);

		idle += READ_ONCE(cache->nr_stacked) + atomic_read(&cache->nr_remote);
	}
	return idle;
}

static unsigned long shrinker_count(struct shrinker *shrinker, struct shrink_control *sc)
{
	return recycler_count_idle(np_shrinker_data(shrinker)) ?: SHRINK_EMPTY;
}

static unsigned long shrinker_scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	unsigned long dropped = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		dropped += recycler_drain_cpu(np_shrinker_data(shrinker), cpu,
					      sc->nr_to_scan - dropped);
	return dropped ?: SHRINK_STOP;
}

static void recycler_set_enabled(struct np_recycler *recycler, unsigned int cpu, bool enabled)
{
	WRITE_ONCE(per_cpu_ptr(recycler->caches, cpu)->enabled, enabled);
}

static int cpu_prepare(unsigned int cpu, struct hlist_node *instance)
{
	recycler_set_enabled(container_of(instance, struct np_recycler, hotplug), cpu, true);
	return 0;
}

static int cpu_dead(unsigned int cpu, struct hlist_node *instance)
{
	struct np_recycler *recycler = container_of(instance, struct np_recycler, hotplug);

	recycler_set_enabled(recycler, cpu, false);
	synchronize_rcu();	/* wait for puts that saw the cache enabled */
	recycler_drain_cpu(recycler, cpu, ULONG_MAX);
	return 0;
}

static bool valid_config(const struct np_recycler_config *config)
{
	const char *name = config && config->name ? config->name : "";
	size_t len = 0;

	while (len < NAME_SIZE && isascii(name[len]) && isgraph(name[len]))
		len++;
	if (!len || len == NAME_SIZE || name[len])
		pr_err("recycler name \"%*pE\" is not allowed: use 1 to %d printable characters, no spaces\n",
		       (int)strnlen(name, 2 * NAME_SIZE), name, NAME_SIZE - 1);
	else if (!config->size || config->size > MAX_OBJECT_SIZE)
		pr_err("recycler %s: size %zu is not allowed: use 1 to %lu\n", name, config->size,
		       MAX_OBJECT_SIZE);
	else
		return true;
	return false;
}

struct np_recycler *np_recycler_create(const struct np_recycler_config *config)
{
	struct np_recycler *recycler;
	unsigned int cpu;
	int err = -ENOMEM;

	if (!valid_config(config))
		return ERR_PTR(-EINVAL);
	recycler = kzalloc(sizeof(*recycler), GFP_KERNEL);
	if (!recycler)
		return ERR_PTR(-ENOMEM);

	strscpy(recycler->name, config->name, sizeof(recycler->name));
	recycler->config = *config;
	recycler->config.name = recycler->name;
	recycler->config.capacity = config->capacity ?: DEFAULT_CAPACITY;
	recycler->config.ratio = config->ratio ?: DEFAULT_RATIO;
	recycler->offset = ALIGN(sizeof(struct object_header),
				 min_t(size_t, config->size & -config->size, SMP_CACHE_BYTES));
	recycler->cookie_key = get_random_long();
	refcount_set(&recycler->refs, 1);
	np_work_init(&recycler->free_work, recycler_free_work_fn);

	recycler->caches = alloc_percpu(struct recycler_cache);
	if (!recycler->caches)
		goto put;
	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(recycler->caches, cpu)->lock);
	recycler->shrinker = np_shrinker_start(recycler->name, shrinker_count, shrinker_scan,
					       0, recycler);
	if (!recycler->shrinker)
		goto put;
	err = cpuhp_state_add_instance(hotplug_state, &recycler->hotplug);
	if (err)
		goto stop_shrinker;

	mutex_lock(&recyclers_mutex);
	list_add_tail(&recycler->link, &recyclers);
	mutex_unlock(&recyclers_mutex);
	return recycler;

stop_shrinker:
	np_shrinker_stop(recycler->shrinker);
put:
	recycler_unref(recycler);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_GPL(np_recycler_create);

static void recycler_stop(struct np_recycler *recycler)
{
	unsigned int cpu;

	mutex_lock(&recyclers_mutex);
	list_del(&recycler->link);
	mutex_unlock(&recyclers_mutex);
	np_shrinker_stop(recycler->shrinker);
	cpuhp_state_remove_instance_nocalls(hotplug_state, &recycler->hotplug);

	for_each_possible_cpu(cpu)
		recycler_set_enabled(recycler, cpu, false);
	synchronize_rcu();
	for_each_possible_cpu(cpu)
		recycler_drain_cpu(recycler, cpu, ULONG_MAX);
	VM_WARN_ON_ONCE(recycler_count_idle(recycler));
}

void np_recycler_destroy(struct np_recycler *recycler)
{
	unsigned int in_use;

	might_sleep();
	if (IS_ERR_OR_NULL(recycler))
		return;
	recycler_stop(recycler);
	in_use = refcount_read(&recycler->refs) - 1;
	if (in_use)
		pr_warn("recycler %s: destroyed with %u objects still out\n", recycler->name,
			in_use);
	recycler_unref(recycler);
}
EXPORT_SYMBOL_GPL(np_recycler_destroy);

static void recycler_show(struct seq_file *m, struct np_recycler *recycler)
{
	unsigned long gets = 0, puts = 0, created = 0;
	unsigned int cpu;

	lockdep_assert_held(&recyclers_mutex);
	for_each_possible_cpu(cpu) {
		struct recycler_cache *cache = per_cpu_ptr(recycler->caches, cpu);

		gets += READ_ONCE(cache->gets);
		puts += READ_ONCE(cache->puts);
		created += READ_ONCE(cache->created);
	}
	seq_printf(m, "%-16s %8zu %8u %5u %8lu %8lu %12lu %10lu %10lu %8ld %8ld\n", recycler->name,
		   recycler->config.size, recycler->config.capacity, recycler->config.ratio,
		   gets - min(puts, gets), recycler_count_idle(recycler), gets, created,
		   created - min_t(unsigned long, created, refcount_read(&recycler->refs) - 1),
		   atomic_long_read(&recycler->failures), atomic_long_read(&recycler->bad_puts));
}

static int stats_show(struct seq_file *m, void *unused)
{
	struct np_recycler *recycler;

	seq_printf(m, "%-16s %8s %8s %5s %8s %8s %12s %10s %10s %8s %8s\n", "name", "size",
		   "capacity", "ratio", "in_use", "idle", "gets", "created", "dropped", "failures",
		   "bad_puts");
	mutex_lock(&recyclers_mutex);
	list_for_each_entry(recycler, &recyclers, link)
		recycler_show(m, recycler);
	mutex_unlock(&recyclers_mutex);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(stats);

static int power_event(struct notifier_block *block, unsigned long event, void *unused)
{
	struct np_recycler *recycler;
	unsigned int cpu;

	if (!READ_ONCE(np_hibernating))
		return NOTIFY_DONE;
	mutex_lock(&recyclers_mutex);
	list_for_each_entry(recycler, &recyclers, link)
		for_each_possible_cpu(cpu)
			recycler_drain_cpu(recycler, cpu, ULONG_MAX);
	mutex_unlock(&recyclers_mutex);
	return NOTIFY_OK;
}

static struct notifier_block power_notifier = { .notifier_call = power_event };

int np_recyclers_start(struct dentry *debugfs)
{
	int state = cpuhp_setup_state_multi(CPUHP_BP_PREPARE_DYN, "nettypool/recycler:prepare",
					    cpu_prepare, cpu_dead);

	if (state < 0)
		return state;
	hotplug_state = state;
	register_pm_notifier(&power_notifier);
	/* No pool can have a dot in its name, so this cannot clash with a pool's directory. */
	stats_file = debugfs_create_file("recycler.stats", 0444, debugfs, NULL, &stats_fops);
	return 0;
}

void np_recyclers_stop(void)
{
	struct np_recycler *recycler, *next;

	debugfs_remove(stats_file);
	unregister_pm_notifier(&power_notifier);
	list_for_each_entry_safe(recycler, next, &recyclers, link) {
		pr_warn("recycler %s: its owner never destroyed it\n", recycler->name);
		recycler->config.fini = NULL;	/* the owner's module has been unloaded */
		np_recycler_destroy(recycler);
	}
	cpuhp_remove_multi_state(hotplug_state);
}
