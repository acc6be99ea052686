// SPDX-License-Identifier: GPL-2.0-only
/*
 * Checking a whole pool's accounts, for tests.
 *
 * Each count that a pool keeps as it goes is computed again from what it counts, and
 * compared. An arena is checked in one go, with interrupts disabled for a time that grows
 * with its size, so nothing in the module calls this. It is built in all the same, so
 * that the stress test checks the very module that users load.
 */

#include <linux/delay.h>
#include <linux/export.h>
#include <linux/slab.h>

#include "cache/capacity.h"
#include "memory/metadata.h"
#include "memory/page_map.h"
#include "stats/verify.h"

/* The shrinker may move memory even in a pool that nobody uses, so totals get several tries. */
#define TRIES		50
#define PAUSE_MS	20

struct check {
	struct np_pool *pool;
	const char *fault;	/* the first condition that did not hold, or NULL */

	/* What the chunks of the current arena add up to */
	struct {
		size_t held;
		size_t held_purged;
		size_t reserved;
		size_t free_bytes[2];
		unsigned long free_pages[2];
	} arena;
	struct {
		unsigned long allocated;
		unsigned long subpages;
		unsigned long partial;
	} class[NP_MAX_CLASSES + 1];

	/* What the parts of the pool add up to */
	struct {
		size_t held;
		size_t capacity;
		bool depot_bytes_differ;
		long in_use[NP_MAX_CLASSES + 1];
	} total;
};

static bool expect(struct check *c, bool holds, const char *condition)
{
	if (!holds && !c->fault)
		c->fault = condition;
	return holds;
}

#define EXPECT(c, condition)	expect(c, condition, #condition)

/* Whether the chunk still has all pages of the @size bytes at @p. */
static bool is_present(const struct np_chunk *chunk, const void *p, size_t size)
{
	unsigned long offset = p - chunk->extent.base, end = PFN_UP(offset + size);

	return !chunk->purged || find_next_zero_bit(chunk->present, end, PFN_DOWN(offset)) >= end;
}

/* Returns the bytes in its allocated blocks. */
static size_t check_subpage(struct check *c, const struct np_chunk *chunk,
			    const struct np_subpage *subpage, unsigned int cls)
{
	unsigned int slot, allocated = 0;

	EXPECT(c, bitmap_weight(subpage->free_map, subpage->slots) == subpage->nr_free);
	for (slot = 0; slot < subpage->slots; slot++) {
		bool present = is_present(chunk, subpage->base + slot * subpage->stride,
					  subpage->stride);

		if (test_bit(slot, subpage->free_map))
			EXPECT(c, present && !np_subpage_is_skipped(subpage, slot));
		else if (!np_subpage_is_skipped(subpage, slot))
			allocated += present;
	}
	c->class[cls].allocated += allocated;
	c->class[cls].subpages++;
	c->class[cls].partial += subpage->nr_free && chunk->list != NP_QSIDELINED;
	return (size_t)allocated * c->pool->classes.class[cls].size;
}

static void check_intact_chunk(struct check *c, const struct np_chunk *chunk)
{
	unsigned int page, pages, free = 0;
	size_t allocated = 0;

	for (page = 0; page < chunk->space->pages; page += pages) {
		const struct np_page_tag *tag = np_chunk_tag(chunk, np_chunk_address(chunk, page));
		const struct np_class *class = &c->pool->classes.class[tag->cls];

		pages = 1;
		if (tag->cls == NP_NO_CLASS) {
			free++;
		} else if (class->kind == NP_NORMAL) {
			pages = class->pages;
			allocated += class->size;
			c->class[tag->cls].allocated++;
		} else if (EXPECT(c, !tag->back && tag->length)) {
			pages = tag->length;
			allocated += check_subpage(c, chunk, &chunk->subpages[page], tag->cls);
		}
	}
	EXPECT(c, free == chunk->space->free);
	EXPECT(c, chunk->held == chunk->extent.size);
	EXPECT(c, chunk->free_bytes == chunk->held - allocated);
	EXPECT(c, np_chunk_fits_list(chunk));
}

static void check_purged_chunk(struct check *c, const struct np_chunk *chunk)
{
	const struct np_subpage *last = NULL;
	size_t present = 0, table_bytes = 0;
	unsigned long index;

	np_for_each_present(index, chunk) {
		const struct np_page *page = np_page(np_chunk_kernel_page(chunk, index));

		present += PAGE_SIZE;
		EXPECT(c, page->chunk == chunk);
		if (!page->subpage) {
			c->class[page->tag.cls].allocated++;
		} else if (page->subpage != last) {
			last = page->subpage;
			table_bytes += np_compact_size(last);
			check_subpage(c, chunk, last, page->tag.cls);
		}
	}
	EXPECT(c, present == chunk->held);
	EXPECT(c, table_bytes == chunk->live_table_bytes);
	EXPECT(c, chunk->list == (chunk->free_bytes ? NP_QPURGED : NP_QPURGE_DONE));
}

/* Check the chunks of one list, and add them up in @c->arena. */
static void check_list(struct check *c, const struct np_arena *arena, enum np_list i)
	__must_hold(&arena->lock)
{
	const struct np_chunk_list *list = &arena->lists.list[i];
	unsigned long chunks = 0, pages = 0, used_pages = 0;
	struct rb_node *node;
	u64 serves = 0;

	for (node = rb_first(&list->root); node; node = rb_next(node)) {
		const struct np_chunk *chunk = rb_entry(node, struct np_chunk, rb);

		EXPECT(c, chunk->arena == arena && chunk->list == i);
		EXPECT(c, chunk->serves == chunk->space->serves);
		if (chunk->purged)
			check_purged_chunk(c, chunk);
		else
			check_intact_chunk(c, chunk);

		chunks++;
		pages += chunk->space->pages;
		used_pages += chunk->space->pages - chunk->space->free;
		serves |= chunk->serves;
		c->arena.held += chunk->held;
		c->arena.held_purged += chunk->purged ? chunk->held : 0;
		c->arena.reserved += chunk->reserved ? chunk->held : 0;
		c->arena.free_bytes[chunk->reserved] += chunk->free_bytes;
		c->arena.free_pages[chunk->reserved] += chunk->space->free;
	}
	EXPECT(c, chunks == list->chunks && pages == list->pages && used_pages == list->used_pages);
	if (chunks)
		EXPECT(c,
		       serves == rb_entry(list->root.rb_node, struct np_chunk, rb)->subtree_serves);
}

static void check_arena_class(struct check *c, const struct np_arena_class *ac, unsigned int cls)
{
	const struct np_subpage *subpage;
	unsigned long partial = 0;

	list_for_each_entry(subpage, &ac->partial, link) {
		EXPECT(c, subpage->nr_free && !np_subpage_is_empty(subpage));
		partial++;
	}
	EXPECT(c, c->class[cls].allocated == ac->allocated);
	EXPECT(c, c->class[cls].subpages == ac->subpages);
	EXPECT(c, c->class[cls].partial == partial);
	c->total.in_use[cls] += ac->allocated;
}

static void check_arena(struct check *c, struct np_arena *arena)
{
	unsigned int i;

	memset(&c->arena, 0, sizeof(c->arena));
	memset(c->class, 0, sizeof(c->class));
	spin_lock_irq(&arena->lock);
	for (i = 0; i < NP_LISTS; i++)
		check_list(c, arena, i);
	np_for_each_class(i, &c->pool->classes)
		check_arena_class(c, &arena->class[i], i);
	for (i = 0; i < ARRAY_SIZE(arena->free_bytes); i++) {
		EXPECT(c, c->arena.free_bytes[i] == arena->free_bytes[i]);
		EXPECT(c, c->arena.free_pages[i] == arena->lists.free_pages[i]);
	}
	EXPECT(c, c->arena.held == arena->held);
	EXPECT(c, c->arena.held_purged == arena->held_purged);
	EXPECT(c, c->arena.reserved == arena->reserved);
	EXPECT(c, !arena->deferred_bytes && !arena->deferred_chunks);
	spin_unlock_irq(&arena->lock);
	c->total.held += c->arena.held;
}

/* Check a stack of free blocks, which must all be of class @cls and of @node. */
static void check_blocks(struct check *c, void **blocks, unsigned int n, unsigned int cls, int node)
{
	c->total.in_use[cls] -= n;
	while (n--) {
		const struct np_chunk *chunk = np_page_map_find(blocks[n]);
		size_t size;

		if (EXPECT(c, chunk && chunk->pool == c->pool && chunk->arena->node == node)) {
			EXPECT(c, np_chunk_tag(chunk, blocks[n])->cls == cls);
			EXPECT(c, np_chunk_block_at(chunk, blocks[n], &size) == blocks[n]);
		}
	}
}

static void check_depot(struct check *c, struct np_depot *depot, int node)
{
	size_t bytes, sum = 0;
	unsigned int cls;

	np_for_each_class(cls, &c->pool->classes) {
		struct np_depot_class *dc = &depot->class[cls];

		spin_lock_irq(&dc->lock);
		bytes = dc->count ? (size_t)dc->count * np_cached_size(c->pool, cls) : 0;
		EXPECT(c, dc->low <= dc->count && bytes <= depot->class_bytes);
		if (EXPECT(c, dc->count <= dc->capacity))
			check_blocks(c, dc->blocks, dc->count, cls, node);
		spin_unlock_irq(&dc->lock);
		sum += bytes;
	}
	c->total.depot_bytes_differ |= sum != np_depot_bytes(depot);
}

static void check_cache(struct np_cache *cache, void *arg)
{
	const struct np_remote_frees *remote = cache->remote_frees;
	size_t capacity = remote ? remote->capacity : 0, remote_bytes = 0;
	unsigned long remote_blocks = 0;
	struct check *c = arg;
	unsigned int cls;

	np_for_each_class(cls, &c->pool->classes) {
		const struct np_bin *bin = &cache->bins[cls];

		EXPECT(c, bin->zeroed <= bin->low && bin->low <= bin->count);
		if (!bin->capacity && !bin->count && !bin->remote_frees)
			continue;
		if (EXPECT(c, bin->count <= bin->capacity && bin->capacity <= bin->stack_entries))
			check_blocks(c, bin->stack, bin->count, cls, cache->node);
		EXPECT(c, bin->capacity <= c->pool->cache_depth[cls]);
		capacity += bin->capacity * np_cached_size(c->pool, cls);
		remote_blocks += bin->remote_frees;
		remote_bytes += bin->remote_frees * np_cached_size(c->pool, cls);
		c->total.in_use[cls] -= bin->remote_frees;
	}
	EXPECT(c, remote_blocks == (remote ? remote->count : 0));
	EXPECT(c, !remote || (remote_bytes == remote->bytes && remote_bytes <= remote->capacity));
	EXPECT(c, capacity + cache->budget == c->pool->cache_budget);
	c->total.capacity += capacity;
}

static void check_parts(struct check *c)
{
	struct np_pool *pool = c->pool;
	struct np_node *node;
	unsigned int i;

	memset(&c->total, 0, sizeof(c->total));
	for (i = 0; i < pool->nr_arenas; i++) {
		check_arena(c, pool->arenas[i]);
		cond_resched();
	}
	np_for_each_node(node, pool)
		check_depot(c, node->depot, node->id);
	for_each_online_cpu(i)
		np_cache_visit(pool, i, check_cache, c);
	EXPECT(c, np_pool_held(pool) <= pool->limit);
}

/* The parts were not all checked at one moment, so this holds only if no memory has moved. */
static void check_totals(struct check *c)
{
	struct np_pool *pool = c->pool;
	unsigned int cls;

	np_release_all(pool);
	EXPECT(c, c->total.held + atomic_long_read(&pool->huge_bytes) == np_pool_held(pool));
	EXPECT(c, c->total.capacity == atomic_long_read(&pool->cache_capacity));
	EXPECT(c, !c->total.depot_bytes_differ);
	np_for_each_class(cls, &pool->classes)
		EXPECT(c, c->total.in_use[cls] >= 0);
}

/*
 * Check @pool, which may be in use. If the caller knows that it is @quiescent, also check that
 * its parts add up to its totals. Returns NULL, or the text of the first condition that did not
 * hold. May sleep.
 */
const char *__np_pool_verify(struct np_pool *pool, bool quiescent)
{
	struct check *c = kzalloc(sizeof(*c), GFP_KERNEL | __GFP_NOFAIL);
	unsigned int tries = TRIES;
	const char *fault;

	c->pool = np_pool_or_direct(pool);
	for (;;) {
		check_parts(c);
		if (c->fault || !quiescent)
			break;
		check_totals(c);
		if (!c->fault || !--tries)
			break;
		c->fault = NULL;
		msleep(PAUSE_MS);
	}
	fault = c->fault;
	kfree(c);
	return fault;
}
EXPORT_SYMBOL_GPL(__np_pool_verify);
