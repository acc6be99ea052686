/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ISOLATION_H
#define _NP_ISOLATION_H

#include <linux/sched/isolation.h>

/* By nohz_full= or isolcpus=. cpu_is_isolated() needs a symbol that is not exported. */
static inline bool np_cpu_is_isolated(unsigned int cpu)
{
	return !housekeeping_cpu(cpu, HK_TYPE_TICK) || !housekeeping_cpu(cpu, HK_TYPE_DOMAIN);
}

#endif /* _NP_ISOLATION_H */
