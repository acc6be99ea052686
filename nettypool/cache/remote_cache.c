// SPDX-License-Identifier: GPL-2.0-only
/*
 * Working on another CPU's cache, and binding caches to arenas at CPU hotplug. gate.h has
 * the protocol, and selftests/models/offline.pml is a model of it during hotplug.
 *
 * The remote CPU holds the cache's spinlock, for one batch of blocks at a time. So it
 * cannot be preempted while it keeps others out of the cache, except on PREEMPT_RT, where
 * a waiter boosts its priority.
 */

#include <linux/cpumask.h>
#include <linux/sched.h>
#include <linux/smp.h>

#include "base/compat.h"
#include "cache/cpu_cache.h"
#include "cache/sample.h"
#include "memory/chunk.h"

/*
 * A caller that need not wait gives up on a busy cache after this many IPIs. The owner is
 * inside for a small part of its time, so more tries would seldom help.
 */
#define MAX_IPIS		32

/*
 * To avoid growing, only a cache that holds this much is flushed. Less is not worth two
 * IPIs and the misses that follow.
 */
#define LARGE_CACHE_BYTES	SZ_128K

static void lock_ipi(void *arg)
{
	struct np_cache *cache = arg;

	cache->remote_locked = np_gate_lock_remote(&cache->gate);
}

static void unlock_ipi(void *arg)
{
	struct np_cache *cache = arg;

	VM_WARN_ON_ONCE(!cache->remote_locked);
	cache->remote_locked = false;
	np_gate_unlock_remote(&cache->gate);
}

/*
 * Take the gate of @cpu's cache. False if @cpu is offline, or if it is busy and we must
 * not @wait.
 */
static bool lock_remote(struct np_cache *cache, unsigned int cpu, bool wait)
{
	unsigned int ipis = 0;

	lockdep_assert_held(&cache->lock);
	/* A context that is inside now cannot be preempted, and so will leave soon. */
	while (!smp_call_function_single(cpu, lock_ipi, cache, true) && !cache->remote_locked &&
	       (wait || ++ipis < MAX_IPIS))
		cpu_relax();
	return cache->remote_locked;
}

/*
 * Get exclusive access to @cpu's cache, or return NULL. The cache of a CPU that is going
 * offline is left to np_cache_unbind().
 */
static struct np_cache *enter_remote(struct np_pool *pool, unsigned int cpu, bool wait,
				     unsigned long *flags)
{
	struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

	*flags = 0;
	if (pool->caches_locked)
		return np_cache_lock_irqsave(cache, wait, flags) ? cache : NULL;
	if (!np_cache_lock(cache, wait))
		return NULL;
	if (!cache->remote_locked && lock_remote(cache, cpu, wait))
		return cache;
	np_cache_unlock(cache);
	return NULL;
}

/* May sleep, unless the pool has &np_pool.caches_locked. */
static void leave_remote(struct np_pool *pool, unsigned int cpu, unsigned long flags)
{
	struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

	if (pool->caches_locked) {
		np_cache_unlock_irqrestore(cache, flags);
		return;
	}
	smp_call_function_single(cpu, unlock_ipi, cache, true);
	np_cache_unlock(cache);
	cond_resched();
}

static size_t flush_remote(struct np_pool *pool, unsigned int cpu, enum np_flush how, bool wait)
{
	unsigned int cls = pool->classes.count;
	struct np_cache *cache;
	size_t purged = 0;
	unsigned long flags;

	while (cls != NP_NO_CLASS && (cache = enter_remote(pool, cpu, wait, &flags))) {
		cls = np_cache_flush_batch(pool, cache, how, cls, &purged);
		leave_remote(pool, cpu, flags);
	}
	return purged;
}

/*
 * Whether @cpu's cache has anything to flush. An isolated CPU is interrupted only for
 * blocks that are needed, not for capacity alone, except in hibernation, when it must
 * stop caching.
 */
static bool needs_flush(struct np_pool *pool, unsigned int cpu, enum np_need need)
{
	const struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

	/* Its CPU may be adding capacity just now, which only shows under the lock. */
	if (pool->caches_locked && need == NP_NEED_ALL)
		return READ_ONCE(cache->arena);
	if (READ_ONCE(cache->budget) == pool->cache_budget)
		return false;
	if (!np_cpu_is_isolated(cpu) || READ_ONCE(np_hibernating))
		return true;
	return need != NP_NEED_LIGHT && np_cache_bytes(pool, cpu);
}

/* Flush all caches; return the bytes purged. May sleep, unless &np_pool.caches_locked. */
size_t np_caches_flush(struct np_pool *pool, enum np_need need)
{
	size_t purged = 0;
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		if (needs_flush(pool, cpu, need))
			purged += flush_remote(pool, cpu, NP_FLUSH_ALL, need == NP_NEED_ALL);
	return purged;
}

/*
 * Flush the caches of @node that hold much; return the bytes purged. A cache that has
 * filled up again within a jiffy is evidently needed, and is left alone.
 */
size_t np_caches_flush_large(struct np_pool *pool, int node)
{
	unsigned long now = jiffies;
	size_t purged = 0;
	unsigned int cpu;

	for_each_online_cpu(cpu) {
		struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);

		if (!np_cache_serves(cache, node) || READ_ONCE(cache->flushed) == now ||
		    !needs_flush(pool, cpu, NP_NEED_LIGHT) ||
		    np_cache_bytes(pool, cpu) < LARGE_CACHE_BYTES)
			continue;
		/*
		 * Wait if the cache is busy. That is brief, and the pool would otherwise
		 * grow in vain.
		 */
		purged += flush_remote(pool, cpu, NP_FLUSH_ALL, true);
		WRITE_ONCE(cache->flushed, now);
	}
	return purged;
}

/*
 * Trim the caches that allocate too seldom to trim themselves, and flush those that have
 * not allocated at all since the last call. Busy CPUs, isolated CPUs and those without
 * capacity get no IPI. Only the worker calls this.
 */
size_t np_caches_trim_idle(struct np_pool *pool)
{
	size_t purged = 0;
	unsigned int cpu;

	lockdep_assert_held(&pool->reclaim_mutex);
	for_each_online_cpu(cpu) {
		struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);
		bool used = np_cache_until_trim(cache) != cache->until_trim_seen;

		if (READ_ONCE(cache->trimmed))
			WRITE_ONCE(cache->trimmed, false);
		else if (needs_flush(pool, cpu, NP_NEED_LIGHT))
			purged += flush_remote(pool, cpu, used ? NP_FLUSH_UNNEEDED : NP_FLUSH_ALL,
					       true);
		cache->until_trim_seen = np_cache_until_trim(cache);
	}
	return purged;
}

/* Whether np_caches_trim_idle() has anything left to do. */
bool np_caches_await_trim(struct np_pool *pool)
{
	unsigned int cpu;

	for_each_online_cpu(cpu)
		if (needs_flush(pool, cpu, NP_NEED_LIGHT))
			return true;
	return false;
}

/* Flush @cls from the caches, even busy ones; return the bytes purged. */
size_t np_caches_flush_class(struct np_pool *pool, unsigned int cls, enum np_need need)
{
	size_t purged = 0;
	unsigned int cpu;

	for_each_online_cpu(cpu) {
		const struct np_bin *bin = np_cache_peek(pool, cpu, cls);
		struct np_cache *cache;
		unsigned long flags;

		if ((!READ_ONCE(bin->capacity) && !READ_ONCE(bin->remote_frees)) ||
		    (need == NP_NEED_LIGHT && np_cpu_is_isolated(cpu)))
			continue;
		cache = enter_remote(pool, cpu, true, &flags);
		if (cache) {
			purged += np_cache_flush_class(pool, cache, cls);
			leave_remote(pool, cpu, flags);
		}
	}
	return purged;
}

/* Call @visit with exclusive access to @cpu's cache, if that is in use. May sleep. */
void np_cache_visit(struct np_pool *pool, unsigned int cpu,
		    void (*visit)(struct np_cache *cache, void *arg), void *arg)
{
	unsigned long flags;
	struct np_cache *cache = enter_remote(pool, cpu, true, &flags);

	if (cache) {
		visit(cache, arg);
		leave_remote(pool, cpu, flags);
	}
}

/* Whether any cache has capacity for @cls. */
bool np_caches_have_capacity(struct np_pool *pool, unsigned int cls)
{
	unsigned int cpu;

	for_each_possible_cpu(cpu)
		/* Pairs with np_bin_shrink(). */
		if (smp_load_acquire(&np_cache_peek(pool, cpu, cls)->capacity))
			return true;
	return false;
}

/*
 * Bind @cpu to the one of @arenas that has the fewest CPUs, and unlock its cache. Needs
 * the hotplug lock. No IPI is needed, since the CPU is not yet running or does not yet
 * know the pool.
 */
void np_cache_bind(struct np_pool *pool, unsigned int cpu, struct np_arena **arenas,
		   unsigned int nr_arenas)
{
	struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);
	struct np_arena *arena = arenas[0];
	unsigned int i;

	VM_WARN_ON_ONCE(cache->arena);
	for (i = 1; i < nr_arenas; i++)
		if (arenas[i]->cpus < arena->cpus)
			arena = arenas[i];
	arena->cpus++;

	spin_lock_irq(&cache->lock);
	WRITE_ONCE(cache->arena, arena);
	WRITE_ONCE(cache->depot, arena->depot);
	cache->node = arena->node;
	np_cache_allow_bins(cache, true);
	if (pool->cache_budget && !pool->caches_locked && cache->remote_locked)
		unlock_ipi(cache);
	spin_unlock_irq(&cache->lock);
}

/*
 * Flush @cpu's cache, and leave it locked until it is bound again. Needs the hotplug
 * lock, so @cpu is either fully online or dead.
 */
void np_cache_unbind(struct np_pool *pool, unsigned int cpu)
{
	struct np_cache *cache = per_cpu_ptr(pool->caches, cpu);
	/* A CPU that never used the pool needs no IPI: without bins it can cache nothing. */
	bool used = !np_cache_allow_bins(cache, false);
	unsigned int cls = pool->classes.count;
	size_t purged = 0;

	cache->arena->cpus--;
	if (used && !pool->caches_locked) {
		spin_lock(&cache->lock);
		/* A dead CPU's gate too: it may come back after the pool has been destroyed. */
		if (!cache->remote_locked && !lock_remote(cache, cpu, true))
			lock_ipi(cache);
		spin_unlock(&cache->lock);
	}
	/* Keep the bins that we have flushed from growing again before the cache is unbound. */
	atomic_inc(&pool->caches_paused);
	while (cls != NP_NO_CLASS) {
		spin_lock_irq(&cache->lock);
		cls = used ? np_cache_flush_batch(pool, cache, NP_FLUSH_ALL, cls, &purged) :
			     NP_NO_CLASS;
		if (cls == NP_NO_CLASS)
			WRITE_ONCE(cache->arena, NULL);
		spin_unlock_irq(&cache->lock);
		cond_resched();
	}
	atomic_dec(&pool->caches_paused);
}
