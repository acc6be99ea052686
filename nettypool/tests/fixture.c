// SPDX-License-Identifier: GPL-2.0-only

#include "fixture.h"

KUNIT_DEFINE_ACTION_WRAPPER(kvfree_action, kvfree, const void *);

/* Zeroed memory that lasts as long as the test. */
void *np_test_zalloc(struct kunit *test, size_t size)
{
	void *p = kvzalloc(size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, p);
	KUNIT_ASSERT_EQ(test, kunit_add_action_or_reset(test, kvfree_action, p), 0);
	return p;
}

static void no_work(struct work_struct *work)
{
}

static int create_arena(struct np_fixture *f)
{
	f->depot = np_depot_create(&f->pool, NP_FIXTURE_DEPOT, 0);
	f->arena = f->depot ? np_arena_create(f->depot, 0, 0) : NULL;
	return f->arena ? 0 : -ENOMEM;
}

static void destroy_arena(struct np_fixture *f)
{
	np_arena_destroy(f->arena);
	np_depot_destroy(f->depot);
}

int np_fixture_init(struct kunit *test)
{
	struct np_fixture *f = np_test_zalloc(test, sizeof(*f));

	strscpy(f->pool.name, "kunit", sizeof(f->pool.name));
	f->pool.limit = SIZE_MAX;
	refcount_set(&f->pool.refs, 1);
	np_release_init(&f->pool);
	np_work_init(&f->pool.work, no_work);
	np_classes_init(&f->pool.classes, &np_runs_layout, SZ_8K, SZ_4M, NP_QUANTUM);
	f->pool.layout = &np_runs_layout;
	f->pool.memory = &np_split_memory;
	f->pool.align = NP_QUANTUM;
	test->priv = f;
	return create_arena(f);
}

/* Every test must give back all that it took. */
void np_fixture_exit(struct kunit *test)
{
	struct np_fixture *f = test->priv;
	unsigned int cls;

	if (!f || !f->arena)
		return;
	np_for_each_class(cls, &f->pool.classes)
		np_depot_drain_class(f->depot, cls);
	np_arena_close(f->arena);
	np_work_stop(&f->pool.work);
	np_work_stop(&f->pool.release_work);
	np_release_all(&f->pool);
	KUNIT_EXPECT_EQ(test, np_pool_held(&f->pool), 0);
	KUNIT_EXPECT_EQ(test, refcount_read(&f->pool.refs), 1);
	destroy_arena(f);
}

/* Call before the first chunk is added. */
void np_fixture_reshape(struct kunit *test, const struct np_layout_ops *layout, size_t page_size)
{
	struct np_fixture *f = test->priv;

	destroy_arena(f);
	np_classes_init(&f->pool.classes, layout, page_size, SZ_4M, NP_QUANTUM);
	f->pool.layout = layout;
	KUNIT_ASSERT_EQ(test, create_arena(f), 0);
}

/* Likewise, once the next entry of the classes is filled in. */
void np_fixture_add_class(struct kunit *test)
{
	struct np_fixture *f = test->priv;

	destroy_arena(f);
	f->pool.classes.count++;
	KUNIT_ASSERT_EQ(test, create_arena(f), 0);
}

struct np_chunk *np_fixture_add_chunk(struct kunit *test, size_t size)
{
	struct np_fixture *f = test->priv;
	struct np_chunk *chunk = np_chunk_create(&f->pool, size, GFP_KERNEL, 0);

	KUNIT_ASSERT_NOT_NULL(test, chunk);
	KUNIT_ASSERT_TRUE(test, np_arena_add_chunk(f->arena, chunk, NP_NO_CLASS, NULL));
	return chunk;
}
