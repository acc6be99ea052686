/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_KFREE_RCU_H
#define _NP_KFREE_RCU_H

int np_kfree_rcu_start(void);
void np_kfree_rcu_stop(void);

#endif /* _NP_KFREE_RCU_H */
