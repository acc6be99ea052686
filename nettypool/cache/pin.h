/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PIN_H
#define _NP_PIN_H

#include "cache/cpu_cache.h"

/*
 * np_cache_pin() keeps the caller on its CPU for a long stay in its cache.
 * np_cache_exclude() ends any such stay, and keeps others from starting, unless
 * that needs a wait that the caller does not want. Only on PREEMPT_RT is there
 * anything to wait for, and the lock then lends the waiter's priority to the owner.
 */
#ifdef CONFIG_PREEMPT_RT

static inline void np_cache_pin_init(struct np_cache *cache)
{
	spin_lock_init(&cache->owner_lock);
}

/* sparse cannot follow a lock that is held on success only, so these hide it. */
static inline bool np_cache_exclude(struct np_cache *cache, bool wait)
{
	if (wait)
		spin_lock(&cache->owner_lock);
	else if (!spin_trylock(&cache->owner_lock))
		return false;
	__release(&cache->owner_lock);
	return true;
}

static inline void np_cache_readmit(struct np_cache *cache)
{
	__acquire(&cache->owner_lock);
	spin_unlock(&cache->owner_lock);
}

static inline bool np_cache_pin(struct np_cache __percpu *caches)
{
	bool locked;

	migrate_disable();
	locked = np_cache_exclude(this_cpu_ptr(caches), false);
	migrate_enable();
	return locked;
}

static inline void np_cache_unpin(struct np_cache *cache)
{
	np_cache_readmit(cache);
}

#else

static inline void np_cache_pin_init(struct np_cache *cache)
{
}

static inline bool np_cache_pin(struct np_cache __percpu *caches)
{
	preempt_disable();
	return true;
}

static inline void np_cache_unpin(struct np_cache *cache)
{
	preempt_enable();
}

static inline bool np_cache_exclude(struct np_cache *cache, bool wait)
{
	return true;
}

static inline void np_cache_readmit(struct np_cache *cache)
{
}

#endif /* CONFIG_PREEMPT_RT */

#endif /* _NP_PIN_H */
