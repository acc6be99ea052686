// SPDX-License-Identifier: GPL-2.0-only
/*
 * Leak detection: a record for each tracked block, grouped by call site.
 *
 * A single spinlock protects all records. At the levels that only sample, few calls take
 * it: a free first checks without the lock whether the block's hash bucket is empty.
 */

#include <linux/hashtable.h>
#include <linux/jiffies.h>
#include <linux/mmdebug.h>
#include <linux/mutex.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "debug/call_site.h"
#include "debug/hooks.h"
#include "pool/pool.h"

/*
 * The sampling levels track one block in 2^SAMPLE_BITS, which is 128 as in Netty. Sampling
 * more often takes leak_lock more often. Sampling less often needs a larger leak to show
 * it.
 */
#define SAMPLE_BITS		7
/*
 * With a smaller table of records, more frees find their bucket occupied and take
 * leak_lock. A larger one costs memory from the first use of leak detection until the
 * module is unloaded.
 */
#define RECORD_HASH_BITS	15
#define SITE_HASH_BITS		8
/*
 * The call sites that one unload or pool destruction logs. More could flood the log; the
 * rest are in debugfs.
 */
#define MAX_REPORTED		20

/**
 * struct leak_record - a tracked block that is in use
 * @hash: in the hash table of records; under leak_lock
 * @link: in the list of @site; under leak_lock
 * @site: where the block was allocated
 * @block: its address
 * @size: its size
 * @alloc_time: when it was allocated, in jiffies
 *
 * The last four do not change once the record is in the table.
 */
struct leak_record {
	struct hlist_node hash;
	struct list_head link;
	struct np_call_site *site;
	const void *block;
	size_t size;
	unsigned long alloc_time;
};

/*
 * Held to free call sites. So its holder can walk their list and drop leak_lock between
 * entries. Nests outside leak_lock.
 */
static DEFINE_MUTEX(sites_mutex);
/* Protects the four variables below, and all records and call sites. Taken with IRQs off. */
static DEFINE_SPINLOCK(leak_lock);
static unsigned int leak_level __read_mostly;
static struct hlist_head *records __read_mostly;	/* from first use until unload */
static DEFINE_HASHTABLE(site_table, SITE_HASH_BITS);
static LIST_HEAD(sites);

static DEFINE_PER_CPU(u32, sample_count);

static struct hlist_head *record_bucket(const void *p)
{
	return &records[hash_ptr(p, RECORD_HASH_BITS)];
}

/*
 * Hash the counter instead of taking every Nth allocation. Samples are still spread evenly,
 * but cannot fall into step with a periodic pattern of allocations and always miss one
 * caller.
 */
static bool should_sample(void)
{
	return !hash_32(this_cpu_inc_return(sample_count), SAMPLE_BITS);
}

static struct np_call_site *site_find(const struct np_call_stack *call)
	__must_hold(&leak_lock)
{
	struct np_call_site *site;

	lockdep_assert_held(&leak_lock);
	hash_for_each_possible(site_table, site, hash, np_call_stack_hash(call))
		if (np_call_stack_equal(&site->call, call))
			return site;
	return NULL;
}

/*
 * Add @record to the call site of @call. If there is no such site yet, *@prealloc becomes
 * it and is set to NULL. Returns false if that was needed but NULL, or if leak detection is
 * off.
 */
static bool record_insert(struct leak_record *record, const struct np_call_stack *call,
			  struct np_call_site **prealloc)
{
	struct np_call_site *site = NULL;
	unsigned long flags;

	spin_lock_irqsave(&leak_lock, flags);
	if (leak_level != NP_LEAK_DISABLED) {
		site = site_find(call);
		if (!site && *prealloc) {
			swap(site, *prealloc);
			hash_add(site_table, &site->hash, np_call_stack_hash(call));
			list_add_tail(&site->link, &sites);
		}
	}
	if (site) {
		record->site = site;
		hlist_add_head(&record->hash, record_bucket(record->block));
		list_add_tail(&record->link, &site->records);
		site->blocks++;
		site->bytes += record->size;
	}
	spin_unlock_irqrestore(&leak_lock, flags);
	return site;
}

static noinline void record_create(const struct np_pool *pool, const void *p, size_t size,
				   gfp_t gfp, unsigned long caller, bool whole_stack)
{
	struct leak_record *record = kmalloc(sizeof(*record), gfp);
	struct np_call_site *prealloc = NULL;
	struct np_call_stack call;

	if (!record)
		return;
	*record = (struct leak_record) { .block = p, .size = size, .alloc_time = jiffies };
	np_call_stack_capture(&call, pool, caller, whole_stack);
	if (record_insert(record, &call, &prealloc))
		return;

	prealloc = np_call_site_create(&call, gfp);
	if (!record_insert(record, &call, &prealloc))
		kfree(record);
	kfree(prealloc);
}

bool np_leak_is_on(void)
{
	return READ_ONCE(leak_level) != NP_LEAK_DISABLED;
}

/* Track @p if the level selects it. If a record cannot be allocated, @p is not tracked. */
void np_leak_track(const struct np_pool *pool, const void *p, size_t size, gfp_t gfp,
		   unsigned long caller)
{
	unsigned int level = READ_ONCE(leak_level);

	/* Debug mode tracks every block, so that any report can name the block's call site. */
	if (level != NP_LEAK_DISABLED &&
	    (level == NP_LEAK_PARANOID || np_debug_is_on() || should_sample()))
		record_create(pool, p, size,
			      (gfp & NP_GFP_CONTEXT) | __GFP_NOWARN | __GFP_NORETRY |
			      __GFP_NOMEMALLOC, caller, level != NP_LEAK_SIMPLE);
}

static void record_free(struct leak_record *record)
	__must_hold(&leak_lock)
{
	lockdep_assert_held(&leak_lock);
	VM_WARN_ON_ONCE(!record->site->blocks || record->site->bytes < record->size);
	record->site->blocks--;
	record->site->bytes -= record->size;
	hlist_del(&record->hash);
	list_del(&record->link);
	kfree(record);
}

/* A lockless check: false means that @p certainly has no record. */
static bool may_be_tracked(const void *p)
{
	/*
	 * The acquire pairs with the release in np_leak_set_level(). If @p has a record,
	 * its bucket cannot appear empty, whatever other CPUs add or remove.
	 */
	return smp_load_acquire(&records) && !hlist_empty(record_bucket(p));
}

static struct leak_record *record_find(const void *p)
	__must_hold(&leak_lock)
{
	struct leak_record *record;

	lockdep_assert_held(&leak_lock);
	hlist_for_each_entry(record, record_bucket(p), hash)
		if (record->block == p)
			break;
	return record;
}

void np_leak_untrack(const void *p)
{
	struct leak_record *record;
	unsigned long flags;

	if (!may_be_tracked(p))
		return;

	spin_lock_irqsave(&leak_lock, flags);
	record = record_find(p);
	if (record)
		record_free(record);
	spin_unlock_irqrestore(&leak_lock, flags);
}

/* Write "function [module]" to @name, or "" if @p is not tracked. */
void np_leak_call_site_name(const void *p, char name[NP_LEAK_SITE_NAME_SIZE])
{
	struct leak_record *record;
	unsigned long flags;

	*name = '\0';
	/*
	 * On PREEMPT_RT leak_lock sleeps, and an intercepted kfree_rcu() may hold a raw
	 * spinlock.
	 */
	if (!may_be_tracked(p) || (IS_ENABLED(CONFIG_PREEMPT_RT) && !preemptible()))
		return;

	spin_lock_irqsave(&leak_lock, flags);
	record = record_find(p);
	if (record)
		scnprintf(name, NP_LEAK_SITE_NAME_SIZE, "%s [%s]", record->site->function,
			  record->site->module);
	spin_unlock_irqrestore(&leak_lock, flags);
}

/**
 * struct site_stats - a snapshot of a call site's counters, taken under leak_lock
 * @blocks: tracked blocks that are in use
 * @bytes: their total size
 * @age_ms: the age of the oldest
 */
struct site_stats {
	unsigned long blocks;
	size_t bytes;
	u64 age_ms;
};

/* Return the call site after @site, or the first if @site is NULL, and fill in its @stats. */
static struct np_call_site *site_next(struct np_call_site *site, struct site_stats *stats)
	__must_hold(&sites_mutex)
{
	struct list_head *next;

	lockdep_assert_held(&sites_mutex);
	cond_resched();
	spin_lock_irq(&leak_lock);
	next = site ? site->link.next : sites.next;
	site = next == &sites ? NULL : list_entry(next, struct np_call_site, link);
	if (site) {
		struct leak_record *oldest;

		oldest = list_first_entry_or_null(&site->records, struct leak_record, link);
		stats->blocks = site->blocks;
		stats->bytes = site->bytes;
		stats->age_ms = oldest ? jiffies64_to_msecs(jiffies - oldest->alloc_time) : 0;
	}
	spin_unlock_irq(&leak_lock);
	return site;
}

int np_leak_show(struct seq_file *m, void *unused)
{
	struct np_call_site *site = NULL;
	struct site_stats stats;

	seq_printf(m, "%-32s %-20s %-12s %8s %12s %10s %s\n",
		   "function", "module", "pool", "count", "bytes", "max_age_ms", "stack");
	mutex_lock(&sites_mutex);
	while ((site = site_next(site, &stats)))
		if (stats.blocks)
			seq_printf(m, "%-32s %-20s %-12s %8lu %12zu %10llu %s\n", site->function,
				   site->module, site->pool, stats.blocks, stats.bytes,
				   stats.age_ms, site->stack);
	mutex_unlock(&sites_mutex);
	return 0;
}

/*
 * Free the call sites that have no records and have left site_table, so that they can get
 * no more. With @all, free every record and every call site.
 */
static void sites_free_unused(bool all)
	__must_hold(&sites_mutex)
{
	struct np_call_site *site, *next;
	struct site_stats stats;

	lockdep_assert_held(&sites_mutex);
	for (site = site_next(NULL, &stats); site; site = next) {
		bool unused;

		next = site_next(site, &stats);
		spin_lock_irq(&leak_lock);
		while (all && site->blocks) {
			record_free(list_first_entry(&site->records, struct leak_record, link));
			spin_unlock_irq(&leak_lock);
			cond_resched();
			spin_lock_irq(&leak_lock);
		}
		unused = !site->blocks && (all || hlist_unhashed(&site->hash));
		if (unused) {
			VM_WARN_ON_ONCE(site->bytes || !list_empty(&site->records));
			hash_del(&site->hash);
			list_del(&site->link);
		}
		spin_unlock_irq(&leak_lock);
		if (unused)
			kfree(site);
	}
}

/*
 * Log the blocks still in use from @pool, which is being destroyed, or if @module is not
 * NULL, from that module, which is being unloaded. The address of the pool or of the
 * module's code may be reused, so the call sites leave site_table and get no new records.
 * They stay in the debugfs file for as long as they have blocks.
 */
static void sites_report_and_unhash(const struct np_pool *pool, const char *module)
{
	struct np_call_site *site = NULL;
	unsigned int reported = 0;
	struct site_stats stats;

	mutex_lock(&sites_mutex);
	while ((site = site_next(site, &stats))) {
		if (module ? site->module_gone || strcmp(site->module, module) :
			     site->call.pool != pool)
			continue;
		spin_lock_irq(&leak_lock);
		site->module_gone |= !!module;
		hash_del(&site->hash);
		spin_unlock_irq(&leak_lock);
		if (!module)
			site->call.pool = NULL;

		if (stats.blocks && reported++ < MAX_REPORTED)
			pr_warn("leak at %s: %lu blocks (%zu bytes) of pool %s, up to %llu ms old, from %s [%s]: %s\n",
				module ? "module unload" : "pool destruction", stats.blocks,
				stats.bytes, site->pool, stats.age_ms, site->function, site->module,
				site->stack);
	}
	if (reported > MAX_REPORTED)
		pr_warn("leaks from %u more places are listed in debugfs\n",
			reported - MAX_REPORTED);
	sites_free_unused(false);
	mutex_unlock(&sites_mutex);
}

void np_leak_report_pool(const struct np_pool *pool)
{
	sites_report_and_unhash(pool, NULL);
}

static int module_event(struct notifier_block *nb, unsigned long state, void *data)
{
	struct module *module = data;

	if (state == MODULE_STATE_GOING)
		sites_report_and_unhash(NULL, module->name);
	return NOTIFY_DONE;
}

static struct notifier_block module_notifier = { .notifier_call = module_event };

/*
 * Calls are serialized by kernel_param_lock(), except the last, from np_leak_stop().
 * Disabling frees every record, since frees are no longer seen and the records would turn
 * into false leaks.
 */
int np_leak_set_level(unsigned int level)
{
	bool was_on = leak_level != NP_LEAK_DISABLED, on = level != NP_LEAK_DISABLED;

	if (on && !records) {
		struct hlist_head *table;

		table = kvcalloc(BIT(RECORD_HASH_BITS), sizeof(*table), GFP_KERNEL);
		if (!table)
			return -ENOMEM;
		/* Pairs with the acquire in may_be_tracked(). */
		smp_store_release(&records, table);
	}
	if (on && !was_on)
		np_hooks_get();

	spin_lock_irq(&leak_lock);
	WRITE_ONCE(leak_level, level);
	spin_unlock_irq(&leak_lock);

	if (!on && was_on) {
		mutex_lock(&sites_mutex);
		sites_free_unused(true);
		mutex_unlock(&sites_mutex);
		np_hooks_put();
	}
	return 0;
}

int np_leak_start(void)
{
	return register_module_notifier(&module_notifier);
}

void np_leak_stop(void)
{
	unregister_module_notifier(&module_notifier);
	np_leak_set_level(NP_LEAK_DISABLED);
	kvfree(records);
}
