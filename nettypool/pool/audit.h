/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_AUDIT_H
#define _NP_AUDIT_H

#include "pool/pool.h"

void np_pool_audit(struct np_pool *pool, unsigned long most);

#endif /* _NP_AUDIT_H */
