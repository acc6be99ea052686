/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_GATE_H
#define _NP_GATE_H

/*
 * A gate lets one context of a CPU at a time into that CPU's data.
 *
 * A context enters with preemption off. An interrupt that finds the gate taken
 * does without, so there is no lock, no ordered instruction and no masking of
 * interrupts. Only the owning CPU ever changes the gate: another gets in by an
 * IPI that shuts it, and a second that opens it again.
 */

#include <linux/compiler.h>
#include <linux/types.h>

#include <asm/local.h>

/**
 * struct np_gate - starts shut, if zeroed
 * @taken: -1, plus one if shut, and one for whoever is inside or is finding that out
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

static inline bool np_gate_shut(struct np_gate *gate)
{
	return np_gate_enter(gate);
}

static inline void np_gate_open(struct np_gate *gate)
{
	/* Not np_gate_leave(): we may have interrupted a failed entry, halfway through. */
	local_dec(&gate->taken);
}

#endif /* _NP_GATE_H */
