// SPDX-License-Identifier: GPL-2.0-only
/* A pool's settings: their defaults, and what is refused. */

#include <linux/cpumask.h>
#include <linux/log2.h>
#include <linux/nodemask.h>
#include <linux/string.h>

#include "base/compat.h"
#include "pool/pool.h"

#define NAME_CHARS	"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
#define KNOWN_FLAGS	(NP_POOL_NO_CACHE | NP_POOL_NO_INIT | NP_POOL_WHOLE_CHUNKS | NP_POOL_ACCOUNT)

/*
 * By default there is an arena for each CPU of a node, up to this many. Caches take an
 * arena's lock seldom, and each further arena keeps partly used chunks of its own.
 */
#define MAX_DEFAULT_ARENAS	8UL

/*
 * By default, neither a full-sized chunk in every arena nor all caches together may exceed
 * this fraction of memory. It only matters on a small machine with many CPUs.
 */
#define MEMORY_DIVISOR		16

/*
 * By default, all caches together get this fraction of a reserve or a limit. An atomic
 * caller must flush them all before it is refused a reserve, and cannot reach them at a
 * limit.
 */
#define BOUND_DIVISOR		4

/*
 * The range of the default cache_bytes: from a few blocks of the common sizes, to a few of
 * the largest.
 */
#define MIN_DEFAULT_CACHE	SZ_32K
#define MAX_DEFAULT_CACHE	SZ_16M

/* Netty's defaults; for the buddy layout, those of the releases that had it. */
#define DEFAULT_PAGE_SIZE	SZ_8K
#define DEFAULT_CHUNK_SIZE	SZ_4M
#define DEFAULT_BUDDY_CHUNK	SZ_16M
#define DEFAULT_TINY_CACHE	512
#define DEFAULT_SMALL_CACHE	256
#define DEFAULT_NORMAL_CACHE	64
#define DEFAULT_TRIM_INTERVAL	8192

/* Every class of a default chunk is cached, since the largest are where kmalloc is slowest. */
#define DEFAULT_MAX_CACHED	SZ_4M

/*
 * A load that pauses for less than this keeps its memory. A shorter time would make more
 * loads rebuild their chunks, and a longer one would keep a peak's memory for longer.
 */
#define DEFAULT_IDLE_MS		5000

const char * const np_memory_names[] = {
	[NP_MEMORY_DIRECT] = "direct",
	[NP_MEMORY_HEAP] = "heap",
};

const char * const np_layout_names[] = {
	[NP_LAYOUT_RUNS] = "runs",
	[NP_LAYOUT_BUDDY] = "buddy",
	[NP_LAYOUT_UNPOOLED] = "unpooled",
	[NP_LAYOUT_ADAPTIVE] = "adaptive",
};

static bool valid_name(const char *name)
{
	size_t len = name ? strnlen(name, NP_NAME_SIZE) : 0;

	if (len && len < NP_NAME_SIZE && strspn(name, NAME_CHARS) == len)
		return true;
	pr_err("name \"%*pE\" is not allowed: use 1 to %d of A-Z, a-z, 0-9, _ and -\n",
	       name ? (int)strnlen(name, 2 * NP_NAME_SIZE) : 0, name ?: "", NP_NAME_SIZE - 1);
	return false;
}

static bool check(const struct np_pool_config *config, const char *field, size_t value,
		  size_t min, size_t max, bool power_of_two)
{
	if (value >= min && value <= max && (!power_of_two || is_power_of_2(value)))
		return true;
	pr_err("pool %s: %s %zu is not allowed: use %s%zu to %zu\n", config->name, field, value,
	       power_of_two ? "a power of two from " : "", min, max);
	return false;
}

#define check_range(c, field, min, max)	check(c, #field, (c)->field, min, max, false)
#define check_power(c, field, min, max)	check(c, #field, (c)->field, min, max, true)

static size_t largest_chunk(const struct np_pool_config *c)
{
	if (c->memory == NP_MEMORY_HEAP)
		return NP_MAX_CHUNK;
	return min_t(size_t, KMALLOC_MAX_SIZE, NP_MAX_CHUNK);
}

static bool resolve_geometry(struct np_pool_config *c)
{
	bool buddy_heap = c->layout == NP_LAYOUT_BUDDY && c->memory == NP_MEMORY_HEAP;
	size_t chunk_size = buddy_heap ? DEFAULT_BUDDY_CHUNK : DEFAULT_CHUNK_SIZE;
	size_t largest = largest_chunk(c);

	c->page_size = c->page_size ?: max_t(size_t, DEFAULT_PAGE_SIZE, PAGE_SIZE);
	c->chunk_size = c->chunk_size ?: min(chunk_size, largest);
	c->align = c->align ?: NP_QUANTUM;

	return check_power(c, page_size, SZ_4K, largest) &&
	       check_power(c, chunk_size, max_t(size_t, c->page_size, PAGE_SIZE),
			       min_t(u64, (u64)c->page_size << NP_MAX_CHUNK_ORDER, largest)) &&
	       check_power(c, align, 1, c->page_size);
}

static bool resolve_bounds(struct np_pool_config *c)
{
	size_t least = max_t(size_t, c->page_size, PAGE_SIZE);

	if (c->layout == NP_LAYOUT_UNPOOLED && (c->limit || c->reserve)) {
		pr_err("pool %s: %s %zu is not allowed: use 0, as an unpooled pool holds nothing\n",
		       c->name, c->limit ? "limit" : "reserve", c->limit ?: c->reserve);
		return false;
	}
	/* The reserve is taken in whole pages, and must fit the limit then too. */
	return (!c->limit || check_range(c, limit, least, SIZE_MAX)) &&
	       check_range(c, reserve, 0, round_down(c->limit ?: SIZE_MAX, least));
}

static unsigned int default_arenas(const struct np_pool_config *c)
{
	unsigned long cpus = DIV_ROUND_UP(num_present_cpus(), num_node_state(N_CPU) ?: 1);
	unsigned long node_pages = totalram_pages() / num_node_state(N_NORMAL_MEMORY);

	return clamp(min(cpus, node_pages / MEMORY_DIVISOR / (c->chunk_size >> PAGE_SHIFT)), 1UL,
		     MAX_DEFAULT_ARENAS);
}

static size_t default_cache_bytes(const struct np_pool_config *c)
{
	unsigned long pages = totalram_pages() / MEMORY_DIVISOR;
	size_t bound = c->reserve ?: c->limit;

	if (bound)
		pages = min_t(unsigned long, pages, (bound >> PAGE_SHIFT) / BOUND_DIVISOR);
	return clamp_t(u64, (u64)(pages / num_present_cpus()) << PAGE_SHIFT, MIN_DEFAULT_CACHE,
		       MAX_DEFAULT_CACHE);
}

static bool resolve_caches(struct np_pool_config *c)
{
	c->arenas = c->arenas ?: default_arenas(c);
	c->tiny_cache = c->tiny_cache ?: DEFAULT_TINY_CACHE;
	c->small_cache = c->small_cache ?: DEFAULT_SMALL_CACHE;
	c->normal_cache = c->normal_cache ?: DEFAULT_NORMAL_CACHE;
	c->max_cached_size = c->max_cached_size ?: DEFAULT_MAX_CACHED;
	c->cache_bytes = c->cache_bytes ?: default_cache_bytes(c);
	c->trim_interval = c->trim_interval ?: DEFAULT_TRIM_INTERVAL;
	c->idle_ms = c->idle_ms ?: DEFAULT_IDLE_MS;

	return check_range(c, arenas, 1, NP_MAX_ARENAS) &&
	       check_range(c, tiny_cache, 1, NP_MAX_CACHE_DEPTH) &&
	       check_range(c, small_cache, 1, NP_MAX_CACHE_DEPTH) &&
	       check_range(c, normal_cache, 1, NP_MAX_CACHE_DEPTH) &&
	       check_range(c, max_cached_size, NP_QUANTUM, SIZE_MAX) &&
	       check_range(c, cache_bytes, NP_QUANTUM, SIZE_MAX) &&
	       check_range(c, idle_ms, 1, INT_MAX);
}

/* Fill in the defaults, or log the first setting that is refused and return -EINVAL. */
int np_config_resolve(struct np_pool_config *c)
{
	bool valid = valid_name(c->name) &&
		     check_range(c, memory, 0, ARRAY_SIZE(np_memory_names) - 1) &&
		     check_range(c, layout, 0, ARRAY_SIZE(np_layout_names) - 1) &&
		     check_range(c, flags, 0, KNOWN_FLAGS) &&
		     resolve_geometry(c) && resolve_bounds(c) && resolve_caches(c);

	return valid ? 0 : -EINVAL;
}
