/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_GATE_H
#define _NP_GATE_H

/*
 * A gate lets one context at a time into the data of its own CPU.
 *
 * A context enters with preemption disabled. An interrupt that finds the gate taken does
 * not wait, but goes without the data. So the gate needs no lock, no ordered instruction
 * and no masking of interrupts. Only the owning CPU ever writes the gate. Another CPU
 * gets in by an IPI that calls np_gate_lock_remote(), and leaves by a second that calls
 * np_gate_unlock_remote(). selftests/models/gate.pml is a model of both forms.
 */

#include <linux/compiler.h>
#include <linux/types.h>

#ifdef CONFIG_X86	/* where a local_t is one plain instruction */

#include <asm/local.h>

/**
 * struct np_gate - admits one context at a time; all zeroes means locked remotely
 * @taken: -1, plus one if locked remotely, plus one for each context that is inside or is
 *	trying to enter
 */
struct np_gate {
	local_t taken;
};

static __always_inline bool np_gate_enter(struct np_gate *gate)
{
	if (unlikely(!local_inc_and_test(&gate->taken))) {
		local_dec(&gate->taken);
		return false;
	}
	barrier();
	return true;
}

static __always_inline void np_gate_leave(struct np_gate *gate)
{
	barrier();
	local_set(&gate->taken, -1);
}

static inline bool np_gate_lock_remote(struct np_gate *gate)
{
	return np_gate_enter(gate);
}

static inline void np_gate_unlock_remote(struct np_gate *gate)
{
	/* Not np_gate_leave(): we may have interrupted a failed entry before its decrement. */
	local_dec(&gate->taken);
}

#else /* a local_t may be an ordered atomic */

/**
 * struct np_gate - admits one context at a time; all zeroes means locked remotely
 * @busy: a context is inside, or is trying to enter
 * @open: not locked remotely
 */
struct np_gate {
	bool busy;
	bool open;
};

static __always_inline void np_gate_leave(struct np_gate *gate)
{
	barrier();
	WRITE_ONCE(gate->busy, false);
}

static __always_inline bool np_gate_enter(struct np_gate *gate)
{
	if (unlikely(READ_ONCE(gate->busy)))
		return false;
	/* An interrupt that enters at this point has left again, or has cleared @open. */
	WRITE_ONCE(gate->busy, true);
	if (unlikely(!READ_ONCE(gate->open))) {
		np_gate_leave(gate);
		return false;
	}
	barrier();
	return true;
}

static inline bool np_gate_lock_remote(struct np_gate *gate)
{
	if (!np_gate_enter(gate))
		return false;
	WRITE_ONCE(gate->open, false);
	np_gate_leave(gate);
	return true;
}

static inline void np_gate_unlock_remote(struct np_gate *gate)
{
	barrier();
	WRITE_ONCE(gate->open, true);
}

#endif /* CONFIG_X86 */

#endif /* _NP_GATE_H */
