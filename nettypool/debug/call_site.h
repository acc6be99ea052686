/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CALL_SITE_H
#define _NP_CALL_SITE_H

#include <linux/list.h>
#include <linux/module.h>

#include "pool/pool.h"

#define NP_MAX_FRAMES	32

/**
 * struct np_call_stack - where a block was allocated
 * @pool: from which pool; compared, and never followed once stored
 * @depth: entries in @frames
 * @frames: the allocator's caller, then perhaps its callers
 */
struct np_call_stack {
	const struct np_pool *pool;
	unsigned int depth;
	unsigned long frames[NP_MAX_FRAMES];
};

/**
 * struct np_call_site - tracked blocks that were allocated in the same way
 * @hash: in the table of origins, until its module or its pool goes away
 * @link: in the list of all origins
 * @records: its blocks that are out, oldest first
 * @blocks: how many
 * @bytes: their size
 * @module_gone: its module has unloaded, and it was reported then
 * @call: what they have in common
 * @pool: the pool's name
 * @module: the caller's module, or "kernel"
 * @function: the caller
 * @stack: the frames of @call as function+offset, joined by '<'
 *
 * The names are looked up once, at the start, since they are needed most when
 * the code is gone. That is also why the stack is not left to stackdepot, which
 * would keep it for ever. All else is under leak.c's lock.
 */
struct np_call_site {
	struct hlist_node hash;
	struct list_head link;
	struct list_head records;
	unsigned long blocks;
	size_t bytes;
	bool module_gone;
	struct np_call_stack call;
	char pool[NP_NAME_SIZE];
	char module[MODULE_NAME_LEN];
	char function[96];
	char stack[1500];
};

unsigned int np_stack_save(unsigned long frames[NP_MAX_FRAMES]);
void np_stack_print(const unsigned long *frames, unsigned int depth);
void np_call_stack_capture(struct np_call_stack *call, const struct np_pool *pool,
			   unsigned long caller, bool whole_stack);
u32 np_call_stack_hash(const struct np_call_stack *call);
bool np_call_stack_equal(const struct np_call_stack *a, const struct np_call_stack *b);
struct np_call_site *np_call_site_create(const struct np_call_stack *call, gfp_t gfp);

#endif /* _NP_CALL_SITE_H */
