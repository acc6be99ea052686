/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_REGISTRY_H
#define _NP_REGISTRY_H

void np_registry_start(void);
void np_registry_stop(void);

#endif /* _NP_REGISTRY_H */
