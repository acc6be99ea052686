/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_COMBINATIONS_H
#define _NP_COMBINATIONS_H

/* The pools on which both the KUnit model tests and the selftests' contract tests run. */

#include <linux/nettypool.h>
#include <linux/sizes.h>

#include "default_page.h"

#define NP_ROW(what, layout_, memory_, ...) {					\
	.name = what "-" #layout_ "-" #memory_,					\
	.layout = NP_LAYOUT_##layout_, .memory = NP_MEMORY_##memory_, __VA_ARGS__ }

static const struct np_pool_config np_combinations[] __maybe_unused = {
	NP_ROW("default", RUNS, DIRECT),
	NP_ROW("default", RUNS, HEAP),
	NP_ROW("default", BUDDY, DIRECT),
	NP_ROW("default", BUDDY, HEAP),
	NP_ROW("default", UNPOOLED, DIRECT),
	NP_ROW("default", UNPOOLED, HEAP),
	NP_ROW("default", ADAPTIVE, DIRECT),
	NP_ROW("default", ADAPTIVE, HEAP),
	NP_ROW("no-cache", ADAPTIVE, DIRECT, .flags = NP_POOL_NO_CACHE),
	NP_ROW("no-cache", RUNS, DIRECT, .flags = NP_POOL_NO_CACHE),
	NP_ROW("no-cache", BUDDY, HEAP, .flags = NP_POOL_NO_CACHE),
	NP_ROW("whole", RUNS, DIRECT, .flags = NP_POOL_WHOLE_CHUNKS),
	NP_ROW("whole", BUDDY, DIRECT, .flags = NP_POOL_WHOLE_CHUNKS),
	NP_ROW("whole", ADAPTIVE, DIRECT, .flags = NP_POOL_WHOLE_CHUNKS),

	/* The extremes, together */
	NP_ROW("least", RUNS, DIRECT, .page_size = SZ_4K, .chunk_size = PAGE_SIZE,
	       .small_cache = 1),
	NP_ROW("least", RUNS, HEAP, .page_size = SZ_4K, .chunk_size = PAGE_SIZE, .cache_bytes = 16),
	NP_ROW("least", BUDDY, DIRECT, .page_size = SZ_4K, .chunk_size = PAGE_SIZE, .tiny_cache = 1,
	       .small_cache = 1, .normal_cache = 1),
	NP_ROW("least", BUDDY, HEAP, .page_size = SZ_4K, .chunk_size = PAGE_SIZE, .align = SZ_4K),
	NP_ROW("four-pages", RUNS, DIRECT, .chunk_size = 4 * NP_DEFAULT_PAGE, .arenas = 3,
	       .trim_interval = 1),
	NP_ROW("four-pages", BUDDY, HEAP, .chunk_size = 4 * NP_DEFAULT_PAGE, .arenas = 3,
	       .trim_interval = 1),
	NP_ROW("four-pages", ADAPTIVE, DIRECT, .chunk_size = 4 * NP_DEFAULT_PAGE, .arenas = 3,
	       .trim_interval = 1),
	NP_ROW("one-page", RUNS, DIRECT, .page_size = SZ_4M, .chunk_size = SZ_4M, .arenas = 1),
	NP_ROW("one-page", BUDDY, HEAP, .page_size = SZ_4M, .chunk_size = SZ_4M, .arenas = 1),
	NP_ROW("most-pages", RUNS, HEAP, .page_size = SZ_4K, .chunk_size = SZ_64M, .arenas = 1),
	NP_ROW("aligned", RUNS, DIRECT, .align = SZ_8K, .small_cache = 1, .normal_cache = 1),
	NP_ROW("aligned", RUNS, HEAP, .page_size = SZ_64K, .align = SZ_64K),
	NP_ROW("aligned", BUDDY, DIRECT, .page_size = SZ_64K, .align = SZ_64K),
	NP_ROW("aligned", BUDDY, HEAP, .align = SZ_8K),
	NP_ROW("aligned", ADAPTIVE, HEAP, .page_size = SZ_4K, .align = SZ_256),
	NP_ROW("aligned", UNPOOLED, DIRECT, .align = SZ_8K),
	NP_ROW("aligned", UNPOOLED, HEAP, .align = SZ_8K),
};

/* The alignment that a block of @size must have in a pool with @config. */
static inline size_t np_promised_alignment(const struct np_pool_config *config, size_t size)
{
	size_t natural = size & -size;

	if (config->memory == NP_MEMORY_HEAP)
		natural = min_t(size_t, natural, PAGE_SIZE);
	return max(natural, config->align);
}

/* Whether a block within a chunk has a class between the four fixed ones of its doubling. */
static inline bool np_is_learned_size(size_t usable)
{
	return usable > 7 * (usable & -usable);
}

#endif /* _NP_COMBINATIONS_H */
