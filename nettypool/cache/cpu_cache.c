// SPDX-License-Identifier: GPL-2.0-only
/* What a cache does off the hit path: refill, flush, grow and trim. */

#include <linux/nettypool.h>
#include <linux/slab.h>

#include "cache/cpu_cache.h"

/* Blocks moved under one taking of an arena's lock, which bounds its hold time. */
#define MAX_BATCH	64U
/* A bin starts with room for this many bytes, within 1 to FIRST_BLOCKS blocks. */
#define FIRST_BYTES	SZ_32K
#define FIRST_BLOCKS	16U
/*
 * Slots left unused before a stack. Its bottom slot would often be at the start
 * of a page, as a large block's mark is. The CPU confuses two such addresses,
 * which made a hit three times slower.
 */
#define STACK_SKEW	(L1_CACHE_BYTES / sizeof(void *))
/* A cache that is short of budget trims sooner, but not more often than this. */
#define MIN_TRIM_INTERVAL	256

static unsigned int class_depth(const struct np_class *class, const struct np_pool_config *config)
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

/* The caches start shut and unbound. Free @caches->cpu with free_percpu(). */
int np_caches_init(struct np_caches *caches, const struct np_chunk_type *type,
		   const struct np_pool_config *config)
{
	struct np_cache *cache;
	size_t size = L1_CACHE_ALIGN(struct_size(cache, bins, type->classes->count + 1));
	unsigned int cls, cpu;

	caches->cpu = __alloc_percpu(size, SMP_CACHE_BYTES);
	if (!caches->cpu)
		return -ENOMEM;
	atomic_long_add(size * num_possible_cpus(), &type->ledger->metadata);

	caches->type = type;
	caches->bytes = (config->flags & NP_POOL_NO_CACHE) ? 0 : config->cache_bytes;
	caches->trim_interval = min_t(unsigned long, config->trim_interval, LONG_MAX);
	mutex_init(&caches->mutex);
	np_for_each_class(cls, type->classes)
		caches->depth[cls] = class_depth(&type->classes->class[cls], config);

	for_each_possible_cpu(cpu) {
		cache = per_cpu_ptr(caches->cpu, cpu);
		local_set(&cache->gate, NP_GATE_OPEN + 1);
		cache->shut = true;
		cache->budget = caches->bytes;
		cache->until_trim = caches->trim_interval;
	}
	return 0;
}

/*
 * Enter this CPU's cache for work that takes an arena's lock. That lock sleeps
 * on PREEMPT_RT, so there the task is only pinned: one that preempts it finds
 * the gate taken, as an interrupt would, and hotplug waits for it.
 */
static struct np_cache *enter_slow(struct np_caches *caches, int node)
{
	struct np_cache *cache = get_cpu_ptr(caches->cpu);

	/* A cache's node changes only while its CPU is offline. */
	if (!np_cache_serves(cache, node) || !np_cache_enter(cache)) {
		put_cpu_ptr(caches->cpu);
		return NULL;
	}
	if (IS_ENABLED(CONFIG_PREEMPT_RT)) {
		migrate_disable();
		preempt_enable();
	}
	return cache;
}

static void leave_slow(struct np_cache *cache)
{
	np_cache_leave(cache);
	if (IS_ENABLED(CONFIG_PREEMPT_RT))
		migrate_enable();
	else
		preempt_enable();
}

static size_t class_size(const struct np_caches *caches, unsigned int cls)
{
	return caches->type->classes->class[cls].size;
}

/* Whole cache lines, so that two CPUs' stacks never share one. */
static size_t stack_size(const struct np_caches *caches, unsigned int cls)
{
	size_t slots = STACK_SKEW + caches->depth[cls];

	return kmalloc_size_roundup(L1_CACHE_ALIGN(slots * sizeof(void *)));
}

/* Double a bin's capacity, as far as its depth and the budget allow. */
static void grow_bin(struct np_caches *caches, struct np_cache *cache, unsigned int cls)
{
	struct np_bin *bin = &cache->bins[cls];
	size_t size = class_size(caches, cls);
	size_t more;

	if (bin->capacity == caches->depth[cls])
		return;
	more = bin->capacity ?: clamp_t(size_t, FIRST_BYTES / size, 1, FIRST_BLOCKS);
	more = min_t(size_t, more, caches->depth[cls] - bin->capacity);

	if (more > cache->budget / size) {
		/* Other bins may be sitting on budget that they no longer need. */
		if (cache->until_trim > MIN_TRIM_INTERVAL)
			cache->until_trim /= 2;
		more = cache->budget / size;
		if (!more)
			return;
	}

	if (!bin->stack) {
		/* We may be in a free: no reclaim, not even waking kswapd. */
		void **slots = kmalloc(stack_size(caches, cls), __GFP_NOWARN | __GFP_NOMEMALLOC);

		if (!slots)
			return;
		bin->stack = slots + STACK_SKEW;
		atomic_long_add(stack_size(caches, cls), &caches->type->ledger->metadata);
	}
	bin->capacity += more;
	cache->budget -= more * size;
}

static unsigned int batch_size(const struct np_bin *bin)
{
	return min(DIV_ROUND_UP(bin->capacity, 2U), MAX_BATCH);
}

/* Give back the blocks not needed since the last trim, and half of the unused capacity. */
static size_t trim_bin(struct np_caches *caches, struct np_cache *cache, unsigned int cls, bool all)
{
	struct np_bin *bin = &cache->bins[cls];
	unsigned int surplus = all ? bin->count : bin->low;
	unsigned int i, sold;
	size_t released = 0;

	if (surplus) {
		for (i = 0; i < surplus; i += MAX_BATCH)
			released += np_arena_give(bin->stack + i, min(surplus - i, MAX_BATCH));
		bin->count -= surplus;
		bin->zeroed = 0;
		memmove(bin->stack, bin->stack + surplus, bin->count * sizeof(void *));
	}
	bin->low = bin->count;

	sold = all ? bin->capacity : DIV_ROUND_UP(bin->capacity - bin->count, 2);
	bin->capacity -= sold;
	cache->budget += sold * class_size(caches, cls);
	if (!bin->capacity) {
		kfree(bin->stack - STACK_SKEW);
		bin->stack = NULL;
		atomic_long_sub(stack_size(caches, cls), &caches->type->ledger->metadata);
	}
	return released;
}

/*
 * Trim, or with @all empty, a cache that the caller has entered or shut; return
 * the bytes of chunks that this released.
 */
size_t np_cache_trim(struct np_caches *caches, struct np_cache *cache, bool all)
{
	size_t released = 0;
	unsigned int cls;

	np_for_each_class(cls, caches->type->classes)
		if (cache->bins[cls].capacity)
			released += trim_bin(caches, cache, cls, all);
	cache->until_trim = caches->trim_interval;
	return released;
}

/* For callers that cannot sleep, and so cannot reach the other CPUs' caches. */
size_t np_cache_drain_local(struct np_caches *caches)
{
	struct np_cache *cache = enter_slow(caches, NUMA_NO_NODE);
	size_t released;

	if (!cache)
		return 0;
	released = np_cache_trim(caches, cache, true);
	leave_slow(cache);
	return released;
}

static void fill_bin(struct np_caches *caches, struct np_cache *cache, unsigned int cls)
{
	struct np_bin *bin = &cache->bins[cls];
	unsigned int i, untouched;

	bin->count = np_arena_take(cache->arena, cls, bin->stack, batch_size(bin), &untouched);
	if (!caches->chunks_zeroed)
		return;
	/* Clearing new memory a second time would double the cost of a growing pool. */
	for (i = 0; i < min(untouched, bin->count - untouched); i++)
		swap(bin->stack[i], bin->stack[bin->count - 1 - i]);
	bin->zeroed = untouched;
}

/*
 * Get a block by way of this CPU's cache after np_cache_pop() failed. NULL if
 * the cache is not available for it, or its arena has no room.
 */
void *np_cache_refill(struct np_caches *caches, unsigned int cls, int node, bool *zeroed)
{
	struct np_cache *cache = enter_slow(caches, node);
	struct np_bin *bin;
	void *p = NULL;

	if (!cache)
		return NULL;
	bin = &cache->bins[cls];

	if (cache->until_trim <= 0) {
		np_cache_trim(caches, cache, false);
		WRITE_ONCE(cache->trimmed, true);
	}
	if (!np_bin_pop(cache, bin, &p, zeroed)) {
		cache->until_trim--;
		grow_bin(caches, cache, cls);
		if (bin->capacity)
			fill_bin(caches, cache, cls);
		if (bin->count) {
			p = bin->stack[--bin->count];
			*zeroed = np_bin_settle_zeroed(bin);
			this_cpu_inc(caches->cpu->bins[cls].misses);
		}
	}
	leave_slow(cache);
	return p;
}

/* np_cache_pop() for up to @n blocks; return how many. */
size_t np_cache_pop_many(struct np_cache __percpu *caches, unsigned int cls, size_t n,
			 void **blocks)
{
	struct np_cache *cache = get_cpu_ptr(caches);
	struct np_bin *bin = &cache->bins[cls];
	size_t i = 0;

	if (np_cache_enter(cache)) {
		void **stack = bin->stack;
		unsigned int left;

		n = min3(n, (size_t)bin->count, (size_t)max(cache->until_trim, 0L));
		left = bin->count - n;
		for (; i < n; i++)
			blocks[i] = stack[left + i];
		bin->count = left;
		bin->low = min(bin->low, bin->count);
		np_bin_settle_zeroed(bin);
		bin->hits += n;
		cache->until_trim -= n;
		np_cache_leave(cache);
	}
	put_cpu_ptr(caches);
	return i;
}

/* Cache a freed block of @node, making room if need be; false if it must go to its arena. */
bool np_cache_put(struct np_caches *caches, unsigned int cls, int node, void *p)
{
	struct np_cache *cache = enter_slow(caches, node);
	struct np_bin *bin;
	bool cached;

	if (!cache)
		return false;
	bin = &cache->bins[cls];

	if (np_bin_is_full(bin))
		grow_bin(caches, cache, cls);
	cached = bin->capacity;
	if (cached && np_bin_is_full(bin)) {
		unsigned int batch = batch_size(bin);

		bin->count -= batch;
		bin->low = min(bin->low, bin->count);
		np_bin_settle_zeroed(bin);
		np_arena_give(bin->stack + bin->count, batch);
	}
	if (cached)
		np_bin_push(bin, p);
	leave_slow(cache);
	return cached;
}

size_t np_cache_bytes(struct np_caches *caches, unsigned int cpu)
{
	const struct np_cache *cache = per_cpu_ptr(caches->cpu, cpu);
	unsigned int cls;
	size_t bytes = 0;

	np_for_each_class(cls, caches->type->classes)
		bytes += READ_ONCE(cache->bins[cls].count) * class_size(caches, cls);
	return bytes;
}
