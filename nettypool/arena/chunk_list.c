// SPDX-License-Identifier: GPL-2.0-only
/*
 * The six chunk lists.
 *
 * Their ranges of usage overlap, so that a chunk near a threshold does not move back and
 * forth. Each list is an augmented tree, in which a node knows the page classes that its
 * subtree can serve. So a search does not visit chunks that have no room. A node keeps a
 * set of classes and not just the largest, because with alignment a free run may serve
 * five pages but not four.
 */

#include <linux/rbtree_augmented.h>

#include "arena/chunk_list.h"
#include "debug/trace.h"

/* A chunk stays while min <= usage < max, else moves to the next list up or down. */
static const struct {
	u8 min, max, down, up, shown;
} rules[NP_LISTS] = {
	[NP_QINIT]    = {   1,  25, NP_QEMPTY, NP_Q000,  NP_QINIT },
	[NP_Q000]     = {   1,  50, NP_QEMPTY, NP_Q025,  NP_Q000 },
	[NP_Q025]     = {  25,  75, NP_Q000,   NP_Q050,  NP_Q025 },
	[NP_Q050]     = {  50, 100, NP_Q025,   NP_Q075,  NP_Q050 },
	[NP_Q075]     = {  75, 100, NP_Q050,   NP_Q100,  NP_Q075 },
	[NP_Q100]     = { 100, 101, NP_Q075,   NP_Q100,  NP_Q100 },
	[NP_QEMPTY]   = {   0,   1, NP_QEMPTY, NP_QINIT, NP_QINIT },
	[NP_QRESERVE] = {   0,   1, NP_QEMPTY, NP_QINIT, NP_QINIT },
	[NP_QPURGED]   = { .shown = NP_Q100 },
	[NP_QSIDELINED] = {  1, 101, NP_QEMPTY, NP_Q100,  NP_Q000 },
	[NP_QPURGE_DONE] = { .shown = NP_Q100 },
};

/* Half-full chunks come first, which gives the emptier ones a chance to run empty. */
static const u8 search_order[] = {
	NP_Q050, NP_Q025, NP_Q000, NP_QINIT, NP_Q075, NP_QRESERVE, NP_QEMPTY, NP_QSIDELINED,
};

/* The one of Netty's six lists under which debugfs and tracing show @list. */
enum np_list np_list_shown(enum np_list list)
{
	return rules[list].shown;
}

const char *np_list_name(enum np_list list)
{
	static const char * const names[] = { "qInit", "q000", "q025", "q050", "q075", "q100" };

	return names[np_list_shown(list)];
}

/* In percent, rounded up, but 100 only when full. */
unsigned int np_usage(unsigned long free, unsigned long size)
{
	unsigned int usage = 100 - 100 * free / size;

	return usage == 100 && free ? 99 : usage;
}

static struct np_chunk *to_chunk(struct rb_node *node)
{
	return rb_entry(node, struct np_chunk, rb);
}

static u64 subtree_serves(struct rb_node *node)
{
	return node ? to_chunk(node)->subtree_serves : 0;
}

static inline bool recompute(struct np_chunk *chunk, bool stop_if_same)
{
	u64 serves = chunk->serves | subtree_serves(chunk->rb.rb_left) |
		     subtree_serves(chunk->rb.rb_right);

	if (stop_if_same && chunk->subtree_serves == serves)
		return true;
	chunk->subtree_serves = serves;
	return false;
}

RB_DECLARE_CALLBACKS(static, augment, struct np_chunk, rb, subtree_serves, recompute);

static void link_chunk(struct np_chunk_lists *lists, struct np_chunk *chunk, enum np_list to)
{
	struct np_chunk_list *list = &lists->list[to];
	struct rb_node **link = &list->root.rb_node, *parent = NULL;

	chunk->list = to;
	chunk->serves = chunk->space->serves;
	chunk->subtree_serves = chunk->serves;
	while (*link) {
		parent = *link;
		to_chunk(parent)->subtree_serves |= chunk->serves;
		link = chunk->serial < to_chunk(parent)->serial ? &parent->rb_left :
								  &parent->rb_right;
	}
	rb_link_node(&chunk->rb, parent, link);
	rb_insert_augmented(&chunk->rb, &list->root, &augment);

	lists->free_pages[chunk->reserved] += chunk->space->free;
	list->chunks++;
	list->pages += chunk->space->pages;
	list->used_pages += chunk->space->pages - chunk->space->free;
}

/* Add a new, empty chunk. */
void np_chunk_lists_add(struct np_chunk_lists *lists, struct np_chunk *chunk)
{
	chunk->serial = ++lists->last_serial;
	link_chunk(lists, chunk, chunk->reserved ? NP_QRESERVE : NP_QEMPTY);
}

void np_chunk_lists_remove(struct np_chunk_lists *lists, struct np_chunk *chunk)
{
	struct np_chunk_list *list = &lists->list[chunk->list];

	rb_erase_augmented(&chunk->rb, &list->root, &augment);
	lists->free_pages[chunk->reserved] -= chunk->space->free;
	list->chunks--;
	list->pages -= chunk->space->pages;
	list->used_pages -= chunk->space->pages - chunk->space->free;
}

static void move_to(struct np_chunk_lists *lists, struct np_chunk *chunk, enum np_list to,
		    struct np_space *space)
{
	if (np_list_shown(chunk->list) != np_list_shown(to))
		trace_nettypool_chunk_move(chunk->pool->name, chunk->extent.base,
					   np_list_name(chunk->list), np_list_name(to),
					   space->pages ? np_usage(space->free, space->pages) :
							  100);
	np_chunk_lists_remove(lists, chunk);
	chunk->space = space;
	link_chunk(lists, chunk, to);
}

/* Move a chunk to one of the two lists of purged chunks. Its layout is not used again. */
void np_chunk_lists_move_purged(struct np_chunk_lists *lists, struct np_chunk *chunk,
				enum np_list to)
{
	static struct np_space no_space __ro_after_init;

	if (chunk->list != to)
		move_to(lists, chunk, to, &no_space);
}

/* Move a chunk to @to, and on from there as far as its usage demands. */
noinline void np_chunk_lists_move(struct np_chunk_lists *lists, struct np_chunk *chunk,
				  enum np_list to)
{
	unsigned int usage = np_usage(chunk->space->free, chunk->space->pages);

	while (usage >= rules[to].max)
		to = rules[to].up;
	while (usage < rules[to].min)
		to = rules[to].down;
	if (to == NP_QEMPTY && chunk->reserved)
		to = NP_QRESERVE;
	move_to(lists, chunk, to, chunk->space);
}

/* Whether @chunk's usage is in the range of the list that it is on. It must not be purged. */
bool np_chunk_fits_list(const struct np_chunk *chunk)
{
	unsigned int usage = np_usage(chunk->space->free, chunk->space->pages);

	return usage >= rules[chunk->list].min && usage < rules[chunk->list].max;
}

/* Call after each call to a chunk's layout. @taken is the pages allocated, or minus those freed. */
void np_chunk_lists_update(struct np_chunk_lists *lists, struct np_chunk *chunk, int taken)
{
	const struct np_space *space = chunk->space;
	unsigned int usage = np_usage(space->free, space->pages);

	VM_WARN_ON_ONCE(chunk->purged || space->free > space->pages);
	lists->free_pages[chunk->reserved] -= taken;
	lists->list[chunk->list].used_pages += taken;
	if (unlikely(usage < rules[chunk->list].min || usage >= rules[chunk->list].max)) {
		np_chunk_lists_move(lists, chunk, chunk->list);
	} else if (chunk->serves != space->serves) {
		chunk->serves = space->serves;
		augment.propagate(&chunk->rb, NULL);
	}
}

/* The chunk to try for a run of @pages: the oldest that may fit, in search order. */
struct np_chunk *np_chunk_lists_find(struct np_chunk_lists *lists, unsigned int pages)
{
	u64 wanted = BIT_ULL(np_page_class_for(pages));
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(search_order); i++) {
		struct rb_node *node = lists->list[search_order[i]].root.rb_node;

		if (!(subtree_serves(node) & wanted))
			continue;
		for (;;) {
			while (subtree_serves(node->rb_left) & wanted)
				node = node->rb_left;
			if (to_chunk(node)->serves & wanted)
				return to_chunk(node);
			node = node->rb_right;
		}
	}
	return NULL;
}

/* The oldest chunk newer than @serial, so that a walk can drop the lock between chunks. */
struct np_chunk *np_chunk_list_next(struct np_chunk_list *list, u64 serial)
{
	struct rb_node *node = list->root.rb_node;
	struct np_chunk *next = NULL;

	while (node) {
		if (to_chunk(node)->serial > serial) {
			next = to_chunk(node);
			node = node->rb_left;
		} else {
			node = node->rb_right;
		}
	}
	return next;
}

/* The same, in any list before @end. */
struct np_chunk *np_chunk_lists_next(struct np_chunk_lists *lists, u64 serial, enum np_list end)
{
	struct np_chunk *next = NULL;
	unsigned int i;

	for (i = 0; i < end; i++) {
		struct np_chunk *chunk = np_chunk_list_next(&lists->list[i], serial);

		if (chunk && (!next || chunk->serial < next->serial))
			next = chunk;
	}
	return next;
}
