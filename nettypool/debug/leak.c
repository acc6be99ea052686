// SPDX-License-Identifier: GPL-2.0-only
/*
 * Leak detection: a record for each tracked block, grouped by origin.
 *
 * One lock serves it all. At the sampling levels few calls take it, since a free
 * first looks whether its bucket is empty.
 */

#include <linux/hashtable.h>
#include <linux/jiffies.h>
#include <linux/mutex.h>
#include <linux/seq_file.h>
#include <linux/slab.h>

#include "debug/call_site.h"
#include "debug/hooks.h"
#include "pool/pool.h"

#define SAMPLE_BITS	7	/* one block in 128 */
#define RECORD_BITS	15
#define MAX_REPORTED	20	/* origins logged at a time; debugfs has the rest */

/**
 * struct record - a tracked block that is out
 * @hash: in the table of records
 * @link: in its origin's list
 * @origin: where it was allocated
 * @block: its address
 * @size: its size
 * @born: when, in jiffies
 */
struct record {
	struct hlist_node hash;
	struct list_head link;
	struct np_origin *origin;
	const void *block;
	size_t size;
	unsigned long born;
};

/* Held to take origins off their list, and to walk it without holding leak_lock throughout. */
static DEFINE_MUTEX(origins_mutex);
/* Protects all below, and every record and origin. */
static DEFINE_SPINLOCK(leak_lock);
static unsigned int leak_level __read_mostly;
static struct hlist_head *records __read_mostly;	/* made at first use, kept until unload */
static DEFINE_HASHTABLE(origin_table, 8);
static LIST_HEAD(origins);

static DEFINE_PER_CPU(u32, sample_clock);

static struct hlist_head *bucket_of(const void *p)
{
	return &records[hash_ptr(p, RECORD_BITS)];
}

/* Hashing the count spreads the samples evenly, and in step with no caller's rhythm. */
static bool is_sampled(void)
{
	return !hash_32(this_cpu_inc_return(sample_clock), SAMPLE_BITS);
}

static struct np_origin *find_origin(const struct np_call *call)
	__must_hold(&leak_lock)
{
	struct np_origin *origin;

	hash_for_each_possible(origin_table, origin, hash, np_call_hash(call))
		if (np_call_equal(&origin->call, call))
			return origin;
	return NULL;
}

/* File @record under @call's origin, for which *@spare is used if it is new. */
static bool add_record(struct record *record, const struct np_call *call, struct np_origin **spare)
{
	struct np_origin *origin = NULL;
	unsigned long flags;

	spin_lock_irqsave(&leak_lock, flags);
	if (leak_level != NP_LEAK_DISABLED) {
		origin = find_origin(call);
		if (!origin && *spare) {
			swap(origin, *spare);
			hash_add(origin_table, &origin->hash, np_call_hash(call));
			list_add_tail(&origin->link, &origins);
		}
	}
	if (origin) {
		record->origin = origin;
		hlist_add_head(&record->hash, bucket_of(record->block));
		list_add_tail(&record->link, &origin->records);
		origin->blocks++;
		origin->bytes += record->size;
	}
	spin_unlock_irqrestore(&leak_lock, flags);
	return origin;
}

static noinline void track(const struct np_pool *pool, const void *p, size_t size, gfp_t gfp,
			   unsigned long caller, bool whole_stack)
{
	struct record *record = kmalloc(sizeof(*record), gfp);
	struct np_origin *spare = NULL;
	struct np_call call;

	if (!record)
		return;
	*record = (struct record) { .block = p, .size = size, .born = jiffies };
	np_call_capture(&call, pool, caller, whole_stack);
	if (add_record(record, &call, &spare))
		return;

	spare = np_origin_create(&call, gfp);
	if (!add_record(record, &call, &spare))
		kfree(record);
	kfree(spare);
}

bool np_leak_is_on(void)
{
	return READ_ONCE(leak_level) != NP_LEAK_DISABLED;
}

/* A block for whose record there is no memory goes untracked. */
void np_leak_track(const struct np_pool *pool, const void *p, size_t size, gfp_t gfp,
		   unsigned long caller)
{
	unsigned int level = READ_ONCE(leak_level);

	/* Debug mode's reports name the origin of whichever block they are about. */
	if (level != NP_LEAK_DISABLED &&
	    (level == NP_LEAK_PARANOID || np_debug_is_on() || is_sampled()))
		track(pool, p, size,
		      (gfp & NP_GFP_CONTEXT) | __GFP_NOWARN | __GFP_NORETRY | __GFP_NOMEMALLOC,
		      caller, level != NP_LEAK_SIMPLE);
}

static void drop_record(struct record *record)
	__must_hold(&leak_lock)
{
	record->origin->blocks--;
	record->origin->bytes -= record->size;
	hlist_del(&record->hash);
	list_del(&record->link);
	kfree(record);
}

/* Whether @p may have a record; without the lock. */
static bool may_be_tracked(const void *p)
{
	/* Pairs with np_leak_set_level(). A record for @p keeps its bucket from looking empty. */
	return smp_load_acquire(&records) && !hlist_empty(bucket_of(p));
}

static struct record *find_record(const void *p)
	__must_hold(&leak_lock)
{
	struct record *record;

	hlist_for_each_entry(record, bucket_of(p), hash)
		if (record->block == p)
			break;
	return record;
}

void np_leak_untrack(const void *p)
{
	struct record *record;
	unsigned long flags;

	if (!may_be_tracked(p))
		return;

	spin_lock_irqsave(&leak_lock, flags);
	record = find_record(p);
	if (record)
		drop_record(record);
	spin_unlock_irqrestore(&leak_lock, flags);
}

/* Write "function [module]" to @name, or "" if @p is not tracked. */
void np_leak_origin_of(const void *p, char name[NP_LEAK_ORIGIN_SIZE])
{
	struct record *record;
	unsigned long flags;

	*name = '\0';
	/* kfree_rcu() may be called under a raw spinlock. */
	if (!may_be_tracked(p) || (IS_ENABLED(CONFIG_PREEMPT_RT) && !preemptible()))
		return;

	spin_lock_irqsave(&leak_lock, flags);
	record = find_record(p);
	if (record)
		scnprintf(name, NP_LEAK_ORIGIN_SIZE, "%s [%s]", record->origin->function,
			  record->origin->module);
	spin_unlock_irqrestore(&leak_lock, flags);
}

/**
 * struct summary - an origin's counts at one moment
 * @blocks: tracked blocks that are out
 * @bytes: their size
 * @age_ms: the age of the oldest
 */
struct summary {
	unsigned long blocks;
	size_t bytes;
	u64 age_ms;
};

/* The origin after @origin, or the first if that is NULL, with its counts. */
static struct np_origin *next_origin(struct np_origin *origin, struct summary *sum)
	__must_hold(&origins_mutex)
{
	struct list_head *next;

	cond_resched();
	spin_lock_irq(&leak_lock);
	next = origin ? origin->link.next : origins.next;
	origin = next == &origins ? NULL : list_entry(next, struct np_origin, link);
	if (origin) {
		struct record *oldest = list_first_entry_or_null(&origin->records, struct record, link);

		sum->blocks = origin->blocks;
		sum->bytes = origin->bytes;
		sum->age_ms = oldest ? jiffies64_to_msecs(jiffies - oldest->born) : 0;
	}
	spin_unlock_irq(&leak_lock);
	return origin;
}

int np_leak_show(struct seq_file *m, void *unused)
{
	struct np_origin *origin = NULL;
	struct summary sum;

	seq_printf(m, "%-32s %-20s %-12s %8s %12s %10s %s\n",
		   "function", "module", "pool", "count", "bytes", "max_age_ms", "stack");
	mutex_lock(&origins_mutex);
	while ((origin = next_origin(origin, &sum)))
		if (sum.blocks)
			seq_printf(m, "%-32s %-20s %-12s %8lu %12zu %10llu %s\n", origin->function,
				   origin->module, origin->pool, sum.blocks, sum.bytes, sum.age_ms,
				   origin->stack);
	mutex_unlock(&origins_mutex);
	return 0;
}

/* Free the origins that can gain no block and have none; with @all, every origin. */
static void sweep_origins(bool all)
	__must_hold(&origins_mutex)
{
	struct np_origin *origin, *next;
	struct summary sum;

	for (origin = next_origin(NULL, &sum); origin; origin = next) {
		bool gone;

		next = next_origin(origin, &sum);
		spin_lock_irq(&leak_lock);
		while (all && origin->blocks) {
			drop_record(list_first_entry(&origin->records, struct record, link));
			spin_unlock_irq(&leak_lock);
			cond_resched();
			spin_lock_irq(&leak_lock);
		}
		gone = !origin->blocks && (all || hlist_unhashed(&origin->hash));
		if (gone) {
			hash_del(&origin->hash);
			list_del(&origin->link);
		}
		spin_unlock_irq(&leak_lock);
		if (gone)
			kfree(origin);
	}
}

/*
 * Log the blocks of a pool or a module that is going away. Its addresses may be
 * reused, so its origins take no more blocks; they stay listed while they have any.
 */
static void close_origins(const struct np_pool *pool, const char *module)
{
	struct np_origin *origin = NULL;
	unsigned int reported = 0;
	struct summary sum;

	mutex_lock(&origins_mutex);
	while ((origin = next_origin(origin, &sum))) {
		if (module ? origin->orphaned || strcmp(origin->module, module) :
			     origin->call.pool != pool)
			continue;
		spin_lock_irq(&leak_lock);
		origin->orphaned |= !!module;
		hash_del(&origin->hash);
		spin_unlock_irq(&leak_lock);
		if (!module)
			origin->call.pool = NULL;

		if (sum.blocks && reported++ < MAX_REPORTED)
			pr_warn("leak at %s: %lu blocks (%zu bytes) of pool %s, up to %llu ms old, from %s [%s]: %s\n",
				module ? "module unload" : "pool destruction", sum.blocks, sum.bytes,
				origin->pool, sum.age_ms, origin->function, origin->module,
				origin->stack);
	}
	if (reported > MAX_REPORTED)
		pr_warn("leaks from %u more places are listed in debugfs\n", reported - MAX_REPORTED);
	sweep_origins(false);
	mutex_unlock(&origins_mutex);
}

void np_leak_report_pool(const struct np_pool *pool)
{
	close_origins(pool, NULL);
}

static int module_event(struct notifier_block *nb, unsigned long state, void *data)
{
	struct module *module = data;

	if (state == MODULE_STATE_GOING)
		close_origins(NULL, module->name);
	return NOTIFY_DONE;
}

static struct notifier_block module_notifier = { .notifier_call = module_event };

/* Under kernel_param_lock(). Disabling forgets every record, as frees will go unseen. */
int np_leak_set_level(unsigned int level)
{
	bool was_on = leak_level != NP_LEAK_DISABLED, on = level != NP_LEAK_DISABLED;

	if (on && !records) {
		struct hlist_head *table = kvcalloc(BIT(RECORD_BITS), sizeof(*table), GFP_KERNEL);

		if (!table)
			return -ENOMEM;
		/* Pairs with np_leak_untrack(). */
		smp_store_release(&records, table);
	}
	if (on && !was_on)
		static_branch_inc(&np_hooks);

	spin_lock_irq(&leak_lock);
	WRITE_ONCE(leak_level, level);
	spin_unlock_irq(&leak_lock);

	if (!on && was_on) {
		mutex_lock(&origins_mutex);
		sweep_origins(true);
		mutex_unlock(&origins_mutex);
		static_branch_dec(&np_hooks);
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
