// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"
#include "memory/page_map.h"
#include "random.h"

#define CHUNK	SZ_512K
#define LIVE	600

struct geometry {
	const char *name;
	const struct np_layout_ops *layout;
	size_t page_size;
};

static const struct geometry geometries[] = {
	{ "runs", &np_runs_layout, 2 * PAGE_SIZE },
	{ "runs-least-page", &np_runs_layout, PAGE_SIZE },
	{ "runs-large-page", &np_runs_layout, SZ_64K },
	{ "buddy", &np_buddy_layout, 2 * PAGE_SIZE },
	{ "buddy-least-page", &np_buddy_layout, PAGE_SIZE },
	{ "buddy-large-page", &np_buddy_layout, SZ_64K },
};

KUNIT_ARRAY_PARAM_DESC(geometry, geometries, name);

/* The model is the list of blocks that are allocated, each filled with its own index. */
struct model {
	struct np_fixture *f;
	struct { u8 *p; size_t size, span; } live[LIVE];
	struct rnd_state rnd;
};

static void *alloc_block(struct kunit *test, size_t size)
{
	struct np_fixture *f = test->priv;
	unsigned int cls = np_class_of(&f->pool.classes, size);
	void *p = NULL;

	if (!np_arena_alloc(f->arena, cls, &p, 1, NULL)) {
		np_fixture_add_chunk(test, CHUNK);
		KUNIT_ASSERT_EQ(test, np_arena_alloc(f->arena, cls, &p, 1, NULL), 1);
	}
	return p;
}

static size_t purge_all(struct np_fixture *f)
{
	size_t purged = np_arena_purge(f->arena, SIZE_MAX, 0);

	np_release_all(&f->pool);
	return purged;
}

static void model_alloc(struct kunit *test, struct model *m, unsigned int i, size_t size)
{
	u8 *p = alloc_block(test, size);
	struct np_chunk *chunk = np_page_map_find(p);
	const struct np_page_tag *tag = np_chunk_tag(chunk, p);

	size = m->f->pool.classes.class[tag->cls].size;
	KUNIT_ASSERT_PTR_EQ(test, np_page_map_find(p + size - 1), chunk);
	m->live[i].p = p;
	m->live[i].size = size;
	m->live[i].span = m->f->pool.classes.class[tag->cls].kind == NP_NORMAL ? size :
			  np_slot_stride(size, tag->length << chunk->page_shift);
	np_kasan_allow(p, size, size);
	memset(p, i, size);
}

static void model_free(struct kunit *test, struct model *m, unsigned int i)
{
	void *p = m->live[i].p;
	size_t size;

	if (!p)
		return;
	KUNIT_ASSERT_NULL(test, memchr_inv(p, (u8)i, m->live[i].size));
	KUNIT_ASSERT_PTR_EQ(test, np_chunk_block_at(np_page_map_find(p), p, &size), p);
	np_arena_free(&p, 1);
	m->live[i].p = NULL;
}

/* Every page that a block touches is ours, and no other page is. */
static void compare(struct kunit *test, struct model *m)
{
	unsigned long pfn, pages = 0;
	struct xarray touched;
	unsigned int i;

	xa_init(&touched);
	for (i = 0; i < LIVE; i++) {
		u8 *p = m->live[i].p, *at;

		for (at = PTR_ALIGN_DOWN(p, PAGE_SIZE); p && at < p + m->live[i].span;
		     at += PAGE_SIZE) {
			pfn = page_to_pfn(virt_to_page(at));
			KUNIT_EXPECT_PTR_EQ(test, np_page_map_find(at), np_page_map_find(p));
			pages += !xa_insert(&touched, pfn, xa_mk_value(1), GFP_KERNEL);
		}
	}
	xa_destroy(&touched);
	np_release_all(&m->f->pool);
	KUNIT_ASSERT_EQ(test, np_pool_held(&m->f->pool), pages * PAGE_SIZE);
	KUNIT_ASSERT_EQ(test, m->f->arena->held, pages * PAGE_SIZE);
}

static void holes_agree_with_a_list_of_blocks(struct kunit *test)
{
	const struct geometry *geometry = test->param_value;
	struct model *m = np_test_zalloc(test, sizeof(*m));
	struct np_fixture *f = test->priv;
	unsigned int round, i, cls;
	long metadata;

	np_fixture_reshape(test, geometry->layout, geometry->page_size);
	m->f = f;
	metadata = atomic_long_read(&f->pool.metadata);
	prandom_seed_state(&m->rnd, geometry - geometries);

	for (round = 0; round < 12; round++) {
		size_t favourite = np_random_size(&m->rnd, 14);

		for (i = 0; i < LIVE; i++)
			if (!m->live[i].p)
				model_alloc(test, m, i,
					    i % 2 ? favourite : np_random_size(&m->rnd, 16));
		for (i = 0; i < LIVE; i++)
			if (np_random_below(&m->rnd, 2 + round))
				model_free(test, m, i);
		purge_all(f);
		compare(test, m);

		/* From here on pages go as their blocks do, unless their chunk was full. */
		for (i = 0; i < LIVE; i++)
			if (!np_random_below(&m->rnd, 3))
				model_free(test, m, i);
		if (f->arena->held_purged != f->arena->held)
			purge_all(f);
		compare(test, m);
	}

	for (i = 0; i < LIVE; i++)
		model_free(test, m, i);
	purge_all(f);
	np_for_each_class(cls, &f->pool.classes) {
		KUNIT_EXPECT_EQ(test, f->arena->class[cls].subpages, 0);
		KUNIT_EXPECT_TRUE(test, list_empty(&f->arena->class[cls].partial));
	}
	KUNIT_EXPECT_EQ(test, np_arena_free_bytes(f->arena) + f->arena->held_purged, 0);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->pool.metadata), metadata);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->pool.bad_frees), 0);
}

static void free_slots_beside_a_survivor_are_used_again(struct kunit *test)
{
	void *blocks[] = { alloc_block(test, 64), NULL };

	KUNIT_EXPECT_EQ(test, purge_all(test->priv), CHUNK - PAGE_SIZE);
	blocks[1] = alloc_block(test, 64);
	KUNIT_EXPECT_PTR_EQ(test, virt_to_page(blocks[1]), virt_to_page(blocks[0]));
	KUNIT_EXPECT_EQ(test, np_arena_free(blocks, 2), PAGE_SIZE);
}

static void a_slot_that_lost_a_page_cannot_be_freed(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *p = alloc_block(test, 48), *lost;
	size_t stride = np_slot_stride(48, SZ_8K);

	if (PAGE_SIZE != SZ_4K)
		kunit_skip(test, "the subpage is one kernel page");
	purge_all(f);
	lost = p + rounddown(SZ_4K, stride);
	np_arena_free(&lost, 1);
	KUNIT_EXPECT_EQ(test, atomic_long_read(&f->pool.bad_frees), 1);
	np_arena_free(&p, 1);
}

static void a_skipped_slot_keeps_no_page(struct kunit *test)
{
	void **blocks = np_test_zalloc(test, LIVE * sizeof(*blocks));
	struct np_fixture *f = test->priv;
	unsigned int i;

	for (i = 0; i < LIVE; i++)
		blocks[i] = alloc_block(test, i % 2 ? 96 : 192);
	purge_all(f);
	np_arena_free(blocks + 1, LIVE - 1);
	KUNIT_EXPECT_EQ(test, f->arena->held, PAGE_SIZE);
	np_arena_free(blocks, 1);
}

static void metadata_shrinks_with_the_chunk(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void **blocks = np_test_zalloc(test, 256 * sizeof(*blocks));
	long before = atomic_long_read(&f->pool.metadata);
	unsigned int i;

	np_fixture_add_chunk(test, SZ_4M);
	for (i = 0; i < 256; i++)
		blocks[i] = alloc_block(test, SZ_8K);
	purge_all(f);
	KUNIT_EXPECT_LE(test, atomic_long_read(&f->pool.metadata) - before, SZ_16K + SZ_1K);
	KUNIT_EXPECT_EQ(test, np_arena_purgeable(f->arena), 0);
	KUNIT_EXPECT_NULL(test, np_chunk_lists_next(&f->arena->lists, 0, NP_QPURGE_DONE));

	np_arena_free(blocks + 1, 255);
	KUNIT_EXPECT_GT(test, np_arena_purgeable(f->arena), 0);
	purge_all(f);
	KUNIT_EXPECT_LE(test, atomic_long_read(&f->pool.metadata) - before, 768);
	np_arena_free(blocks, 1);
}

static void compacting_frees_a_large_table_to_the_page_allocator(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_fixture_add_chunk(test, PAGE_SIZE * NP_QUANTUM * BITS_PER_BYTE);
	struct page *table = virt_to_head_page(chunk->slot_maps);
	void *survivor;

	KUNIT_ASSERT_FALSE(test, PageSlab(table));
	get_page(table);
	survivor = alloc_block(test, 256);
	purge_all(f);
	KUNIT_EXPECT_EQ(test, page_ref_count(table), 1);
	put_page(table);
	np_arena_free(&survivor, 1);
}

static void a_chunk_whose_sweep_is_left_undone_still_goes(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_fixture_add_chunk(test, SZ_4M);
	void *blocks[] = { alloc_block(test, 48), alloc_block(test, 20 * SZ_1K) };
	unsigned long flags;

	spin_lock_irqsave(&f->arena->lock, flags);
	KUNIT_EXPECT_TRUE(test, np_arena_purge_step(f->arena, chunk));
	np_arena_unlock(f->arena, flags);
	np_arena_free(blocks, 2);
	KUNIT_EXPECT_EQ(test, f->arena->held, 0);
}

static unsigned int queued_pieces(struct np_fixture *f)
{
	struct llist_node *node;
	unsigned int pieces = 0;

	llist_for_each(node, READ_ONCE(f->pool.deferred_pages.first))
		pieces++;
	return pieces;
}

static void neighbouring_pages_go_back_together(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	void *p;

	if (want_init_on_free() || IS_ENABLED(CONFIG_MEM_ALLOC_PROFILING))
		kunit_skip(test, "this kernel gets smaller pieces");
	p = alloc_block(test, SZ_64K);
	np_work_stop(&f->pool.release_work);
	np_arena_purge(f->arena, SIZE_MAX, 0);
	np_arena_free(&p, 1);
	/* 64, 128 and 256 KiB beside the block, and then its own. */
	KUNIT_EXPECT_EQ(test, queued_pieces(f), 4);
}

static void a_page_that_someone_holds_outlives_its_piece(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	struct page *page = np_chunk_kernel_page(np_fixture_add_chunk(test, CHUNK), 5);

	page_ref_inc(page);
	KUNIT_EXPECT_EQ(test, purge_all(f), CHUNK);
	KUNIT_ASSERT_EQ(test, page_ref_count(page), 1);
	KUNIT_EXPECT_FALSE(test, np_page_is_biased(page - 1) || np_page_is_biased(page + 1));
	put_page(page);
}

static struct kunit_case cases[] = {
	KUNIT_CASE_PARAM_ATTR(holes_agree_with_a_list_of_blocks, geometry_gen_params,
			      { .speed = KUNIT_SPEED_SLOW }),
	KUNIT_CASE(free_slots_beside_a_survivor_are_used_again),
	KUNIT_CASE(a_slot_that_lost_a_page_cannot_be_freed),
	KUNIT_CASE(a_skipped_slot_keeps_no_page),
	KUNIT_CASE(metadata_shrinks_with_the_chunk),
	KUNIT_CASE(compacting_frees_a_large_table_to_the_page_allocator),
	KUNIT_CASE(a_chunk_whose_sweep_is_left_undone_still_goes),
	KUNIT_CASE(neighbouring_pages_go_back_together),
	KUNIT_CASE(a_page_that_someone_holds_outlives_its_piece),
	{}
};

static struct kunit_suite suite = {
	.name = "holes", .init = np_fixture_init, .exit = np_fixture_exit, .test_cases = cases,
};

kunit_test_suite(suite);
