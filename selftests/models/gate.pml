/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * The gate of one CPU's cache (cache/gate.h): the x86 form with -DX86, else the generic one.
 *
 * On that CPU run two tasks, a softirq, a hardirq, an NMI and the handlers of two IPIs.
 * Each may interrupt those below it between any two statements, any number of times.
 * Another CPU locks the gate by an IPI, works in the cache, and unlocks it by a second.
 *
 * To read Promela: Spin tries every interleaving of the processes (proctype), a statement
 * at a time; atomic { } makes one step of several. A statement that is a condition waits
 * until it is true. "if" and "do" take any one branch (::) whose first statement can run,
 * and "do" repeats. An inline is a macro, so it returns its result in an argument. A
 * process may wait for ever only at a label that starts with "end"; elsewhere that is a
 * deadlock. Locals are cleared after use only to keep the number of states down.
 *
 * The np_gate_*() inlines stand for the C functions of the same names. use_cache() stands
 * for whatever is done inside, and remote_cpu for enter_remote() and leave_remote().
 *
 * Asserted:
 *  - Never are two inside the cache.
 *  - Whenever nobody is at the gate, it is open, unless it is locked remotely.
 *
 * Left out: weak memory ordering, and reordering by the compiler. The gate is changed by
 * one CPU alone, and the IPIs order the other CPU's accesses. Remote CPUs take turns under
 * cache->lock, so one stands for all. offline.pml has that lock, and IPIs that fail.
 *
 * For scripts/check-models, the variants, and the violation that each bug must cause:
 *
 * correct: -DX86
 * correct: -DGENERIC
 * bug: -DX86 -DBUG_UNLOCK_BY_LEAVE		=> GATE_IS_OPEN
 * bug: -DX86 -DBUG_INC_IN_TWO_STEPS		=> inside == 1
 * bug: -DX86 -DBUG_ENTER_PREEMPTIBLE		=> GATE_IS_OPEN
 * bug: -DGENERIC -DBUG_OPEN_READ_FIRST		=> inside == 1
 * bug: -DGENERIC -DBUG_LOCK_WITHOUT_ENTERING	=> inside == 1
 */

/* What the CPU is running. Only a higher level can interrupt. */
#define TASK	0
#define SOFTIRQ	1
#define HARDIRQ	2
#define NMI	3
byte level = TASK;

#define NOBODY	255
byte preempt_off = NOBODY;	/* the task that has disabled preemption */

mtype = { NO_IPI, LOCK_IPI, UNLOCK_IPI };
mtype ipi = NO_IPI;		/* sent, and not yet handled to its end */
bool remote_locked;		/* cache->remote_locked */

/* Only for the assertions. */
byte inside;			/* contexts in the cache */
byte busy_tasks;		/* tasks that are entering, inside or leaving */

#ifdef X86

short taken = -1;
#ifdef BUG_INC_IN_TWO_STEPS
short loaded[NMI + 1];		/* a register, by level */
#endif

#define GATE_IS_OPEN	(taken == -1)

inline np_gate_enter(ok)
{
#ifdef BUG_INC_IN_TWO_STEPS	/* a plain long, for which the compiler may load and store */
	loaded[level] = taken;
	atomic { taken = loaded[level] + 1; ok = (taken == 0) }
#else
	atomic { taken++; ok = (taken == 0) }	/* local_inc_and_test() */
#endif
	if
	:: atomic { !ok -> taken-- }
	:: else
	fi
}

inline np_gate_leave()
{
	taken = -1
}

inline np_gate_lock_remote(ok)
{
	np_gate_enter(ok)
}

inline np_gate_unlock_remote()
{
#ifdef BUG_UNLOCK_BY_LEAVE	/* forgets a failed entry that it has interrupted */
	np_gate_leave()
#else
	taken--
#endif
}

#else /* GENERIC */

bool busy;
bool open = true;

#define GATE_IS_OPEN	(!busy && open)

inline np_gate_leave()
{
	busy = false
}

inline np_gate_enter(ok)
{
	if
	:: atomic { busy -> ok = false }
	:: else ->
#ifdef BUG_OPEN_READ_FIRST	/* an IPI can lock the gate between the two */
		ok = open;
		busy = true;
#else
		busy = true;
		ok = open;
#endif
		if
		:: atomic { !ok -> np_gate_leave() }
		:: else
		fi
	fi
}

inline np_gate_lock_remote(ok)
{
#ifdef BUG_LOCK_WITHOUT_ENTERING	/* the IPI may have interrupted someone inside */
	ok = open;
	open = false
#else
	np_gate_enter(ok);
	if
	:: ok ->
		open = false;
		np_gate_leave()
	:: else
	fi
#endif
}

inline np_gate_unlock_remote()
{
	open = true
}

#endif /* X86 */

inline use_cache()
{
	atomic { inside++; assert(inside == 1) }
	inside--
}

inline irq_enter(new_level)
{
	level < new_level;
	interrupted = level;
	level = new_level
}

inline irq_exit()
{
	atomic { entered = false; d_step { level = interrupted; interrupted = 0 } }
}

inline task(me)
{
	bool entered;

	do
#ifdef BUG_ENTER_PREEMPTIBLE	/* raw_cpu_ptr() for get_cpu_ptr() */
	::	busy_tasks++;
#else
	::	atomic { busy_tasks++; preempt_off = me }
#endif
		np_gate_enter(entered);
		if
		:: entered ->
			if
			:: skip
			:: preempt_off = NOBODY		/* enter_slow() on PREEMPT_RT */
			fi;
			use_cache();
			np_gate_leave()
		:: else
		fi;
		atomic { preempt_off = NOBODY; busy_tasks--; entered = false }
	od
}

inline interrupt(own_level)
{
	bool entered;
	byte interrupted;

	do
	::	atomic { irq_enter(own_level) }
		np_gate_enter(entered);
		if
		:: entered ->
			use_cache();
			np_gate_leave()
		:: else
		fi;
		irq_exit()
	od
}

#define MAY_RUN(task)	(level == TASK && (preempt_off == NOBODY || preempt_off == task))

/* "provided" stops a process for as long as its condition is false. */
active proctype task0() provided (MAY_RUN(0)) { task(0) }
active proctype task1() provided (MAY_RUN(1)) { task(1) }
active proctype softirq() provided (level <= SOFTIRQ) { interrupt(SOFTIRQ) }
active proctype hardirq() provided (level <= HARDIRQ) { interrupt(HARDIRQ) }
active proctype nmi() { interrupt(NMI) }

active proctype ipi_handler() provided (level <= HARDIRQ)
{
	bool entered;
	byte interrupted;

	do
	::	atomic { ipi != NO_IPI && level < HARDIRQ -> irq_enter(HARDIRQ) }
		if
		:: ipi == LOCK_IPI ->
			np_gate_lock_remote(entered);
			remote_locked = entered
		:: else ->
			remote_locked = false;
			np_gate_unlock_remote()
		fi;
		atomic { ipi = NO_IPI; irq_exit() }
	od
}

inline smp_call_function_single(handler)
{
	ipi = handler;
	ipi == NO_IPI
}

active proctype remote_cpu()
{
	do
	::	smp_call_function_single(LOCK_IPI);
		if
		:: remote_locked ->
			use_cache();
			smp_call_function_single(UNLOCK_IPI)
		:: else
		fi
	od
}

/* Spin tries this at every moment at which the condition holds. */
active proctype observer()
{
	do
	:: atomic { level == TASK && !busy_tasks -> assert(GATE_IS_OPEN == !remote_locked) }
	od
}
