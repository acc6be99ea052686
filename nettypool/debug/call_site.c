// SPDX-License-Identifier: GPL-2.0-only
/* Capturing the call stack of an allocation, and resolving it to symbol names. */

#include <linux/jhash.h>
#include <linux/kallsyms.h>
#include <linux/slab.h>
#include <linux/stacktrace.h>
#include <linux/string.h>

#include "debug/call_site.h"

/* Save the current stack, and return its depth: 0 on a kernel without CONFIG_STACKTRACE. */
unsigned int np_stack_save(unsigned long frames[NP_MAX_FRAMES])
{
#ifdef CONFIG_STACKTRACE
	return stack_trace_save(frames, NP_MAX_FRAMES, 1);
#else
	return 0;
#endif
}

void np_stack_print(const unsigned long *frames, unsigned int depth)
{
#ifdef CONFIG_STACKTRACE
	stack_trace_print(frames, depth, 0);
#endif
}

void np_call_stack_capture(struct np_call_stack *call, const struct np_pool *pool,
			   unsigned long caller, bool whole_stack)
{
	unsigned int skip = 0, depth = whole_stack ? np_stack_save(call->frames) : 0;

	/* Skip the allocator's own frames. If @caller is not found, it becomes the only frame. */
	while (skip < depth && call->frames[skip] != caller)
		skip++;
	memmove(call->frames, call->frames + skip, (depth - skip) * sizeof(*call->frames));
	call->frames[0] = caller;
	call->depth = max(depth - skip, 1U);
	call->pool = pool;
}

u32 np_call_stack_hash(const struct np_call_stack *call)
{
	return jhash(call->frames, call->depth * sizeof(*call->frames), 0);
}

bool np_call_stack_equal(const struct np_call_stack *a, const struct np_call_stack *b)
{
	return a->pool == b->pool && a->depth == b->depth &&
	       !memcmp(a->frames, b->frames, a->depth * sizeof(*a->frames));
}

/*
 * Truncate "function+0x1/0x2 [module]" to "function+0x1" in place, and return the module's
 * name. An address without a symbol becomes "?", so as not to expose a kernel pointer.
 */
static const char *split_symbol(char *symbol)
{
	char *module = strchr(symbol, '[');

	if (str_has_prefix(symbol, "0x")) {
		strscpy(symbol, "?", 2);
		return "?";
	}
	symbol[strcspn(symbol, "/ ")] = '\0';
	if (!module++)
		return "kernel";
	module[strcspn(module, "] ")] = '\0';
	return module;
}

/* Allocate a call site for @call, and look up its names. Free it with kfree(). */
struct np_call_site *np_call_site_create(const struct np_call_stack *call, gfp_t gfp)
{
	struct np_call_site *site = kzalloc(sizeof(*site), gfp);
	char *symbol = kmalloc(KSYM_SYMBOL_LEN, gfp);
	unsigned int i, len = 0;

	if (!site || !symbol) {
		kfree(site);
		kfree(symbol);
		return NULL;
	}
	INIT_LIST_HEAD(&site->records);
	site->call = *call;
	strscpy(site->pool, call->pool->name, sizeof(site->pool));

	for (i = 0; i < call->depth; i++) {
		const char *module;

		snprintf(symbol, KSYM_SYMBOL_LEN, "%pB", (void *)call->frames[i]);
		module = split_symbol(symbol);
		if (!i) {
			strscpy(site->module, module, sizeof(site->module));
			scnprintf(site->function, sizeof(site->function), "%.*s",
				  (int)strcspn(symbol, "+"), symbol);
		}
		len += scnprintf(site->stack + len, sizeof(site->stack) - len, "%s%s",
				 i ? "<" : "", symbol);
	}
	kfree(symbol);
	return site;
}
