/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One CPU's cache in one pool (cache/remote_cache.c and cpu_cache.c), as the CPU goes
 * offline and comes back any number of times, and as the pool is destroyed. With -DGATED
 * the cache is entered by its gate, with and without PREEMPT_RT. With -DLOCKED it is
 * entered by its lock, as in a pool with a reserve. gate.pml says how to read Promela.
 *
 * The processes are:
 *
 *   owner    The CPU's own use of its cache. It goes on after the pool is destroyed, since
 *            blocks outlive their pool, and for a while on either side of being online.
 *   flusher  np_caches_flush() on another CPU.
 *   hotplug  Whoever has the hotplug lock: creates the pool, takes the CPU down and up, and
 *            destroys the pool. The CPU may be online or offline at both ends.
 *
 * An inline stands for the C function of its name, unless its comment names others.
 * come_in() and go_out() stand for nothing, and only count who is inside.
 *
 * Asserted:
 *  - Never are two inside the cache.
 *  - A cache that is not bound has no block and no capacity, and gets none.
 *  - After np_cache_bind() the gate is open, and the cache may have bins.
 *  - Only a gate that is locked remotely is unlocked.
 *  - There is no deadlock, and lock_remote() does not send IPIs for ever to a gate that
 *    nobody will open.
 *
 * Left out:
 *  - Weak memory ordering.
 *  - The gate's instructions, and interrupts that find it taken; gate.pml has those. So an
 *    IPI is one step here, which may come between any two of the owner's.
 *  - The arenas and the depot. There are two classes, a bin holds one block, and a flush
 *    does one class in each batch.
 *
 * The flusher may run while the pool is destroyed. That is more than the C allows, where
 * np_pool_stop() first stops the worker and the shrinkers. The two bugs that cause a
 * deadlock show only then.
 *
 * For scripts/check-models, the variants, and the violation that each bug must cause:
 *
 * correct: -DGATED
 * correct: -DLOCKED
 * bug: -DGATED -DBUG_FAILED_IPI_LOCKS		=> inside == 1
 * bug: -DGATED -DBUG_FLAG_CLEARED_BY_SENDER	=> gate == OPEN
 * bug: -DGATED -DBUG_LOCKED_GATE_LOCKED_AGAIN	=> deadlock
 * bug: -DGATED -DBUG_BIND_ALWAYS_UNLOCKS	=> gate == REMOTE
 * bug: -DGATED -DBUG_UNBIND_DOES_NOT_WAIT	=> inside == 1
 * bug: -DGATED -DBUG_UNBIND_WITHOUT_LOCK	=> deadlock
 * bug: -DGATED -DBUG_DEAD_GATE_LEFT_OPEN	=> bound
 * bug: -DGATED -DBUG_BINS_BY_PLAIN_STORE	=> bound
 * bug: -DLOCKED -DBUG_NO_PAUSE			=> IS_EMPTY
 * bug: -DLOCKED -DBUG_BINDING_NOT_CHECKED	=> bound
 */

/* The CPU. It runs code, but takes no IPI, just before it is online and just after. */
mtype = { DEAD, STARTING, ONLINE, DYING };
mtype cpu = DEAD;
bool preempt_rt;
bool pinned;			/* the owner is at work, and cannot be moved off the CPU */

/* The cache. */
mtype = { OPEN, ENTERED, REMOTE };
mtype gate = REMOTE;
bool remote_locked = true;
bool lock;
bool bound;			/* cache->arena is not NULL */
mtype = { NO_BINS, NEVER_BINS, OWN_BINS };
mtype bins = NO_BINS;
#define CLASSES	2
bit count[CLASSES + 1];		/* by class, from 1 */
bit capacity[CLASSES + 1];
bool paused;

#define HAS_CAPACITY	(capacity[1] || capacity[2])
#define IS_EMPTY	(!count[1] && !count[2] && !HAS_CAPACITY)

bool created;			/* anyone may know the pool */
byte inside;			/* only for the assertions: contexts in the cache */

inline spin_lock()
{
	atomic { !lock -> lock = true }
}

inline spin_trylock(ok)
{
	atomic { ok = !lock; lock = true }
}

inline spin_unlock()
{
	lock = false
}

inline come_in()
{
	atomic { inside++; assert(inside == 1) }
}

inline go_out()
{
	inside--
}

/* One batch of a flush, as flush_bins() does it. */
inline flush_class(class)
{
	come_in();
	count[class] = 0;
	capacity[class] = 0;
	go_out()
}

#ifdef GATED

/* The handlers of the two IPIs. */

inline lock_ipi()
{
	atomic {
		remote_locked = (gate == OPEN);		/* np_gate_lock_remote() */
		gate = (remote_locked -> REMOTE : gate)
	}
}

inline unlock_ipi()
{
	atomic {
		remote_locked = false;
		assert(gate == REMOTE);			/* or x86's count would go wrong */
		gate = OPEN				/* np_gate_unlock_remote() */
	}
}

/* smp_call_function_single() fails unless the CPU is online, and keeps it so if it is. */
inline lock_remote(wait, ok)
{
	do
	:: atomic { cpu == ONLINE -> lock_ipi() }
		if
		:: remote_locked -> ok = true; break
		:: !remote_locked && !wait -> ok = false; break	/* not in every caller */
		/* Until this holds, more IPIs change nothing. So endless ones are a deadlock. */
		:: !remote_locked && (gate == OPEN || cpu != ONLINE)
		fi
	:: cpu != ONLINE ->
#ifdef BUG_FAILED_IPI_LOCKS	/* takes a CPU that is not online to run nothing */
		ok = true;
#else
		ok = remote_locked;
#endif
		break
	od
}

inline enter_remote(ok)
{
	spin_lock();
	if
#ifndef BUG_LOCKED_GATE_LOCKED_AGAIN	/* np_cache_unbind() has locked it for good */
	:: remote_locked -> ok = false
#endif
	:: else ->
		if
		:: wait = true
		:: wait = false
		fi;
		lock_remote(wait, ok)
	fi;
	if
	:: !ok -> spin_unlock()
	:: else
	fi
}

inline leave_remote()
{
	if
	:: atomic { cpu == ONLINE -> unlock_ipi() }
	:: cpu != ONLINE	/* it stays locked until np_cache_bind() */
	fi;
#ifdef BUG_FLAG_CLEARED_BY_SENDER	/* even if the IPI has failed */
	remote_locked = false;
#endif
	spin_unlock()
}

/* enter_slow(), or the fast path's way in, which has no lock on PREEMPT_RT either. */
inline enter_own(ok)
{
	if
	:: preempt_rt && slow -> spin_trylock(ok); has_lock = ok
	:: else -> ok = true
	fi;
	atomic {		/* np_gate_enter() */
		ok = ok && gate == OPEN;
		gate = (ok -> ENTERED : gate)
	}
}

inline leave_own(ok)
{
	if
	:: ok -> gate = OPEN	/* np_gate_leave() */
	:: else
	fi;
	if
	:: has_lock -> spin_unlock(); has_lock = false
	:: else
	fi
}

#else /* LOCKED */

inline np_cache_lock_irqsave(ok)
{
	spin_lock();
#ifdef BUG_BINDING_NOT_CHECKED	/* its caller may have left a CPU that is now dead */
	ok = true;
#else
	ok = bound;
#endif
	if
	:: !ok -> spin_unlock()
	:: else
	fi
}

inline enter_remote(ok)
{
	np_cache_lock_irqsave(ok)
}

inline leave_remote()
{
	spin_unlock()
}

/* The owner is not pinned, so it may come here from another CPU when this one is dead. */
inline enter_own(ok)
{
	if
	:: slow -> np_cache_lock_irqsave(ok)	/* enter_locked() */
	:: else -> spin_trylock(ok)		/* np_cache_trylock_inline() */
	fi
}

inline leave_own(ok)
{
	if
	:: ok -> spin_unlock()
	:: else
	fi
}

#endif /* GATED */

inline ensure_bins(ok)
{
	if
	:: bins == NO_BINS ->
#ifdef BUG_BINS_BY_PLAIN_STORE	/* np_cache_unbind() may have just forbidden them */
		atomic { bins = OWN_BINS; ok = true }
#else
		atomic {	/* cmpxchg() */
			ok = (bins == NO_BINS);
			bins = (ok -> OWN_BINS : bins)
		}
#endif
	:: bins == NEVER_BINS -> ok = false
	:: bins == OWN_BINS -> ok = true
	fi
}

inline np_cache_allow_bins(from, to, ok)
{
	atomic {		/* cmpxchg() */
		ok = (bins != OWN_BINS);
		bins = (bins == from -> to : bins)
	}
}

inline np_bin_grow(class)
{
	if
	:: !paused -> atomic { capacity[class] = 1; assert(bound) }
	:: else
	fi
}

inline np_cache_bind()
{
	spin_lock();
	bound = true;
	np_cache_allow_bins(NEVER_BINS, NO_BINS, unused);
#ifdef GATED
	if
#ifndef BUG_BIND_ALWAYS_UNLOCKS	/* a cache that was never used was never locked */
	:: !remote_locked
#endif
	:: else -> unlock_ipi()
	fi;
	assert(gate == OPEN);
#endif
	assert(bins != NEVER_BINS);
	spin_unlock()
}

inline np_cache_unbind()
{
	np_cache_allow_bins(NO_BINS, NEVER_BINS, unused);
#ifdef GATED
	if
	:: !unused ->
#ifndef BUG_UNBIND_WITHOUT_LOCK	/* the flusher may be about to lock the gate too */
		spin_lock();
#endif
		if
		:: !remote_locked ->
#ifdef BUG_UNBIND_DOES_NOT_WAIT	/* takes a busy CPU for a dead one */
			lock_remote(false, locked);
#else
			lock_remote(true, locked);
#endif
#ifndef BUG_DEAD_GATE_LEFT_OPEN	/* the CPU may come back after the pool is destroyed */
			if
			:: !locked -> lock_ipi()
			:: else
			fi
#endif
		:: else
		fi;
#ifndef BUG_UNBIND_WITHOUT_LOCK
		spin_unlock()
#endif
	:: else
	fi;
#endif
#ifndef BUG_NO_PAUSE		/* the owner can fill a bin again between two batches */
	paused = true;
#endif
	cls = CLASSES;
	do
	:: cls ->
		spin_lock();
		if
		:: !unused -> flush_class(cls); cls--
		:: else -> cls = 0
		fi;
		if
		:: !cls ->
			bound = false;
			assert(IS_EMPTY)
		:: else
		fi;
		spin_unlock()
	:: else -> break
	od;
	atomic { paused = false; unused = false; locked = false }
}

/* Each process may stop when it is between calls, so that Spin sees one that is stuck. */

active proctype owner()
{
	bool slow, entered, has_bins, has_lock;
	byte cls;

	created;
	do
	::	atomic {
			select(cls : 1 .. CLASSES);
			if
			:: slow = false
			:: slow = true
			fi
		}
#ifdef GATED
end:		atomic { cpu != DEAD -> pinned = true }
#endif
		enter_own(entered);
		if
		:: entered && slow ->		/* np_cache_refill(), np_cache_put() */
			ensure_bins(has_bins);
			if
			:: has_bins ->
				come_in();
				np_bin_grow(cls);
				count[cls] = capacity[cls];
				go_out()
			:: else
			fi
		/* The fast path: a pop or a push. It writes nothing unless there is capacity. */
		:: entered && !slow ->
			if
			:: capacity[cls] ->
				come_in();
				count[cls] = !count[cls];
				go_out()
			:: else
			fi
		:: else
		fi;
		leave_own(entered);
		atomic { pinned = false; cls = 0; slow = false; entered = false; has_bins = false }
	::	break
	od
}

active proctype flusher()
{
	bool entered, wait;
	byte cls;

	created;
	do
#ifdef GATED
	::	HAS_CAPACITY ->		/* a hint, read without the lock */
#else
	::	bound ->
#endif
		cls = CLASSES;
		do
		:: cls ->
			enter_remote(entered);
			if
			:: entered -> flush_class(cls); cls--; leave_remote()
			:: else -> cls = 0
			fi;
			atomic { entered = false; wait = false }
		:: else -> break
		od
	::	break
	od
}

/*
 * A CPU goes offline in stop_machine(), which waits until every CPU can be preempted. So only
 * on PREEMPT_RT can that happen while the flusher holds the cache's lock.
 */
#define MAY_STOP	(!pinned && (preempt_rt || !lock))

active proctype hotplug()
{
	bool destroyed, unbind, unused, locked;
	byte cls;

	if
	:: preempt_rt = false
	:: preempt_rt = true
	fi;
	if			/* np_pool_start() */
	:: cpu = ONLINE; np_cache_bind()
	:: skip
	fi;
	created = true;
	do
	:: cpu == DEAD ->
		if		/* cpu_prepare() */
		:: !destroyed -> np_cache_bind()
		:: else
		fi;
		cpu = STARTING;
		cpu = ONLINE
	::	if
		:: atomic { cpu == ONLINE && MAY_STOP -> cpu = DYING }
			atomic { !pinned -> cpu = DEAD }
			unbind = !destroyed		/* cpu_dead() */
		:: !destroyed ->
			destroyed = true;
			unbind = (cpu == ONLINE)	/* np_pool_stop() */
		fi;
		if
		:: atomic { unbind -> unbind = false } np_cache_unbind()
		:: else
		fi
	:: break
	od
}
