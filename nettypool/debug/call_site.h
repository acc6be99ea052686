/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CALL_SITE_H
#define _NP_CALL_SITE_H

#include <linux/list.h>
#include <linux/module.h>

#include "pool/pool.h"

#define NP_MAX_FRAMES	32

/**
 * struct np_call_stack - the key that identifies a call site
 * @pool: the pool that was allocated from. It may be freed while this is stored, so the
 *	pointer is only compared.
 * @depth: entries in @frames
 * @frames: the allocator's caller, followed by its callers if the whole stack was saved
 */
struct np_call_stack {
	const struct np_pool *pool;
	unsigned int depth;
	unsigned long frames[NP_MAX_FRAMES];
};

/**
 * struct np_call_site - the tracked blocks that have the same pool and call stack
 * @hash: in site_table, until its module is unloaded or its pool is destroyed
 * @link: in the list of all call sites
 * @records: the records of its blocks that are in use, oldest first
 * @blocks: entries in @records
 * @bytes: the total size of those blocks
 * @module_gone: its module has been unloaded, and its blocks were reported then
 * @call: the key
 * @pool: the pool's name
 * @module: the name of the caller's module, or "kernel"
 * @function: the name of the caller
 * @stack: the frames of @call as function+offset, joined by '<'
 *
 * The names are looked up at creation, because they are needed most after the module has
 * been unloaded. For the same reason stackdepot is of no use; it would also never free a stack.
 *
 * leak_lock protects the fields up to @module_gone, and removal from the list also needs
 * sites_mutex. The rest is fixed at creation, except that @call.pool is cleared under
 * sites_mutex once the site has left site_table.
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
