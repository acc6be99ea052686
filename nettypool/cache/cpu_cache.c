// SPDX-License-Identifier: GPL-2.0-only
/* A CPU cache's slow paths: refilling, flushing and trimming. */

#include <linux/nettypool.h>
#include <linux/random.h>
#include <linux/slab.h>

#include "cache/capacity.h"
#include "cache/sample.h"
#include "cache/shuffle.h"
#include "debug/misuse.h"

/*
 * The most blocks that move for one taking of an arena's or a depot's lock. More would
 * keep interrupts disabled for longer, and fewer would make the lock the main cost of a
 * miss.
 */
#define MAX_BATCH		64U

static_assert(MAX_BATCH <= NP_MAX_SHUFFLE);

/*
 * A batch is this fraction of a bin. If it were all of it, a load that hovers around a
 * full or an empty bin would move a batch at every other call.
 */
#define BATCH_DIVISOR		2U

/*
 * A batch from slab is at most this large. A larger one would use up the slab that this CPU
 * allocates from, and the kernel would then free each of those objects by its slow path.
 *
 * Objects too large for %MIN_SLAB_BATCH of them get no batches. Their slabs are of a higher order,
 * and since a refill cannot sleep, slab would wake kswapd for each that it fails to get.
 */
#define SLAB_BATCH_BYTES	SZ_4K
#define MIN_SLAB_BATCH		32U

/*
 * Another CPU flushes this many blocks, or one whole class, for each taking of a cache's
 * lock. Each taking costs two IPIs, and the cache's own CPU cannot use it meanwhile.
 */
#define REMOTE_BATCH		256U

/*
 * %NP_FLUSH_MOST leaves each class this many blocks, within this many bytes. kmalloc
 * serves these sizes from slab. Making a new subpage takes ten times as long as such a
 * kmalloc call, and freeing one gains only a page.
 */
#define KEPT_BLOCKS		4U
#define KEPT_BYTES		SZ_8K

/*
 * A trim takes this fraction of a bin's unused capacity. Taking all would make a bursty
 * load regrow its bins after each trim; taking less would keep budget from other classes
 * for longer.
 */
#define TRIM_DIVISOR		2

/* Allocations between two parts of a trim that is too large for one call. */
#define TRIM_RESUME		2L

/* &np_cache.short_trims stops here, so that the shift in np_bin_grow() cannot overflow. */
#define MAX_SHORT_TRIMS		64

/*
 * A cache points to no_bins until its CPU first needs bins of its own. never_bins is the
 * same empty array at another address, and marks an unbound cache, which must not
 * allocate any.
 */
static struct np_bin no_bins[NP_MAX_CLASSES + 2] __ro_after_init;
static struct np_bin * const never_bins = no_bins + 1;

/* The maximum capacity of a bin of @class, by the settings. */
unsigned int np_cache_depth(const struct np_class *class, const struct np_pool_config *config)
{
	const unsigned int blocks[] = {
		[NP_TINY] = config->tiny_cache,
		[NP_SMALL] = config->small_cache,
		[NP_NORMAL] = config->normal_cache,
	};

	if (class->size > config->max_cached_size)
		return 0;
	return min_t(size_t, blocks[class->kind], config->cache_bytes / class->size);
}

/* The caches start unbound and locked remotely. Call np_caches_exit() even if this fails. */
int np_caches_init(struct np_pool *pool)
{
	const struct np_pool_config *config = &pool->config;
	static struct lock_class_key irq_safe;
	struct np_cache *cache;
	unsigned int cls, cpu;

	pool->caches = alloc_percpu(struct np_cache);
	if (!pool->caches)
		return -ENOMEM;
	atomic_long_add(sizeof(*cache) * num_possible_cpus(), &pool->metadata);

	pool->cache_budget = (config->flags & NP_POOL_NO_CACHE) ? 0 : config->cache_bytes;
	pool->caches_locked = config->reserve && pool->cache_budget;
	pool->trim_interval = min_t(unsigned long, config->trim_interval, LONG_MAX);
	for (cls = 1; cls <= pool->classes.fixed; cls++)
		pool->cache_depth[cls] = np_cache_depth(&pool->classes.class[cls], config);

	for_each_possible_cpu(cpu) {
		cache = per_cpu_ptr(pool->caches, cpu);
		spin_lock_init(&cache->lock);
		if (pool->caches_locked)
			lockdep_set_class(&cache->lock, &irq_safe);
		cache->remote_locked = true;
		cache->locked = pool->caches_locked;
		cache->bins = no_bins;
		cache->budget = pool->cache_budget;
		cache->until_trim = pool->trim_interval;
		cache->until_trim_seen = pool->trim_interval;
		cache->random = get_random_u32();
	}
	return 0;
}

/* The caches must be empty, and out of use. */
void np_caches_exit(struct np_pool *pool)
{
	unsigned int cpu;

	if (!pool->caches)
		return;
	for_each_possible_cpu(cpu) {
		struct np_bin *bins = per_cpu_ptr(pool->caches, cpu)->bins;

		if (bins != no_bins && bins != never_bins)
			kfree(bins);
	}
	free_percpu(pool->caches);
}

/*
 * Keep the caller on its CPU. On PREEMPT_RT an arena's lock sleeps, so preemption must
 * stay enabled, and holding the cache's lock pins the task instead. A task that preempts
 * the holder finds the cache busy, as an interrupt would. Another CPU that waits for the
 * lock boosts the holder's priority.
 */
static inline bool pin(struct np_pool *pool)
{
	bool locked;

	if (!IS_ENABLED(CONFIG_PREEMPT_RT)) {
		preempt_disable();
		return true;
	}
	migrate_disable();
	locked = np_cache_lock(this_cpu_ptr(pool->caches), false);
	migrate_enable();
	return locked;
}

static inline void unpin(struct np_cache *cache)
{
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		np_cache_unlock(cache);
	else
		preempt_enable();
}

/* Lock this CPU's cache. The caller may migrate meanwhile, which the lock makes harmless. */
static struct np_cache *enter_locked(struct np_pool *pool, int node, bool wait,
				     unsigned long *flags)
{
	struct np_cache *cache = raw_cpu_ptr(pool->caches);

	if (!np_cache_lock_irqsave(cache, wait, flags))
		return NULL;
	if (np_cache_serves(cache, node))
		return cache;
	np_cache_unlock_irqrestore(cache, *flags);
	return NULL;
}

/* Enter this CPU's cache for work that takes an arena's lock. */
static struct np_cache *enter_slow(struct np_pool *pool, int node, unsigned long *flags)
{
	struct np_cache *cache;
	bool entered;

	*flags = 0;
	if (unlikely(pool->caches_locked))
		return enter_locked(pool, node, true, flags);
	if (!pin(pool))
		return NULL;
	cache = get_cpu_ptr(pool->caches);
	/* A cache's node changes only while its CPU is offline. */
	entered = np_cache_serves(cache, node) && np_gate_enter(&cache->gate);
	put_cpu_ptr(pool->caches);
	if (entered)
		return cache;
	unpin(cache);
	return NULL;
}

static void leave_slow(struct np_pool *pool, struct np_cache *cache, unsigned long flags)
{
	if (unlikely(pool->caches_locked)) {
		np_cache_unlock_irqrestore(cache, flags);
		return;
	}
	np_gate_leave(&cache->gate);
	unpin(cache);
}

/* Allocate the bins when a CPU first uses the pool, so that unused CPUs cost no memory. */
static bool ensure_bins(struct np_pool *pool, struct np_cache *cache)
{
	size_t size = np_classes_entries(&pool->classes) * sizeof(struct np_bin);
	struct np_bin *bins;

	bins = READ_ONCE(cache->bins);
	if (likely(bins != no_bins))
		return bins != never_bins;
	size = kmalloc_size_roundup(L1_CACHE_ALIGN(size));
	bins = kzalloc(size, NP_GFP_QUIET);
	if (!bins)
		return false;
	if (cmpxchg(&cache->bins, no_bins, bins) != no_bins) {
		kfree(bins);
		return false;
	}
	atomic_long_add(size, &pool->metadata);
	return true;
}

/* Allow or forbid a cache to allocate bins, from any CPU. False if it has bins already. */
bool np_cache_allow_bins(struct np_cache *cache, bool allow)
{
	struct np_bin *to = allow ? no_bins : never_bins;
	struct np_bin *was = cmpxchg(&cache->bins, allow ? never_bins : no_bins, to);

	return was == no_bins || was == never_bins;
}

static unsigned int batch_size(const struct np_bin *bin)
{
	return min(DIV_ROUND_UP(bin->capacity, BATCH_DIVISOR), MAX_BATCH);
}

/* Flush the @n oldest blocks of a bin to their arenas; return the bytes that this purged. */
static size_t flush_oldest(struct np_pool *pool, unsigned int cls, struct np_bin *bin,
			   unsigned int n)
{
	unsigned int i, count = bin->count - n, low = bin->low - min(bin->low, n);
	size_t purged = 0;

	VM_WARN_ON_ONCE(n > bin->count);
	for (i = 0; i < n; i += MAX_BATCH)
		purged += np_blocks_free(pool, cls, bin->stack + i, min(n - i, MAX_BATCH));
	memmove(bin->stack, bin->stack + n, count * sizeof(void *));
	/* The zeroed blocks were among the oldest. */
	np_bin_lower(bin, 0);
	bin->count = count;
	bin->low = low;
	return purged;
}

static unsigned int kept_blocks(const struct np_pool *pool, unsigned int cls)
{
	return min_t(size_t, KEPT_BLOCKS, KEPT_BYTES / np_cached_size(pool, cls));
}

/*
 * Flush the bins from class @cls down, but no more than @max_blocks blocks. Return the
 * class at which to resume, or %NP_NO_CLASS when all are done.
 */
static unsigned int flush_bins(struct np_pool *pool, struct np_cache *cache, enum np_flush how,
			       unsigned int cls, unsigned int max_blocks, size_t *purged)
{
	*purged += np_remote_frees_flush(pool, cache);
	for (; cls != NP_NO_CLASS; cls--) {
		struct np_bin *bin = &cache->bins[cls];
		unsigned int excess = how == NP_FLUSH_UNNEEDED ? bin->low : bin->count;

		if (!bin->capacity)
			continue;
		if (how == NP_FLUSH_MOST && excess)
			excess -= min(excess, kept_blocks(pool, cls));
		if (excess)
			*purged += flush_oldest(pool, cls, bin, min(excess, max_blocks));
		if (excess > max_blocks)
			break;
		max_blocks -= excess;
		bin->low = bin->count;
		if (how == NP_FLUSH_UNNEEDED)
			np_bin_shrink(pool, cache, cls,
				      DIV_ROUND_UP(bin->capacity - bin->count, TRIM_DIVISOR));
		else if (how == NP_FLUSH_ALL)
			np_bin_shrink(pool, cache, cls, bin->capacity);
	}
	return cls;
}

/*
 * Flush one batch of a cache that the caller has locked remotely, from class @cls down,
 * and add the bytes that this purged to *@purged. Return the class at which to resume, or
 * %NP_NO_CLASS.
 */
unsigned int np_cache_flush_batch(struct np_pool *pool, struct np_cache *cache, enum np_flush how,
				  unsigned int cls, size_t *purged)
{
	lockdep_assert_held(&cache->lock);
	VM_WARN_ON_ONCE(!cache->remote_locked);
	/* Flush at least one whole bin, or the cache's CPU could refill it as fast as we flush. */
	cls = flush_bins(pool, cache, how, cls, max(cache->bins[cls].count, REMOTE_BATCH), purged);
	if (cls == NP_NO_CLASS) {
		cache->trim_from = NP_NO_CLASS;
		np_cache_set_until_trim(cache, pool->trim_interval);
	}
	return cls;
}

/* Likewise, flush all blocks of one class and take its capacity; return the bytes purged. */
size_t np_cache_flush_class(struct np_pool *pool, struct np_cache *cache, unsigned int cls)
{
	struct np_bin *bin = &cache->bins[cls];
	size_t purged = bin->remote_frees ? np_remote_frees_flush(pool, cache) : 0;

	lockdep_assert_held(&cache->lock);
	VM_WARN_ON_ONCE(!cache->remote_locked);
	if (bin->capacity) {
		purged += flush_oldest(pool, cls, bin, bin->count);
		np_bin_shrink(pool, cache, cls, bin->capacity);
	}
	return purged;
}

/* Do one batch of the periodic trim. If more is left, one of the next few calls continues it. */
static void trim_local(struct np_pool *pool, struct np_cache *cache)
{
	size_t purged = 0;

	if (!cache->trim_from) {
		cache->short_trims =
			cache->short_of_budget ? min(cache->short_trims + 1, MAX_SHORT_TRIMS) : 0;
		cache->short_of_budget = false;
	}
	cache->trim_from = flush_bins(pool, cache, NP_FLUSH_UNNEEDED,
				      cache->trim_from ?: pool->classes.count, NP_LOCAL_BATCH,
				      &purged);
	cache->until_trim = cache->trim_from ? min(pool->trim_interval, TRIM_RESUME) :
					       pool->trim_interval;
	WRITE_ONCE(cache->trimmed, true);
}

/*
 * Flush up to @max_blocks blocks of this CPU's cache, the largest first, and add the
 * bytes that this purged to *@purged. Returns true if there are more. Any context.
 */
bool np_cache_flush_local(struct np_pool *pool, enum np_flush how, unsigned int max_blocks,
			  size_t *purged)
{
	unsigned long flags;
	struct np_cache *cache = enter_slow(pool, NUMA_NO_NODE, &flags);
	unsigned int cls = NP_NO_CLASS;

	if (!cache)
		return false;
	if (cache->budget != pool->cache_budget)
		cls = flush_bins(pool, cache, how, pool->classes.count, max_blocks, purged);
	leave_slow(pool, cache, flags);
	return cls != NP_NO_CLASS;
}

static void refill_from_arena(struct np_pool *pool, struct np_cache *cache, struct np_arena *arena,
			      unsigned int cls, enum np_demand demand)
{
	unsigned int untouched, n = np_arena_refill_limit(arena, cls);
	struct np_bin *bin = &cache->bins[cls];
	void **batch;

	VM_WARN_ON_ONCE(bin->count);
	/* Growing the bin would start the worker's timer, in vain if the pool gets no chunk. */
	if (!READ_ONCE(arena->held))
		return;
	if (n > batch_size(bin))
		np_bin_grow(pool, cache, cls, demand);
	if (!bin->capacity)
		return;

	/* A batch is half of a bin, so it can arrive in the other half. */
	n = min(n, batch_size(bin));
	VM_WARN_ON_ONCE(2 * n > bin->stack_entries);
	batch = bin->stack + n;
	n = np_arena_alloc(arena, cls, batch, n, &untouched);
	if (!pool->chunks_zeroed)
		untouched = 0;
	/*
	 * The untouched blocks go to the bottom, where @zeroed can count them. Clearing
	 * them a second time would double the cost of a growing pool.
	 */
	if (untouched)
		np_shuffle_copy(pool, bin->stack, batch + n - untouched, untouched);
	if (n > untouched)
		np_shuffle_copy(pool, bin->stack + untouched, batch, n - untouched);
	bin->count = n;
	bin->zeroed = untouched;
	bin->low = untouched;
}

/*
 * Slab hands out a batch for less than half of what single calls cost. If there is none to be had,
 * the class is bypassed, so that its misses reach the kernel cheaply.
 */
static void refill_from_slab(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
			     enum np_demand demand, gfp_t gfp)
{
	unsigned int n = min_t(size_t, SLAB_BATCH_BYTES / np_cached_size(pool, cls), MAX_BATCH);
	struct np_bin *bin = &cache->bins[cls];

	VM_WARN_ON_ONCE(bin->count);
	if (np_slab_is_large(cls) || np_depot_is_bypassed(cache->depot, cls))
		return;
	if (n >= MIN_SLAB_BATCH && np_slab_has_batches(cls)) {
		if (bin->capacity < n)
			np_bin_grow(pool, cache, cls, demand);
		if (bin->capacity)
			bin->count = np_slab_alloc(cls, cache->node, gfp, bin->stack,
						   min_t(unsigned int, bin->capacity, n));
	}
	if (!bin->count)
		np_depot_start_bypass(cache->depot, cls, jiffies);
	bin->zeroed = want_init_on_alloc(0) ? bin->count : 0;
	bin->low = bin->zeroed;
	this_cpu_add(pool->caches->from_slab, bin->count * np_cached_size(pool, cls));
}

static void refill_from_arenas(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
			       enum np_demand demand)
{
	struct np_arena *other;

	refill_from_arena(pool, cache, cache->arena, cls, demand);
	np_for_each_sibling(other, cache->arena) {
		if (cache->bins[cls].count)
			break;
		if (np_arena_can_spare(other, cls))
			refill_from_arena(pool, cache, other, cls, demand);
	}
}

/*
 * Return one block from the depot, and put more into the empty bin. No new memory is cut
 * up for these, so np_arena_refill_limit() does not apply.
 */
static void *refill_from_depot(struct np_pool *pool, struct np_cache *cache, unsigned int cls,
			       enum np_demand demand)
{
	struct np_bin *bin = &cache->bins[cls];
	unsigned int n;
	void *p = NULL;

	VM_WARN_ON_ONCE(bin->count);
	if (demand != NP_DEMAND_BATCH || bin->capacity < MAX_BATCH)
		np_bin_grow(pool, cache, cls, demand);
	n = np_depot_get(cache->depot, cls, bin->capacity ? bin->stack : &p,
			 clamp_t(unsigned int, bin->capacity, 1, MAX_BATCH));
	if (!n)
		return NULL;
	bin->count = n - 1;
	bin->hits++;
	cache->until_trim--;
	return p ?: bin->stack[n - 1];
}

/* If the fast path has counted down to 0, end the sampling interval or trim, as is due. */
static __always_inline void restart_countdown(struct np_pool *pool, struct np_cache *cache)
{
	if (cache->until_trim <= 0) {
		np_sample_interval_end(cache);
		if (cache->until_trim <= 0)
			trim_local(pool, cache);
	}
	np_sample_interval_start(pool, cache);
}

/* Count an allocation that is a sample, and that the kernel serves instead of the cache. */
void np_cache_skip(struct np_pool *pool)
{
	unsigned long flags;
	struct np_cache *cache = enter_slow(pool, NUMA_NO_NODE, &flags);

	if (!cache)
		return;
	restart_countdown(pool, cache);
	cache->until_trim--;
	leave_slow(pool, cache, flags);
}

/*
 * Refill this CPU's cache after np_cache_pop() has failed, and return one block. Returns
 * NULL if the cache is busy or is for another node, or if the depot and the arenas have
 * no block to spare.
 */
void *np_cache_refill(struct np_pool *pool, unsigned int cls, int node, gfp_t gfp, bool *zeroed)
{
	unsigned long flags;
	struct np_cache *cache = enter_slow(pool, node, &flags);
	enum np_demand demand = NP_DEMAND_BATCH;
	struct np_bin *bin;
	void *p = NULL;

	if (!cache)
		return NULL;
	if (!ensure_bins(pool, cache))
		goto leave;
	bin = &cache->bins[cls];
	if (np_depot_last_put_was_local(cache->depot, cls))
		demand = gfpflags_allow_blocking(gfp) ? NP_DEMAND_REUSE : NP_DEMAND_ATOMIC_REUSE;

	restart_countdown(pool, cache);
	if (!bin->count && np_depot_blocks(cache->depot, cls))
		p = refill_from_depot(pool, cache, cls, demand);
	if (!p && !np_bin_pop(cache, bin, &p, zeroed)) {
		cache->until_trim--;
		if (pool->fronts_slab)
			refill_from_slab(pool, cache, cls, demand, gfp);
		else
			refill_from_arenas(pool, cache, cls, demand);
		if (bin->count) {
			*zeroed = np_bin_lower(bin, bin->count - 1);
			p = bin->stack[bin->count];
			this_cpu_inc(pool->caches->misses);
		}
	}
leave:
	leave_slow(pool, cache, flags);
	return p;
}

static void *pop_without_trim(struct np_bin *bin)
{
	if (!bin->count)
		return NULL;
	np_bin_lower(bin, bin->count - 1);
	bin->hits++;
	return bin->stack[bin->count];
}

/*
 * Pop a block even if a trim is due, for a caller that must not take the locks that a
 * trim needs.
 */
void *np_cache_pop_nowait(struct np_pool *pool, unsigned int cls, int node)
{
	struct np_cache *cache;
	unsigned long flags;
	void *p = NULL;

	if (pool->caches_locked) {
		cache = enter_locked(pool, node, false, &flags);
		if (cache) {
			p = pop_without_trim(&cache->bins[cls]);
			np_cache_unlock_irqrestore(cache, flags);
		}
		return p;
	}
	cache = get_cpu_ptr(pool->caches);
	if (np_gate_enter(&cache->gate)) {
		if (np_cache_serves(cache, node))
			p = pop_without_trim(&cache->bins[cls]);
		np_gate_leave(&cache->gate);
	}
	put_cpu_ptr(pool->caches);
	return p;
}

/*
 * np_cache_pop() for up to @n blocks; return how many. If there are any, *@size is set to
 * the size of their class. The first *@zeroed of them are known to be all zero.
 */
size_t np_cache_pop_many(struct np_pool *pool, size_t *size, size_t n, void **blocks,
			 size_t *zeroed)
{
	struct np_cache *cache = get_cpu_ptr(pool->caches);
	size_t i = 0;

	*zeroed = 0;
	if (np_gate_enter(&cache->gate)) {
		unsigned int cls = np_class_of(&pool->classes, *size);
		struct np_bin *bin = &cache->bins[cls];
		void **stack = bin->stack;
		unsigned int left;

		n = min3(n, (size_t)bin->count, (size_t)max(cache->until_trim, 0L));
		left = bin->count - n;
		for (; i < n; i++)
			blocks[i] = stack[left + i];
		if (n) {
			*zeroed = np_bin_lower(bin, left);
			*size = np_cached_size(pool, cls);
			bin->hits += n;
		}
		cache->until_trim -= n;
		np_gate_leave(&cache->gate);
	}
	put_cpu_ptr(pool->caches);
	return i;
}

/*
 * Count a small batch for the depot towards the next trim, as if it were allocations.
 * Otherwise a CPU that only frees would never trim, and the classes of an earlier load
 * would keep its capacity.
 */
static void count_small_batch(struct np_pool *pool, struct np_cache *cache, unsigned int batch)
{
	np_cache_set_until_trim(cache, np_cache_until_trim(cache) - batch);
	if (np_cache_until_trim(cache) > 0)
		return;
	np_sample_interval_end(cache);
	trim_local(pool, cache);
	np_sample_interval_start(pool, cache);
}

static bool put_local(struct np_pool *pool, struct np_cache *cache, unsigned int cls, void *p)
{
	struct np_bin *bin = &cache->bins[cls];
	unsigned int batch;
	bool handed_over;

	/* Without capacity, this CPU's last free of the class went to the depot. */
	if (unlikely(bin->capacity ? np_bin_ends_with(bin, p) :
				     np_depot_ends_with(cache->depot, cls, p))) {
		np_misuse_report(pool, "free of a block that is already free (double free)");
		return true;
	}
	if (np_bin_is_full(bin))
		np_bin_grow(pool, cache, cls, NP_DEMAND_BATCH);
	if (!bin->capacity)
		return pool->cache_depth[cls] && np_caches_may_grow(pool) &&
		       np_depot_put(cache->depot, cls, &p, 1);
	if (!np_bin_is_full(bin)) {
		np_bin_push(bin, p);
		return true;
	}

	batch = batch_size(bin);
	np_bin_lower(bin, bin->count - batch);
	handed_over = np_depot_put(cache->depot, cls, bin->stack + bin->count, batch);
	if (!handed_over)
		np_blocks_free(pool, cls, bin->stack + bin->count, batch);
	np_bin_push(bin, p);
	if (handed_over && batch < MAX_BATCH)
		count_small_batch(pool, cache, batch);
	return true;
}

/* Cache a freed block of @node, flushing others if need be. False if it must go to its arena. */
bool np_cache_put(struct np_pool *pool, unsigned int cls, int node, void *p)
{
	struct np_cache *cache;
	unsigned long flags;
	bool cached;

	/* The blocks of a sidelined chunk have no node, and are not cached. */
	cache = node != NUMA_NO_NODE ? enter_slow(pool, NUMA_NO_NODE, &flags) : NULL;
	if (!cache)
		return false;
	cached = ensure_bins(pool, cache) &&
		 (node == cache->node ? put_local(pool, cache, cls, p) :
		  !pool->fronts_slab && np_remote_frees_add(pool, cache, cls, p));
	leave_slow(pool, cache, flags);
	return cached;
}

size_t np_cache_bytes(struct np_pool *pool, unsigned int cpu)
{
	unsigned int cls;
	size_t bytes = 0;

	np_for_each_class(cls, &pool->classes)
		bytes += np_bin_blocks(np_cache_peek(pool, cpu, cls)) * np_cached_size(pool, cls);
	return bytes;
}
