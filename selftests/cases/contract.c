// SPDX-License-Identifier: GPL-2.0-only
/* kmalloc's contract, on the direct pool and on every combination of settings. */

#include <linux/completion.h>
#include <linux/dma-mapping.h>
#include <linux/irq_work.h>
#include <linux/net.h>
#include <linux/timer.h>
#include <linux/vmalloc.h>

#include "../../nettypool/tests/combinations.h"
#include "../../nettypool/tests/random.h"
#include "harness.h"

#define GFP	GFP_KERNEL

static const size_t sizes[] = { 1, 24, 96, 1000, SZ_4K, 16639, 3 * SZ_16K, 200000 };

static bool direct_is_pooled(void)
{
	void *p = np_kmalloc(16, GFP);
	bool pooled = np_owns(p);

	np_kfree(p);
	return pooled;
}

static void aligned_and_usable(struct np_pool *pool, const struct np_pool_config *config)
{
	size_t step, size;

	for (step = 1; step <= SZ_512K; step *= 2) {
		for (size = 5 * step; size <= 8 * step; size += step) {
			void *a = np_pool_alloc(pool, size, GFP);
			void *b = np_pool_alloc(pool, size, GFP);

			if (CHECK(a && b)) {
				CHECK(IS_ALIGNED((unsigned long)a | (unsigned long)b,
						 np_promised_alignment(config, size)));
				CHECK(np_ksize(a) >= size);
				CHECK(a + np_ksize(a) <= b || b + np_ksize(b) <= a);
				memset(a + np_ksize(a) - 1, 1, 1);
				CHECK(config->memory == NP_MEMORY_HEAP || !is_vmalloc_addr(a));
			}
			np_kfree(a);
			np_kfree(b);
		}
		if (config->page_size > SZ_64K || step > SZ_32K)
			np_pool_trim(pool);
	}
}

static __always_inline void compare_fixed(struct np_pool *pool, size_t size)
{
	void *(*plain)(struct np_pool *pool, size_t size, gfp_t gfp) = np_pool_alloc;
	void *expected, *p;
	unsigned int pass;

	OPTIMIZER_HIDE_VAR(plain);
	/* The later passes are hits. */
	for (pass = 0; pass < 3; pass++) {
		gfp_t gfp = pass == 1 ? GFP | __GFP_ZERO : GFP;

		expected = plain(pool, size, gfp);
		p = pool ? np_pool_alloc(pool, size, gfp) : np_kmalloc(size, gfp);
		if (CHECK(p && expected) && CHECK_EQ(np_ksize(p), np_ksize(expected)) && size) {
			CHECK(pass != 1 || !memchr_inv(p, 0, size));
			memset(p, 0xa5, size);
		}
		np_kfree(p);
		np_kfree(expected);
	}
}

static void fixed(struct np_pool *pool, const struct np_pool_config *config)
{
	compare_fixed(pool, 0);
	compare_fixed(pool, 16);
	compare_fixed(pool, 17);
	compare_fixed(pool, 32);
	compare_fixed(pool, SZ_32K);
	compare_fixed(pool, SZ_32K + 1);
}

static void zeroed(struct np_pool *pool, const struct np_pool_config *config)
{
	bool always = want_init_on_alloc(GFP) || want_init_on_free();
	unsigned int i, pass;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		for (pass = 0; pass < 3; pass++) {
			void *p = np_pool_alloc(pool, sizes[i], pass == 1 ? GFP | __GFP_ZERO : GFP);

			if (!CHECK(p))
				return;
			if (pass == 1 || always)
				CHECK(!memchr_inv(p, 0, np_owns(p) ? np_ksize(p) : sizes[i]));
			memset(p, 0xa5, np_ksize(p));
			np_kfree(p);
		}
	}
}

static void resized(struct np_pool *pool, const struct np_pool_config *config)
{
	u8 *p = np_pool_alloc(pool, 40, GFP | __GFP_ZERO), *grown;
	u64 passed_on = stats_of(pool).passed_on;
	size_t size, kept = 40;

	if (!CHECK(p))
		return;
	memset(p, 1, kept);
	for (size = 33; size < SZ_1M; size = 3 * size + 1) {
		grown = np_krealloc(p, size, GFP | __GFP_ZERO);
		if (!CHECK(grown))
			break;
		p = grown;
		kept = min(kept, size);
		CHECK(!memchr_inv(p, 1, kept) && !memchr_inv(p + kept, 0, size - kept));
		if (np_owns(p) && stats_of(pool).passed_on == passed_on)
			CHECK_EQ(stats_of(pool).in_use, np_ksize(p));
	}
	CHECK(!np_krealloc(p, SIZE_MAX, GFP | __GFP_NOWARN) && p[0] == 1);
	CHECK(np_krealloc(p, 0, GFP) == ZERO_SIZE_PTR);
}

static void resize_pairs(struct np_pool *pool, const struct np_pool_config *config, gfp_t gfp)
{
	static const size_t pairs[][2] = {
		{ 5000, SZ_4K }, { 80, 64 }, { 90, 64 }, { 170, 128 }, { 7000, 6 * SZ_1K },
		{ 40000, SZ_32K }, { 10, 90 }, { 100, 180 }, { 100, 3000 }, { 3000, 10 },
	};
	unsigned int i, n;

	for (i = 0; i < ARRAY_SIZE(pairs); i++) {
		size_t to = pairs[i][1], kept = min(pairs[i][0], to);
		size_t align = np_promised_alignment(config, to);
		u8 *p[4];

		/* Several, since the first in a run is aligned by luck. */
		for (n = 0; n < ARRAY_SIZE(p); n++) {
			p[n] = np_pool_alloc(pool, pairs[i][0], gfp);
			if (CHECK(p[n]))
				memset(p[n], n, kept);
		}
		for (n = 0; n < ARRAY_SIZE(p); n++) {
			p[n] = np_krealloc(p[n], to, gfp);
			CHECK(p[n] && IS_ALIGNED((unsigned long)p[n], align) &&
			      !memchr_inv(p[n], n, kept));
		}
		np_kfree_bulk(ARRAY_SIZE(p), (void **)p);
	}
}

static void realigned(struct np_pool *pool, const struct np_pool_config *config)
{
	if (config->page_size <= SZ_64K)
		resize_pairs(pool, config, GFP);
}

static void a_passed_on_block_keeps_its_pools_alignment(void)
{
	struct np_pool_config config = { .name = "selftest" };

	for (config.align = 32; config.align <= SZ_8K; config.align *= 2)
		resize_pairs(make_pool(&config), &config, GFP | __GFP_THISNODE);
}

static void nothing_and_too_much(struct np_pool *pool, const struct np_pool_config *config)
{
	size_t absurd = SIZE_MAX;
	struct np_stats before = stats_of(pool), after;

	OPTIMIZER_HIDE_VAR(absurd);
	CHECK(np_pool_alloc(pool, 0, GFP) == ZERO_SIZE_PTR);
	CHECK(!np_pool_alloc(pool, absurd, GFP) && !np_pool_alloc(pool, absurd / 2 + 1, GFP));
	CHECK(config->memory == NP_MEMORY_HEAP || !np_pool_alloc(pool, KMALLOC_MAX_SIZE + 1, GFP));
	after = stats_of(pool);
	CHECK(after.held <= before.held && after.allocs == before.allocs);
	CHECK(after.failures >= before.failures + 2);
}

static void passed_on(struct np_pool *pool, const struct np_pool_config *config)
{
	static const gfp_t flags[] = { __GFP_ACCOUNT, __GFP_DMA, __GFP_THISNODE };
	struct np_stats before = stats_of(pool), after;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(flags); i++) {
		void *p = np_pool_alloc_node(pool, 100, GFP | flags[i], 0);

		CHECK(p && !np_owns(p) && IS_ALIGNED((unsigned long)p, config->align ?: 1));
		np_kfree(p);
	}
	after = stats_of(pool);
	CHECK_EQ(after.passed_on, before.passed_on + ARRAY_SIZE(flags));
	CHECK(after.allocs == before.allocs && after.frees == before.frees);
}

static void only_flags_that_a_pool_honours_are_served(void)
{
	static const gfp_t served[] = {
		GFP_NOFS, GFP_NOIO, GFP_ATOMIC, GFP_NOWAIT, GFP | __GFP_NOWARN, GFP | __GFP_NORETRY,
		GFP | __GFP_RETRY_MAYFAIL, GFP | __GFP_NOFAIL, GFP | __GFP_MEMALLOC,
		GFP | __GFP_NOMEMALLOC, GFP | __GFP_NOLOCKDEP, GFP | __GFP_ZERO,
		GFP | __GFP_HIGHMEM,
	};
	static const gfp_t hints[] = { __GFP_RECLAIMABLE, __GFP_COMP, __GFP_WRITE, __GFP_HARDWALL };
	struct np_pool *pool = POOL(.limit = SZ_1M);
	unsigned int i, call;
	void *p;

	for (call = 0; call < 3; call++) {
		for (i = 0; i < ARRAY_SIZE(served) + ARRAY_SIZE(hints); i++) {
			gfp_t hint = i < ARRAY_SIZE(served) ? 0 : hints[i - ARRAY_SIZE(served)];
			gfp_t gfp = hint ? GFP | hint : served[i];

			/* So that the fast path has a block to offer. */
			np_kfree(np_kmalloc(100, GFP));
			p = call == 1 ? np_kvmalloc(100, gfp) : np_kmalloc(100, gfp);
			if (call == 2) {
				np_kfree(p);
				CHECK(np_kmalloc_bulk(100, gfp, 1, &p));
			}
			CHECK_EQ(np_owns(p), !hint || (hint == __GFP_HARDWALL && nr_node_ids == 1));
			np_kfree(p);

			p = np_pool_alloc(pool, 100, gfp);
			CHECK(np_owns(p));
			np_kfree(p);
		}
	}
	p = np_kmalloc(5 * PAGE_SIZE, GFP | __GFP_COMP);
	CHECK(p && page_size(virt_to_head_page(p + PAGE_SIZE)) >= 5 * PAGE_SIZE);
	np_kfree(p);
}

static struct {
	struct np_pool *pool;
	void *inherited, *left;
	struct completion done;
} irq;

static void in_interrupt_context(void)
{
	unsigned int i;

	for (i = 0; i < 600; i++)
		np_kfree(np_pool_alloc(irq.pool, 100, GFP_ATOMIC));
	np_kfree(irq.inherited);
	irq.left = np_pool_alloc(irq.pool, 100, GFP_ATOMIC);
	complete(&irq.done);
}

static void hard_interrupt(struct irq_work *work)
{
	in_interrupt_context();
}

static void soft_interrupt(struct timer_list *timer)
{
	in_interrupt_context();
}

static DEFINE_IRQ_WORK(hard, hard_interrupt);
static DEFINE_TIMER(soft, soft_interrupt);

static void interrupts(struct np_pool *pool, const struct np_pool_config *config)
{
	unsigned int pass;

	irq.pool = pool;
	for (pass = 0; pass < 2; pass++) {
		/*
		 * An interrupt cannot grow a heap pool, so grow it here. The interrupt frees
		 * the large block, which makes the pool release memory.
		 */
		np_kfree(np_pool_alloc(pool, 100, GFP));
		irq.inherited = np_pool_alloc(pool, SZ_4M + 1, GFP) ?:
				np_pool_alloc(pool, SZ_2M, GFP);
		init_completion(&irq.done);
		soft.expires = jiffies;
		if (pass)
			add_timer_on(&soft, raw_smp_processor_id());
		else
			irq_work_queue(&hard);
		wait_for_completion(&irq.done);
		CHECK(irq.inherited && irq.left);
		np_kfree(irq.left);
	}
	irq_work_sync(&hard);
	timer_delete_sync(&soft);
}

static void freed_elsewhere(struct np_pool *pool, const struct np_pool_config *config)
{
	void *chain = NULL;

	move_to_cpu(0);
	CHECK_EQ(chain_fill(&chain, pool, 200, GFP, 300), 300);
	move_to_cpu(num_online_cpus() - 1);
	chain_free(&chain);
}

static void freed_after_rcu(struct np_pool *pool, const struct np_pool_config *config)
{
	struct { char bytes[4000]; struct rcu_head rcu; } *p;
	size_t size;

	for (size = sizeof(*p); size < SZ_1M; size *= 5) {
		p = np_pool_alloc(pool, size, GFP);
		if (!CHECK(p))
			return;
		p->bytes[0] = 7;
		rcu_read_lock();
		np_kfree_rcu(p, rcu);
		CHECK(!np_owns(p) || (p->bytes[0] == 7 && np_ksize(p) >= size));
		rcu_read_unlock();
	}
	rcu_barrier();
}

static void on_every_pool(void (*test)(struct np_pool *pool, const struct np_pool_config *config))
{
	static const struct np_pool_config direct = { .name = "direct" };
	unsigned int i;

	for (i = 0; i <= ARRAY_SIZE(np_combinations); i++) {
		const struct np_pool_config *config = i ? &np_combinations[i - 1] : &direct;
		struct np_pool *pool = i ? make_pool(config) : NULL;

		subject = config->name;
		if (config->layout == NP_LAYOUT_ADAPTIVE) {
			CHECK(teach(pool, 4136, 3));
			CHECK(config->chunk_size || teach(pool, 16639, 3));
			np_pool_trim(pool);
		}
		test(pool, config);
		np_pool_trim(pool);
		CHECK_EQ(stats_of(pool).held, 0);
		CHECK_EQ(stats_of(pool).allocs, stats_of(pool).frees);
	}
}

#define ON_EVERY_POOL(name, test)	static void name(void) { on_every_pool(test); }

ON_EVERY_POOL(blocks_are_aligned_and_usable, aligned_and_usable)
ON_EVERY_POOL(a_size_known_at_compile_time_gets_the_same_class, fixed)
ON_EVERY_POOL(blocks_are_zeroed_when_asked, zeroed)
ON_EVERY_POOL(krealloc_keeps_contents_zeroes_and_pool, resized)
ON_EVERY_POOL(a_resized_block_is_aligned_as_a_new_one, realigned)
ON_EVERY_POOL(size_zero_and_absurd_sizes_change_nothing, nothing_and_too_much)
ON_EVERY_POOL(special_flags_are_passed_on, passed_on)
ON_EVERY_POOL(hard_and_soft_interrupts_allocate_and_free, interrupts)
ON_EVERY_POOL(another_cpu_may_free, freed_elsewhere)
ON_EVERY_POOL(kfree_rcu_waits_for_readers, freed_after_rcu)

static void every_call_accepts_kernel_memory(void)
{
	static DEFINE_SPINLOCK(lock);
	unsigned int i;

	for (i = 0; i < 9; i++) {
		size_t size = i % 3 ? 20000 : 100;
		u8 *p = i % 3 == 2 ? vmalloc(size) : kmalloc(size, GFP);

		if (!CHECK(p))
			return;
		memset(p, 3, size);
		CHECK(!np_owns(p) && np_ksize(p) >= size);
		if (i / 3 == 0) {
			p = np_krealloc(p, 3 * size, GFP);
			CHECK(p && !memchr_inv(p, 3, size));
			np_kfree(p);
		} else if (i / 3 == 1) {
			np_kfree_sensitive(p);
		} else {
			spin_lock_irq(&lock);
			np_kfree(p);
			spin_unlock_irq(&lock);
		}
	}
	np_kfree(NULL);
	np_kfree(ZERO_SIZE_PTR);
	np_kfree_sensitive(NULL);
	CHECK(!np_ksize(NULL) && !np_ksize(ZERO_SIZE_PTR));
	CHECK(!np_owns(NULL) && !np_owns(&i) && !np_owns((void *)-1L) && !np_owns(&lock));
	CHECK_EQ(stats_of(NULL).bad_frees, 0);
}

static void arrays_copies_and_rounding(void)
{
	size_t half = SIZE_MAX / 2 + 2;
	char *s = np_kstrdup("abc", GFP), *m = np_kmemdup("a\0c", 3, GFP);
	u64 *array = np_kcalloc(100, sizeof(*array), GFP);
	unsigned int i;

	OPTIMIZER_HIDE_VAR(half);
	CHECK(!np_kmalloc_array(half, 2, GFP) && !np_kvcalloc(2, half, GFP));
	CHECK(s && !strcmp(s, "abc") && m && !memcmp(m, "a\0c", 3) && array && !array[99]);
	CHECK(!np_kstrdup(NULL, GFP) && np_kmemdup("", 0, GFP) == ZERO_SIZE_PTR);
	np_kfree(s);
	np_kfree(m);
	np_kfree(array);

	CHECK(!np_kmalloc_size_roundup(0) && np_kmalloc_size_roundup(SIZE_MAX) == SIZE_MAX);
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		void *p = np_kmalloc_node(sizes[i], GFP, i % 2 ? -7 : MAX_NUMNODES);

		CHECK(p && (!np_owns(p) || np_ksize(p) == np_kmalloc_size_roundup(sizes[i])));
		np_kfree(p);
	}
}

#ifndef __counted_by
#define __counted_by(...)
#endif

#if defined(__set_flex_counter) && __has_builtin(__builtin_counted_by_ref)
#define SETS_COUNT	true
#else
#define SETS_COUNT	false
#endif

struct typed {
	u64 head[3];
	u32 count;
	u32 items[] __counted_by(count);
};

#define CHECK_TYPED(call, bytes, zeroed) do {						\
	np_kfree(memset(np_kmalloc(bytes, GFP), 0xa5, bytes));				\
	BUILD_BUG_ON(!__same_type(call, struct typed *));				\
	check_typed(call, bytes, zeroed);						\
} while (0)

static void check_typed(struct typed *p, size_t bytes, bool zeroed)
{
	if (CHECK(np_owns(p)))
		CHECK(np_ksize(p) == np_kmalloc_size_roundup(bytes) && !(zeroed && p->head[1]));
	np_kfree(p);
}

static void typed_forms_size_zero_and_default_their_flags(void)
{
	size_t one = sizeof(struct typed), absurd = SIZE_MAX / 4 + 2, count = 99;
	struct typed *p;

	CHECK_TYPED(np_kmalloc_obj(*p), one, false);
	CHECK_TYPED(np_kzalloc_obj(struct typed), one, true);
	CHECK_TYPED(np_kvmalloc_obj(*p, GFP_ATOMIC), one, false);
	CHECK_TYPED(np_kvzalloc_obj(*p), one, true);
	CHECK_TYPED(np_kmalloc_objs(*p, 50), 50 * one, false);
	CHECK_TYPED(np_kzalloc_objs(*p, 50, GFP_NOFS), 50 * one, true);
	CHECK_TYPED(np_kvmalloc_objs(struct typed, 50), 50 * one, false);
	CHECK_TYPED(np_kvzalloc_objs(*p, 50), 50 * one, true);
	CHECK_TYPED(np_kmalloc_flex(*p, items, 100), one + 400, false);
	CHECK_TYPED(np_kzalloc_flex(struct typed, items, 100), one + 400, true);
	CHECK_TYPED(np_kvmalloc_flex(*p, items, 100, GFP), one + 400, false);
	CHECK_TYPED(np_kvzalloc_flex(*p, items, ++count), one + 400, true);
	CHECK_EQ(count, 100);

	p = np_kmalloc_obj(*p, GFP_KERNEL_ACCOUNT);
	CHECK(p && !np_owns(p));
	np_kfree(p);
	p = np_kzalloc_flex(*p, items, 7);
	CHECK(p && p->count == (SETS_COUNT ? 7 : 0));
	np_kfree(p);
	OPTIMIZER_HIDE_VAR(absurd);
	CHECK(!np_kmalloc_objs(u32, absurd) && !np_kvzalloc_flex(*p, items, absurd));
}

static void a_flexible_struct_is_aligned_for_its_type(void)
{
	struct { int count; u8 bytes[]; } __aligned(64) *p[8];
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(p); i++) {
		p[i] = np_kmalloc_flex(*p[i], bytes, 70);
		CHECK(p[i] && IS_ALIGNED((unsigned long)p[i], 64));
	}
	np_kfree_bulk(ARRAY_SIZE(p), (void **)p);
}

static void growth_by_small_steps_moves_once_a_doubling(void)
{
	void *p = np_pool_alloc(POOL(), SZ_1K, GFP);

	p = np_krealloc(p, SZ_1K + 1, GFP);
	CHECK_EQ(np_ksize(p), SZ_2K);
	p = np_krealloc(p, SZ_4K + 1, GFP);
	CHECK_EQ(np_ksize(p), SZ_4K + SZ_1K);
	np_kfree(p);
}

/* The pool does not clear memory that the kernel has just cleared. Mix that with used memory. */
static void clearing_tells_new_memory_from_used(void)
{
	struct np_pool *pool = POOL(.chunk_size = SZ_1M, .trim_interval = 100);
	static void *blocks[300];
	struct rnd_state rnd;
	unsigned int i, slot;

	prandom_seed_state(&rnd, 1);
	for (i = 0; i < 6000; i++) {
		size_t size = 5 << np_random_below(&rnd, 6) * 2;

		slot = np_random_below(&rnd, ARRAY_SIZE(blocks));
		np_kfree(blocks[slot]);
		blocks[slot] = np_pool_alloc(pool, size, GFP | __GFP_ZERO);
		if (!CHECK(blocks[slot] && !memchr_inv(blocks[slot], 0, size)))
			break;
		memset(blocks[slot], 0xa5, size);
		if (i % 1000 == 999) {
			np_kfree_bulk(ARRAY_SIZE(blocks), blocks);
			memset(blocks, 0, sizeof(blocks));
		}
		if (i % 2000 == 1999)
			np_pool_trim(pool);
	}
}

/* Under init_on_free an allocation clears only the canary, so no other may be left in it. */
static void memory_that_changes_its_class_comes_back_zero(void)
{
	static const size_t turns[] = {
		16, SZ_64K, 48, 7000, 40000, 200, SZ_256K, SZ_32K, SZ_256K,
	};
	enum np_memory memory;
	unsigned int i;

	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++) {
		struct np_pool *pool = POOL(.memory = memory, .chunk_size = SZ_256K,
					    .reserve = SZ_256K, .limit = SZ_256K);

		for (i = 0; i < ARRAY_SIZE(turns); i++) {
			void *chain = NULL, **p;

			while ((p = np_pool_alloc(pool, turns[i], GFP | __GFP_ZERO))) {
				CHECK(!memchr_inv(p, 0, turns[i]));
				memset(p, 0xa5, turns[i]);
				*p = chain;
				chain = p;
			}
			CHECK(chain);
			chain_free(&chain);
		}
	}
}

static void bulk_gives_all_or_nothing(void)
{
	static void *blocks[700];
	size_t i, n = ARRAY_SIZE(blocks), pass;

	for (pass = 0; pass < 2; pass++) {
		if (!CHECK_EQ(np_kmalloc_bulk(48, GFP | __GFP_ZERO, n, blocks), n))
			return;
		for (i = 0; i < n; i++) {
			CHECK(!memchr_inv(blocks[i], 0, 48));
			memset(blocks[i], 0xff, 48);
		}
		np_kfree(blocks[5]);
		np_kfree(blocks[6]);
		blocks[5] = NULL;
		blocks[6] = kmalloc(48, GFP);
		np_kfree_bulk(n, blocks);
	}
	/* Ask for more than the machine has, unless it is too large for that. */
	if (totalram_pages() < n * (SZ_4M / PAGE_SIZE))
		CHECK(!np_kmalloc_bulk(SZ_4M, GFP_NOWAIT | __GFP_NOWARN, n, blocks));
	CHECK_EQ(stats_of(NULL).in_use, 0);
}

static void kvmalloc_is_direct_while_that_is_cheap(void)
{
	size_t size = KMALLOC_MAX_SIZE + SZ_8M + 1;
	void *small = np_kvzalloc(5000, GFP), *large = np_kvzalloc(size, GFP);

	CHECK(small && !is_vmalloc_addr(small) && !memchr_inv(small, 0, 5000));
	CHECK(large && is_vmalloc_addr(large) && !memchr_inv(large, 0, size));
	CHECK_EQ(np_owns(small), direct_is_pooled());
	CHECK(!np_owns(large));
	np_kvfree(small);
	np_kvfree(large);
}

static void sensitive_and_init_on_free_clear_the_block(void)
{
	struct np_pool *pool = POOL();
	unsigned int sensitive;
	size_t size;

	if (IS_ENABLED(CONFIG_KASAN)) {
		skip("reads freed memory");
		return;
	}
	for (size = 16; size < SZ_64K; size += size / 2) {
		for (sensitive = 0; sensitive < 2; sensitive++) {
			u8 *p = np_pool_alloc(pool, size, GFP);
			size_t usable = np_ksize(p);

			if (!CHECK(p))
				return;
			memset(p, 0xa5, usable);
			(sensitive ? np_kfree_sensitive : np_kfree)(p);
			/* The first word is the free canary. */
			CHECK(!memchr_inv(p + 8, sensitive || want_init_on_free() ? 0 : 0xa5,
					  usable - 8));
		}
	}
}

static void the_smallest_direct_block_is_what_dma_needs(void)
{
	size_t smallest = max_t(size_t, dma_get_cache_alignment(), 16);
	struct np_pool *pool = POOL();
	unsigned int i;
	void *p[4];

	for (i = 0; i < ARRAY_SIZE(p); i++) {
		p[i] = np_pool_alloc(pool, 1, GFP);
		CHECK_EQ(np_ksize(p[i]), smallest);
		CHECK(IS_ALIGNED((unsigned long)p[i], smallest));
	}
	np_kfree_bulk(ARRAY_SIZE(p), p);
}

static void a_caller_that_must_not_spin_never_grows_the_pool(void)
{
#ifdef NP_HAVE_ALLOW_SPINNING
	gfp_t gfp = __GFP_NOWARN | __GFP_ZERO;
	struct np_pool *pool = POOL();
	void *p = np_pool_alloc(pool, 200, gfp), *chain = NULL;
	unsigned int i;

	CHECK(!np_owns(p) && !stats_of(pool).held && stats_of(pool).passed_on == 1);
	np_kfree(p);

	/* Such a caller can use the whole reserve, and is refused at the limit. */
	pool = POOL(.reserve = SZ_256K, .limit = SZ_256K);
	np_kfree(memset(np_pool_alloc(pool, SZ_256K, GFP), 0xa5, SZ_256K));
	np_pool_trim(pool);
	p = np_pool_alloc(pool, SZ_64K, gfp);
	CHECK(np_owns(p) && !memchr_inv(p, 0, SZ_64K));
	CHECK_EQ(chain_fill(&chain, pool, SZ_64K, gfp, 10), 3);
	chain_free(&chain);
	np_kfree(p);

	/* It is refused below the limit too, since a passed-on block would escape the limit. */
	CHECK(!np_pool_alloc(POOL(.limit = SZ_1M), SZ_64K, gfp));

	/* The pool's only block is in the caller's cache, and that cache is due for a trim. */
	pool = POOL(.reserve = SZ_64K, .limit = SZ_64K, .cache_bytes = SZ_64K, .trim_interval = 10);
	np_kfree(np_pool_alloc(pool, SZ_64K, GFP));
	for (i = 0; i < 100; i++)
		np_kfree(np_pool_alloc(pool, SZ_64K, gfp));
	CHECK_EQ(stats_of(pool).failures, 0);
#else
	skip("this kernel has no such rule");
#endif
}

static void the_network_stack_takes_no_page_references(void)
{
	void *direct = np_pool_alloc(POOL(), SZ_64K, GFP), *heap;
	size_t offset;

	CHECK(direct && !sendpage_ok(virt_to_page(direct + SZ_8K)));
	np_kfree(direct);
	heap = np_pool_alloc(POOL(.memory = NP_MEMORY_HEAP), SZ_64K, GFP);
	CHECK(heap && !sendpage_ok(vmalloc_to_page(heap + SZ_8K)));
	np_kfree(heap);
	/* This one is made of pageblocks, and then of single pages. */
	heap = np_pool_alloc(POOL(.memory = NP_MEMORY_HEAP), PMD_SIZE + SZ_8M + SZ_64K, GFP);
	for (offset = 0; CHECK(heap) && offset < np_ksize(heap); offset += 7 * PAGE_SIZE)
		CHECK(!sendpage_ok(vmalloc_to_page(heap + offset)));
	np_kfree(heap);
}

const struct test_case contract_cases[] = {
	CASE(blocks_are_aligned_and_usable),
	CASE(a_size_known_at_compile_time_gets_the_same_class),
	CASE(blocks_are_zeroed_when_asked),
	CASE(krealloc_keeps_contents_zeroes_and_pool),
	CASE(a_resized_block_is_aligned_as_a_new_one),
	CASE(a_passed_on_block_keeps_its_pools_alignment),
	CASE(the_smallest_direct_block_is_what_dma_needs),
	CASE(size_zero_and_absurd_sizes_change_nothing),
	CASE(special_flags_are_passed_on),
	CASE(only_flags_that_a_pool_honours_are_served),
	CASE(a_caller_that_must_not_spin_never_grows_the_pool),
	CASE(hard_and_soft_interrupts_allocate_and_free),
	CASE(another_cpu_may_free),
	CASE(kfree_rcu_waits_for_readers),
	CASE(every_call_accepts_kernel_memory),
	CASE(arrays_copies_and_rounding),
	CASE(typed_forms_size_zero_and_default_their_flags),
	CASE(a_flexible_struct_is_aligned_for_its_type),
	CASE(growth_by_small_steps_moves_once_a_doubling),
	CASE(clearing_tells_new_memory_from_used),
	CASE(memory_that_changes_its_class_comes_back_zero),
	CASE(bulk_gives_all_or_nothing),
	CASE(kvmalloc_is_direct_while_that_is_cheap),
	CASE(sensitive_and_init_on_free_clear_the_block),
	CASE(the_network_stack_takes_no_page_references),
	{}
};
