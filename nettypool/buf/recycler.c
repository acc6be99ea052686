// SPDX-License-Identifier: GPL-2.0-only
/*
 * Recyclers.
 *
 * Objects come from kmalloc() and not from a pool: one idle object would keep
 * a whole chunk from going back to the kernel.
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

#define NAME_SIZE	32
#define MAX_OBJECT	(KMALLOC_MAX_SIZE / 2)

/**
 * struct header - what precedes an object
 * @link: in one of its home's lists while it is idle
 * @ticket: ticket_for() it while it is out, else 0
 * @cpu: its home
 * @keep: the ratio chose it
 */
struct header {
	struct llist_node link;
	unsigned long ticket;
	unsigned int cpu;
	bool keep;
};

/**
 * struct home - one CPU's idle objects
 * @lock: protects @stack, @stacked and @collected. Other CPUs take it only to
 *	drop objects, so it is all but uncontended, and PREEMPT_RT needs no care.
 * @open: takes objects; read under RCU
 * @stack: objects put on this CPU
 * @stacked: how many
 * @collected: objects taken off @returned, to use when @stack is dry
 * @gets: objects handed out here; this and the next two by this_cpu_inc() alone
 * @puts: objects given back here
 * @created: objects constructed here
 * @returned: objects put on other CPUs; lock-free
 * @nr_returned: objects in @returned and @collected
 */
struct home {
	spinlock_t lock;
	bool open;
	struct llist_node *stack;
	unsigned int stacked;
	struct llist_node *collected;
	unsigned long gets;
	unsigned long puts;
	unsigned long created;

	struct llist_head returned ____cacheline_aligned_in_smp;
	atomic_t nr_returned;
};

/**
 * struct np_recycler - a recycler; all but the counts are fixed at creation
 * @config: the settings in force
 * @name: what @config.name points to
 * @offset: from a header to its object
 * @key: makes tickets hard to hit by chance
 * @homes: the idle objects
 * @shrinker: its shrinker
 * @link: in the list of recyclers, under recyclers_mutex
 * @hotplug: its CPU hotplug instance
 * @release: frees it once @refs is gone
 * @refs: one until it is destroyed, and one for each object that exists
 * @failures: gets that returned NULL
 * @bad_puts: puts of objects that were not out
 */
struct np_recycler {
	struct np_recycler_config config;
	char name[NAME_SIZE];
	size_t offset;
	unsigned long key;
	struct home __percpu *homes;
	struct shrinker *shrinker;
	struct list_head link;
	struct hlist_node hotplug;
	struct np_work release;

	refcount_t refs ____cacheline_aligned_in_smp;
	atomic_long_t failures;
	atomic_long_t bad_puts;
};

static DEFINE_MUTEX(recyclers_mutex);
static LIST_HEAD(recyclers);
static enum cpuhp_state hotplug_state;
static struct dentry *stats_file;

static unsigned long ticket_for(const struct np_recycler *recycler, const struct header *header)
{
	return (recycler->key ^ (unsigned long)header) | 1;
}

static struct header *pop(struct llist_node **list)
{
	struct llist_node *node = *list;

	*list = node->next;
	return llist_entry(node, struct header, link);
}

static struct header *take_idle(struct home *home)
{
	struct header *header = NULL;
	unsigned long flags;

	spin_lock_irqsave(&home->lock, flags);
	if (home->stack) {
		header = pop(&home->stack);
		home->stacked--;
	} else {
		if (!home->collected && !llist_empty(&home->returned))
			home->collected = llist_del_all(&home->returned);
		if (home->collected) {
			header = pop(&home->collected);
			atomic_dec(&home->nr_returned);
		}
	}
	spin_unlock_irqrestore(&home->lock, flags);
	return header;
}

static struct header *construct(struct np_recycler *recycler, gfp_t gfp)
{
	const struct np_recycler_config *config = &recycler->config;
	struct header *header = kzalloc(recycler->offset + config->size, gfp);

	if (!header || (config->init && config->init((void *)header + recycler->offset, gfp))) {
		kfree(header);
		atomic_long_inc(&recycler->failures);
		return NULL;
	}
	refcount_inc(&recycler->refs);
	header->cpu = raw_smp_processor_id();
	header->keep = (this_cpu_inc_return(recycler->homes->created) - 1) % config->ratio == 0;
	return header;
}

static void free_recycler(struct work_struct *work)
{
	struct np_recycler *recycler = np_work_container(work, struct np_recycler, release);

	free_percpu(recycler->homes);
	kfree(recycler);
}

static void put_recycler(struct np_recycler *recycler)
{
	/* Unlike kfree(), free_percpu() may wake a worker. */
	if (refcount_dec_and_test(&recycler->refs))
		np_work_queue(&recycler->release, 0);
}

static void drop(struct np_recycler *recycler, struct header *header)
{
	if (recycler->config.fini)
		recycler->config.fini((void *)header + recycler->offset);
	kfree(header);
	put_recycler(recycler);
}

void *np_recycler_get(struct np_recycler *recycler, gfp_t gfp)
{
	/* If we migrate, we use another CPU's home for once, which its lock allows. */
	struct header *header = take_idle(raw_cpu_ptr(recycler->homes)) ?: construct(recycler, gfp);

	if (!header)
		return NULL;
	header->ticket = ticket_for(recycler, header);
	this_cpu_inc(recycler->homes->gets);
	return (void *)header + recycler->offset;
}
EXPORT_SYMBOL_GPL(np_recycler_get);

static bool flush_one_arena(struct np_recycler *recycler, struct header *header)
{
	struct home *home = per_cpu_ptr(recycler->homes, header->cpu);
	unsigned int capacity = recycler->config.capacity;
	unsigned long flags;
	bool kept;

	if (!READ_ONCE(home->open) || READ_ONCE(np_hibernating))
		return false;
	if (header->cpu != raw_smp_processor_id()) {
		kept = atomic_add_unless(&home->nr_returned, 1, capacity);
		if (kept)
			llist_add(&header->link, &home->returned);
		return kept;
	}

	spin_lock_irqsave(&home->lock, flags);
	kept = home->stacked < capacity;
	if (kept) {
		header->link.next = home->stack;
		home->stack = &header->link;
		home->stacked++;
	}
	spin_unlock_irqrestore(&home->lock, flags);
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
	struct header *header;
	bool kept;

	if (!object)
		return;
	header = object - recycler->offset;
	/* After a first put that dropped the object, this reads freed memory. */
	if (unlikely(READ_ONCE_NOCHECK(header->ticket) != ticket_for(recycler, header))) {
		report_bad_put(recycler);
		return;
	}
	WRITE_ONCE(header->ticket, 0);
	this_cpu_inc(recycler->homes->puts);

	rcu_read_lock();
	kept = header->keep && flush_one_arena(recycler, header);
	rcu_read_unlock();
	if (!kept)
		drop(recycler, header);
}
EXPORT_SYMBOL_GPL(np_recycler_put);

static unsigned long drop_idle(struct np_recycler *recycler, unsigned int cpu, unsigned long most)
{
	struct header *header;
	unsigned long dropped;

	for (dropped = 0; dropped < most; dropped++) {
		header = take_idle(per_cpu_ptr(recycler->homes, cpu));
		if (!header)
			break;
		drop(recycler, header);
		cond_resched();
	}
	return dropped;
}

static unsigned long count_idle(struct np_recycler *recycler)
{
	unsigned long idle = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu) {
		struct home *home = per_cpu_ptr(recycler->homes, cpu);

		idle += READ_ONCE(home->stacked) + atomic_read(&home->nr_returned);
	}
	return idle;
}

static unsigned long shrinker_count(struct shrinker *shrinker, struct shrink_control *sc)
{
	return count_idle(np_shrinker_data(shrinker)) ?: SHRINK_EMPTY;
}

static unsigned long shrinker_scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	unsigned long dropped = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		dropped += drop_idle(np_shrinker_data(shrinker), cpu, sc->nr_to_scan - dropped);
	return dropped ?: SHRINK_STOP;
}

static void set_open(struct np_recycler *recycler, unsigned int cpu, bool open)
{
	WRITE_ONCE(per_cpu_ptr(recycler->homes, cpu)->open, open);
}

static int cpu_prepare(unsigned int cpu, struct hlist_node *instance)
{
	set_open(container_of(instance, struct np_recycler, hotplug), cpu, true);
	return 0;
}

static int cpu_dead(unsigned int cpu, struct hlist_node *instance)
{
	struct np_recycler *recycler = container_of(instance, struct np_recycler, hotplug);

	set_open(recycler, cpu, false);
	synchronize_rcu();	/* for puts that still saw it open */
	drop_idle(recycler, cpu, ULONG_MAX);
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
	else if (!config->size || config->size > MAX_OBJECT)
		pr_err("recycler %s: size %zu is not allowed: use 1 to %lu\n", name, config->size,
		       MAX_OBJECT);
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
	recycler->config.capacity = config->capacity ?: 4096;
	recycler->config.ratio = config->ratio ?: 8;
	recycler->offset = ALIGN(sizeof(struct header),
				 min_t(size_t, config->size & -config->size, SMP_CACHE_BYTES));
	recycler->key = get_random_long();
	refcount_set(&recycler->refs, 1);
	np_work_init(&recycler->release, free_recycler);

	recycler->homes = alloc_percpu(struct home);
	if (!recycler->homes)
		goto put;
	for_each_possible_cpu(cpu)
		spin_lock_init(&per_cpu_ptr(recycler->homes, cpu)->lock);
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
	put_recycler(recycler);
	return ERR_PTR(err);
}
EXPORT_SYMBOL_GPL(np_recycler_create);

static void stop_recycler(struct np_recycler *recycler)
{
	unsigned int cpu;

	mutex_lock(&recyclers_mutex);
	list_del(&recycler->link);
	mutex_unlock(&recyclers_mutex);
	np_shrinker_stop(recycler->shrinker);
	cpuhp_state_remove_instance_nocalls(hotplug_state, &recycler->hotplug);

	for_each_possible_cpu(cpu)
		set_open(recycler, cpu, false);
	synchronize_rcu();
	for_each_possible_cpu(cpu)
		drop_idle(recycler, cpu, ULONG_MAX);
}

void np_recycler_destroy(struct np_recycler *recycler)
{
	unsigned int out;

	might_sleep();
	if (IS_ERR_OR_NULL(recycler))
		return;
	stop_recycler(recycler);
	out = refcount_read(&recycler->refs) - 1;
	if (out)
		pr_warn("recycler %s: destroyed with %u objects still out\n", recycler->name, out);
	put_recycler(recycler);
}
EXPORT_SYMBOL_GPL(np_recycler_destroy);

static void show_recycler(struct seq_file *m, struct np_recycler *recycler)
{
	unsigned long gets = 0, puts = 0, created = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu) {
		struct home *home = per_cpu_ptr(recycler->homes, cpu);

		gets += READ_ONCE(home->gets);
		puts += READ_ONCE(home->puts);
		created += READ_ONCE(home->created);
	}
	seq_printf(m, "%-16s %8zu %8u %5u %8lu %8lu %12lu %10lu %10lu %8ld %8ld\n", recycler->name,
		   recycler->config.size, recycler->config.capacity, recycler->config.ratio,
		   gets - min(puts, gets), count_idle(recycler), gets, created,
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
		show_recycler(m, recycler);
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
			drop_idle(recycler, cpu, ULONG_MAX);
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
	/* No pool can have a dot in its name. */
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
		recycler->config.fini = NULL;	/* that code is gone */
		np_recycler_destroy(recycler);
	}
	cpuhp_remove_multi_state(hotplug_state);
}
