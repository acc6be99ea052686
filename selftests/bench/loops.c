// SPDX-License-Identifier: GPL-2.0-only
/* The allocators under test, and the timed loops. */

#include <linux/mm.h>
#include <linux/string.h>

#include "bench.h"

#define GFP	GFP_KERNEL

#define LOOPS(name, ALLOC, FREE)							\
static __always_inline void *name##_alloc(struct job *job, size_t size)			\
{											\
	return ALLOC;									\
}											\
static __always_inline void name##_free(struct job *job, void *p)			\
{											\
	FREE;										\
}											\
static unsigned long name##_single(struct job *job, unsigned long rounds)		\
{											\
	return single(job, rounds, name##_alloc, name##_free);				\
}											\
static unsigned long name##_replace(struct job *job, unsigned long rounds)		\
{											\
	return replace(job, rounds, name##_alloc, name##_free);				\
}											\
static __maybe_unused bool name##_produce(struct job *job, void **blocks, unsigned long n)	\
{											\
	return produce(job, blocks, n, name##_alloc, name##_free);			\
}											\
static __maybe_unused void name##_consume(struct job *job, void **blocks, unsigned long n)	\
{											\
	consume(job, blocks, n, name##_free);						\
}											\
static unsigned long name##_batch(struct job *job, unsigned long rounds)		\
{											\
	return batch(job, rounds, name##_alloc, name##_free);				\
}

#define ALLOCATOR(text, id, ...) {							\
	.name = text, .alloc = id##_alloc, .free = id##_free, .single = id##_single,	\
	.batch = id##_batch, .replace = id##_replace, __VA_ARGS__ }
/* For an allocator that returns addresses, since the threads write to their blocks. */
#define THREADED(id)	.produce = id##_produce, .consume = id##_consume

typedef void *(*alloc_fn)(struct job *job, size_t size);
typedef void (*free_fn)(struct job *job, void *p);

static __always_inline unsigned long single(struct job *job, unsigned long rounds, alloc_fn alloc,
					    free_fn free)
{
	size_t size = job->size;
	unsigned long i;

	for (i = rounds; i; i--) {
		void *p = alloc(job, size);

		if (!p)
			return 0;
		free(job, p);
	}
	return rounds;
}

static __always_inline void empty(struct job *job, void **blocks, unsigned long n, free_fn free)
{
	void **end = blocks + n;

	while (blocks < end)
		free(job, *blocks++);
}

static __always_inline bool fill(struct job *job, void **blocks, unsigned long n, alloc_fn alloc,
				 free_fn free)
{
	size_t size = job->size;
	void **next;

	for (next = blocks; next < blocks + n; next++) {
		*next = alloc(job, size);
		if (!*next) {
			empty(job, blocks, next - blocks, free);
			return false;
		}
	}
	return true;
}

static __always_inline unsigned long batch(struct job *job, unsigned long rounds, alloc_fn alloc,
					   free_fn free)
{
	unsigned long i;

	for (i = rounds; i; i--) {
		if (!fill(job, job->blocks, job->n, alloc, free))
			return 0;
		empty(job, job->blocks, job->n, free);
	}
	return rounds * job->n;
}

/* Like fill(), but writes to each block. If the job has no size, the script gives the sizes. */
static __always_inline bool produce(struct job *job, void **blocks, unsigned long n, alloc_fn alloc,
				    free_fn free)
{
	const struct step *script = job->script;
	unsigned long i, step = job->step;
	size_t size = job->size;

	for (i = 0; i < n; i++) {
		u8 *p = alloc(job, size ?: script[(step + i) % SCRIPT_STEPS].size);

		if (!p) {
			empty(job, blocks, i, free);
			return false;
		}
		WRITE_ONCE(*p, i);
		blocks[i] = p;
	}
	job->step = step + n;
	return true;
}

static __always_inline void consume(struct job *job, void **blocks, unsigned long n, free_fn free)
{
	void **end = blocks + n;

	for (; blocks < end; blocks++) {
		(void)READ_ONCE(*(u8 *)*blocks);
		free(job, *blocks);
	}
}

static __always_inline unsigned long replace(struct job *job, unsigned long rounds, alloc_fn alloc,
					     free_fn free)
{
	unsigned long i = job->step, end = i + rounds;
	const struct step *script = job->script;
	void **blocks = job->blocks;

	for (; i < end; i++) {
		const struct step *step = &script[i % SCRIPT_STEPS];
		void **slot = &blocks[step->slot];

		free(job, *slot);
		*slot = alloc(job, step->size);
		if (!*slot)
			return 0;
	}
	job->step = end;
	return rounds;
}

LOOPS(np, np_kmalloc(size, GFP), np_kfree(p))
LOOPS(npkv, np_kvmalloc(size, GFP), np_kvfree(p))
LOOPS(pool, np_pool_alloc(job->pool, size, GFP), np_kfree(p))
LOOPS(km, kmalloc(size, GFP), kfree(p))
LOOPS(kv, kvmalloc(size, GFP), kvfree(p))
LOOPS(slab, kmem_cache_alloc(job->cache, GFP), kmem_cache_free(job->cache, p))
LOOPS(mp, mempool_alloc(job->mempool, GFP), mempool_free(p, job->mempool))
LOOPS(pg, alloc_pages(GFP, get_order(size)), __free_pages(p, get_order(job->size)))

static __always_inline unsigned long fixed_pairs(unsigned long rounds, size_t size, bool pooled)
{
	unsigned long i;

	for (i = rounds; i; i--) {
		void *p = pooled ? np_kmalloc(size, GFP) : kmalloc(size, GFP);

		if (!p)
			return 0;
		if (pooled)
			np_kfree(p);
		else
			kfree(p);
	}
	return rounds;
}

/* One block at a time, of a size that is known at compile time. */
static __always_inline unsigned long fixed(struct job *job, unsigned long rounds, bool pooled)
{
	switch (job->size) {
	case 16:
		return fixed_pairs(rounds, 16, pooled);
	case 200:
		return fixed_pairs(rounds, 200, pooled);
	case 1500:
		return fixed_pairs(rounds, 1500, pooled);
	case 8192:
		return fixed_pairs(rounds, 8192, pooled);
	}
	return 0;
}

static unsigned long np_fixed(struct job *job, unsigned long rounds)
{
	return fixed(job, rounds, true);
}

static unsigned long km_fixed(struct job *job, unsigned long rounds)
{
	return fixed(job, rounds, false);
}

static unsigned long np_bulk(struct job *job, unsigned long rounds)
{
	unsigned long i;

	for (i = 0; i < rounds && np_kmalloc_bulk(job->size, GFP, job->n, job->blocks); i++)
		np_kfree_bulk(job->n, job->blocks);
	return i == rounds ? rounds * job->n : 0;
}

static unsigned long slab_bulk(struct job *job, unsigned long rounds)
{
	unsigned long i;

	for (i = 0; i < rounds && kmem_cache_alloc_bulk(job->cache, GFP, job->n, job->blocks); i++)
		kmem_cache_free_bulk(job->cache, job->n, job->blocks);
	return i == rounds ? rounds * job->n : 0;
}

/* Grow one block from nothing to the job's size, in @job->n equal steps. */
static __always_inline unsigned long grow(struct job *job, unsigned long rounds, bool pooled)
{
	size_t size, step = DIV_ROUND_UP(job->size, job->n);
	unsigned long i, calls = 0;
	bool failed = false;

	for (i = 0; i < rounds && !failed; i++) {
		void *p = NULL, *larger;

		for (size = step; size <= job->size; size += step, calls++) {
			larger = pooled ? np_krealloc(p, size, GFP) : krealloc(p, size, GFP);
			failed |= !larger;
			p = larger ?: p;
		}
		if (pooled)
			np_kfree(p);
		else
			kfree(p);
	}
	return failed ? 0 : calls;
}

static unsigned long np_grow(struct job *job, unsigned long rounds)
{
	return grow(job, rounds, true);
}

static unsigned long km_grow(struct job *job, unsigned long rounds)
{
	return grow(job, rounds, false);
}

static const struct allocator allocators[] = {
	ALLOCATOR("nettypool", np, THREADED(np), .bulk = np_bulk, .grow = np_grow, .fixed = np_fixed),
	ALLOCATOR("np_kvmalloc", npkv),
	ALLOCATOR("private", pool, THREADED(pool)),
	ALLOCATOR("buddy", pool),
	ALLOCATOR("adaptive", pool),
	ALLOCATOR("no_init", pool),
	ALLOCATOR("reserve", pool),
	ALLOCATOR("reserve_heap", pool),
	ALLOCATOR("kmalloc", km, THREADED(km), .grow = km_grow, .fixed = km_fixed),
	ALLOCATOR("kvmalloc", kv),
	ALLOCATOR("kmem_cache", slab, THREADED(slab), .bulk = slab_bulk),
	ALLOCATOR("mempool", mp),
	ALLOCATOR("alloc_pages", pg),
};

const struct allocator *find_allocator(const char *name)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(allocators); i++)
		if (!strcmp(allocators[i].name, name))
			return &allocators[i];
	return NULL;
}
