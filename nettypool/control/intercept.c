// SPDX-License-Identifier: GPL-2.0-only
/*
 * Debug mode: catching a pool's block on its way into the kernel's own calls.
 *
 * A kprobe at the entry of each call looks the block up. If a pool owns it, a
 * substitute runs in place of the call, with the same arguments and in the
 * caller's own context. It reports the caller, does what was meant as far as
 * that is safe, and leaks the block, as the kernel would have.
 */

#include <linux/delay.h>
#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/rcupdate.h>
#include <linux/stringify.h>

#include "base/compat.h"
#include "control/control.h"
#include "debug/hooks.h"
#include "debug/misuse.h"
#include "memory/chunk.h"
#include "memory/page_map.h"

#ifdef NP_CAN_INTERCEPT

#define MAX_RETRY_SECONDS	600U

/* Substitutes that have been entered, and not yet left. */
static atomic_t replacements_running;
/* Whether any has been, since the probes were set. */
static bool any_replacement_ran;

/* Wakes no one: the caller may be in an NMI, or hold a raw spinlock or the scheduler's. */
static void replacement_exit(void)
{
	atomic_dec_return_release(&replacements_running);
}

static void report_caller(struct np_chunk *chunk, const char *call, unsigned long caller,
			  const char *site)
{
	np_misuse_report_caller(chunk->pool, caller, "%pB gave a block to the kernel's %s()%s%s",
				(void *)caller, call, *site ? "; it was allocated by " : "", site);
}

/* Returns the size of the block in use that starts at @p, all of which KASAN then allows, or 0. */
static size_t report_block(const char *call, const void *p, unsigned long caller)
{
	struct np_chunk *chunk = np_page_map_find(p);
	char site[NP_LEAK_SITE_NAME_SIZE];
	size_t size;
	bool in_use;

	/* It was free already, and its chunk has gone since the probe looked. */
	if (!chunk)
		return 0;
	np_leak_call_site_name(p, site);
	report_caller(chunk, call, caller, site);

	np_kasan_pause();
	in_use = np_chunk_block_at(chunk, p, &size) == p &&
		 (np_chunk_is_huge(chunk) || !np_canary_is_set(p));
	np_kasan_resume();
	if (!in_use)
		return 0;
	np_kasan_allow(p, size, size);
	return size;
}

static void catch_free(const char *call, const void *p, bool clear, unsigned long caller)
{
	size_t size = report_block(call, p, caller);

	if (clear)
		memzero_explicit((void *)p, size);
	replacement_exit();
}

static void catch_kfree(const void *p)
{
	catch_free("kfree", p, false, _RET_IP_);
}

static void catch_kvfree(const void *p)
{
	catch_free("kvfree", p, false, _RET_IP_);
}

static void catch_kvfree_atomic(const void *p)
{
	catch_free("kvfree_atomic", p, false, _RET_IP_);
}

static void catch_vfree(const void *p)
{
	catch_free("vfree", p, false, _RET_IP_);
}

static void catch_kfree_sensitive(const void *p)
{
	catch_free("kfree_sensitive", p, true, _RET_IP_);
}

static void catch_kvfree_sensitive(const void *p, size_t len)
{
	catch_free("kvfree_sensitive", p, true, _RET_IP_);
}

static void catch_free_large_kmalloc(void *page, const void *p)
{
	catch_free("kfree_bulk", p, false, _RET_IP_);
}

/* Before 6.3, @ptr is the offset of @head if there is one. */
static const void *block_of_rcu_call(const void *head, const void *ptr)
{
	return head && (unsigned long)ptr < 4096 ? head - (unsigned long)ptr : ptr;
}

static void catch_kvfree_call_rcu(const void *head, const void *ptr)
{
	catch_free("kfree_rcu", block_of_rcu_call(head, ptr), false, _RET_IP_);
}

/* Any context, so without the origin: this CPU may hold leak detection's lock. */
static void catch_kfree_call_rcu_nolock(const void *head, const void *p)
{
	struct np_chunk *chunk = np_page_map_find(p);

	if (chunk)
		report_caller(chunk, "kfree_rcu_nolock", _RET_IP_, "");
	replacement_exit();
}

static size_t catch_ksize(const void *p)
{
	size_t size = report_block("ksize", p, _RET_IP_);

	replacement_exit();
	return size;
}

/* The result is the kernel's memory, since the caller will give it to the kernel too. */
static void *catch_resize(const char *call, const struct np_memory_ops *memory, const void *p,
			  size_t size, size_t align, gfp_t gfp, int node, unsigned long caller)
{
	size_t old = report_block(call, p, caller);
	void *moved = NULL;

	if (old && size <= memory->max_size)
		moved = memory->kernel_alloc(size, align ?: 1, gfp, node);
	if (!ZERO_OR_NULL_PTR(moved))
		memcpy(moved, p, min(old, size));
	replacement_exit();
	return moved;
}

/* A substitute for each list of parameters that @call has had. */
#define DEFINE_RESIZES(call, memory)								\
static void *catch_##call(const void *p, size_t size, gfp_t gfp)				\
{												\
	return catch_resize(#call, memory, p, size, 1, gfp, NUMA_NO_NODE, _RET_IP_);		\
}												\
static void *catch_##call##_sized(const void *p, size_t old, size_t size, gfp_t gfp)		\
{												\
	return catch_resize(#call, memory, p, size, 1, gfp, NUMA_NO_NODE, _RET_IP_);		\
}												\
static void *catch_##call##_aligned(const void *p, DECL_TOKEN_PARAMS(size, token),		\
				    unsigned long align, gfp_t gfp, int node)			\
{												\
	return catch_resize(#call, memory, p, size, align, gfp, node, _RET_IP_);		\
}

DEFINE_RESIZES(krealloc, &np_compound_memory)
DEFINE_RESIZES(kvrealloc, &np_heap_memory)

/**
 * struct intercept - one of the kernel's calls
 * @symbol: its name
 * @replacement: what runs instead; NULL if none has its parameters
 * @argument: which of them is the block
 * @optional: it may have been inlined, or be newer than this kernel
 * @registered: @probe is registered; under kernel_param_lock() while debug mode can be switched
 * @probe: at its entry
 */
struct intercept {
	const char *symbol;
	void *replacement;
	unsigned int argument;
	bool optional;
	bool registered;
	struct kprobe probe;
};

#define IF_SAME_TYPE(function, candidate, otherwise) \
	__builtin_choose_expr(__same_type(function, candidate), (void *)(candidate), otherwise)

#define RESIZE(function, prefix) {					\
	__stringify(function),						\
	IF_SAME_TYPE(function, prefix, IF_SAME_TYPE(function, prefix##_sized,	\
		IF_SAME_TYPE(function, prefix##_aligned, NULL))),		\
}

static struct intercept intercepts[] = {
	{ "kfree", catch_kfree },
	{ "kvfree", catch_kvfree },
	{ "kvfree_atomic", catch_kvfree_atomic, .optional = true },
	{ "vfree", catch_vfree },
	{ "kfree_sensitive", catch_kfree_sensitive },
	{ "kvfree_sensitive", catch_kvfree_sensitive },
	{ "ksize", catch_ksize },
	{ "free_large_kmalloc", catch_free_large_kmalloc, .argument = 1, .optional = true },
	{ "kvfree_call_rcu", catch_kvfree_call_rcu, .argument = 1,
	  .optional = IS_ENABLED(CONFIG_TINY_RCU) },
	{ "kfree_call_rcu_nolock", catch_kfree_call_rcu_nolock, .argument = 1,
	  .optional = !NP_HAS_KFREE_RCU_NOLOCK },
	RESIZE(NP_KREALLOC, catch_krealloc),
	RESIZE(NP_KVREALLOC, catch_kvrealloc),
};

static int intercept_pre_handler(struct kprobe *probe, struct pt_regs *regs)
{
	const struct intercept *call = container_of(probe, struct intercept, probe);
	const void *p = (void *)regs_get_kernel_argument(regs, call->argument);

	if (call->replacement == catch_kvfree_call_rcu)
		p = block_of_rcu_call((void *)regs_get_kernel_argument(regs, 0), p);
	if (ZERO_OR_NULL_PTR(p) || !np_page_map_find(p))
		return 0;
	atomic_inc(&replacements_running);
	WRITE_ONCE(any_replacement_ran, true);
	instruction_pointer_set(regs, (unsigned long)call->replacement);
	return 1;
}

/*
 * A probe without one may be turned into a jump, which ignores the new program counter.
 * With one, ftrace is told that the probe changes it.
 */
static void intercept_post_handler(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
}

/*
 * Some kernels, 7.3.4 for one, can never disarm a probe that is based on ftrace once one
 * with a post_handler has joined one without. Such a probe does not become a jump.
 */
static bool would_join_ftrace_probe(const char *symbol)
{
	struct kprobe trial = { .symbol_name = symbol, .flags = KPROBE_FLAG_DISABLED };
	bool joined;

	if (!IS_ENABLED(CONFIG_KPROBES_ON_FTRACE) || register_kprobe(&trial))
		return false;
	joined = kprobe_ftrace(&trial) && !list_empty(&trial.list);
	unregister_kprobe(&trial);
	return joined;
}

static void register_probe(struct intercept *call)
{
	int err = -EINVAL;

	call->probe = (struct kprobe) {
		.symbol_name = call->symbol,
		.pre_handler = intercept_pre_handler,
		.post_handler = would_join_ftrace_probe(call->symbol) ? NULL :
				intercept_post_handler,
	};
	if (call->replacement)
		err = register_kprobe(&call->probe);
	call->registered = !err;
	if (err && !call->optional)
		pr_warn("debug mode will miss blocks that reach %s(): no probe (%pe)\n",
			call->symbol, ERR_PTR(err));
}

/* False if the kernel keeps one of them. Otherwise, no task is left in this file. */
static bool unregister_probes(void)
{
	struct kprobe *removed[ARRAY_SIZE(intercepts)];
	struct intercept *call;
	bool all_removed = true;
	int count = 0;

	for (call = intercepts; call < intercepts + ARRAY_SIZE(intercepts); call++) {
		/* Unregistering can fail only in this step, and would not tell. */
		int err = call->registered ? disable_kprobe(&call->probe) : 0;

		if (err) {
			pr_err("the kernel cannot remove the probe on %s() (%pe); unloading must wait\n",
			       call->symbol, ERR_PTR(err));
			all_removed = false;
		} else if (call->registered) {
			removed[count++] = &call->probe;
			call->registered = false;
		}
	}
	unregister_kprobes(removed, count);
	if (all_removed && READ_ONCE(any_replacement_ran)) {
		while (atomic_read_acquire(&replacements_running))
			msleep(20);
		/* For the instructions after replacement_exit(). */
		synchronize_rcu_tasks();
		WRITE_ONCE(any_replacement_ran, false);
	}
	return all_removed;
}

/*
 * Under kernel_param_lock(). A probe that cannot be removed keeps the module from
 * unloading, until debug mode is switched off again with more success.
 */
void np_intercept_set(bool on)
{
	static bool pinned;
	struct intercept *call;

	if (on) {
		for (call = intercepts; call < intercepts + ARRAY_SIZE(intercepts); call++)
			if (!call->registered)
				register_probe(call);
	} else if (!unregister_probes()) {
		/* This fails if unloading has begun, and np_intercept_stop() then waits. */
		pinned = pinned || try_module_get(THIS_MODULE);
	} else if (pinned) {
		pinned = false;
		module_put(THIS_MODULE);
	}
}

/* When debug mode can no longer be switched. It is too late to refuse unloading, so this waits. */
void np_intercept_stop(void)
{
	unsigned int seconds;

	/* The kernel warns at each try. */
	for (seconds = 1; !unregister_probes(); seconds = min(2 * seconds, MAX_RETRY_SECONDS))
		schedule_timeout_idle(seconds * HZ);
}

#endif /* NP_CAN_INTERCEPT */
