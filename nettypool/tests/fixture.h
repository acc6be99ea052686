/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_FIXTURE_H
#define _NP_FIXTURE_H

/* The most that its depot holds of a class. */
#define NP_FIXTURE_DEPOT	SZ_1M

/* The lower layers, set up in a pool that is never started. */

#include <kunit/test.h>

#include "arena/purge.h"
#include "memory/chunk.h"

/* Holds one arena with 8 KiB pages, the runs layout and direct memory. */
struct np_fixture {
	struct np_pool pool;
	struct np_depot *depot;
	struct np_arena *arena;
};

int np_fixture_init(struct kunit *test);
void np_fixture_exit(struct kunit *test);
void np_fixture_reshape(struct kunit *test, const struct np_layout_ops *layout, size_t page_size);
void np_fixture_add_class(struct kunit *test);
struct np_chunk *np_fixture_add_chunk(struct kunit *test, size_t size);
void *np_test_zalloc(struct kunit *test, size_t size);

#endif /* _NP_FIXTURE_H */
