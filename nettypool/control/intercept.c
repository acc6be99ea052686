// SPDX-License-Identifier: GPL-2.0-only
/*
 * Debug mode: catching a pool's block that is passed to kfree() or a related kernel
 * function.
 *
 * A kprobe at the entry of each function checks whether a pool owns the pointer. If so, it
 * redirects the call to a replacement, which runs with the same arguments and in the
 * caller's context. The replacement reports the caller, and does the part of the job that
 * is safe, such as clearing or copying the block. It leaks the block, as the kernel's
 * function would have.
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

/* The longest wait between attempts to remove a probe; each failed attempt logs a warning. */
#define MAX_RETRY_SECONDS	600U
/* How often to check whether the running replacements have finished. */
#define POLL_INTERVAL_MS	20
/* kfree_rcu() requires the rcu_head to be at a lower offset than this. */
#define RCU_HEAD_OFFSET_LIMIT	4096

/* The number of replacements that are running. unregister_probes() waits for it to be zero. */
static atomic_t replacements_running;
/* Whether a replacement has run since the probes were registered. */
static bool any_replacement_ran;

/*
 * Every replacement ends with this. unregister_probes() polls instead of being woken,
 * because we may be in an NMI, or under a raw spinlock or one of the scheduler's locks.
 */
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

/*
 * Report that @caller passed @p to the kernel's @call. If a block in use starts at @p, make
 * all of it accessible under KASAN and return its size. Otherwise return 0.
 */
static size_t report_block(const char *call, const void *p, unsigned long caller)
{
	struct np_chunk *chunk = np_page_map_find(p);
	char site[NP_LEAK_SITE_NAME_SIZE];
	size_t size;
	bool in_use;

	/* @p was already free, and its chunk has been released since the probe looked it up. */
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

/* Before Linux 6.3, if @head is not NULL then @ptr is its offset in the block, not a pointer. */
static const void *block_of_rcu_call(const void *head, const void *ptr)
{
	unsigned long offset = (unsigned long)ptr;

	return head && offset < RCU_HEAD_OFFSET_LIMIT ? head - offset : ptr;
}

static void catch_kvfree_call_rcu(const void *head, const void *ptr)
{
	catch_free("kfree_rcu", block_of_rcu_call(head, ptr), false, _RET_IP_);
}

/* This may interrupt the holder of leak_lock, so it cannot look up the block's call site. */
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

/*
 * Copy the block to memory from the kernel's allocator, since this caller is likely to pass
 * the result to the kernel's kfree() or krealloc() as well.
 */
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

/* Define a replacement for each signature that @call has had. RESIZE() picks the one that fits. */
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
 * struct intercept - a kernel function that debug mode probes
 * @symbol: its name
 * @replacement: what runs instead; NULL if no replacement has this kernel's signature
 * @argument: the index of the argument that points to the block
 * @optional: do not warn if it cannot be probed: it may be inlined, or not in this kernel
 * @registered: @probe is registered
 * @probe: the kprobe at its entry
 *
 * kernel_param_lock() protects @registered and @probe until np_params_stop(), after which only
 * np_intercept_stop() uses them. The other fields are constant.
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
	/* This is harmless, and the page map itself does it. */
	if (call->replacement == catch_ksize && is_kfence_address(p))
		return 0;
	if (ZERO_OR_NULL_PTR(p) || !np_page_map_find(p))
		return 0;
	atomic_inc(&replacements_running);
	WRITE_ONCE(any_replacement_ran, true);
	instruction_pointer_set(regs, (unsigned long)call->replacement);
	return 1;
}

/*
 * Empty, but needed. A kprobe without a post_handler may be optimized into a jump, which
 * ignores the instruction pointer that the pre_handler sets. Having one also tells ftrace
 * that the probe modifies the instruction pointer.
 */
static void intercept_post_handler(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
}

/*
 * Whether @symbol already has a kprobe that is based on ftrace. On some kernels, such as
 * 7.3.4, that probe can never be disarmed once a probe with a post_handler has joined one
 * without. We then leave our post_handler out, which is safe because such probes are never
 * optimized.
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

/*
 * Returns false if a probe could not be removed. After a true return, no task is running a
 * handler or a replacement.
 */
static bool unregister_probes(void)
{
	struct kprobe *removed[ARRAY_SIZE(intercepts)];
	struct intercept *call;
	bool all_removed = true;
	int count = 0;

	for (call = intercepts; call < intercepts + ARRAY_SIZE(intercepts); call++) {
		/* Only disarming can fail, and unregister_kprobes() would not report that. */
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
			msleep(POLL_INTERVAL_MS);
		/* A replacement runs a few more instructions after replacement_exit(). */
		synchronize_rcu_tasks();
		WRITE_ONCE(any_replacement_ran, false);
	}
	return all_removed;
}

/*
 * The caller holds kernel_param_lock(). If a probe cannot be removed, pin the module until
 * a later attempt to switch debug mode off succeeds.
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

/*
 * Remove the probes at module exit, once debug mode can no longer be switched. It is too
 * late to refuse unloading, so retry until they are gone.
 */
void np_intercept_stop(void)
{
	unsigned int seconds;

	/* Back off exponentially, since the kernel logs a warning at each failed attempt. */
	for (seconds = 1; !unregister_probes(); seconds = min(2 * seconds, MAX_RETRY_SECONDS))
		schedule_timeout_idle(seconds * HZ);
}

#endif /* NP_CAN_INTERCEPT */
