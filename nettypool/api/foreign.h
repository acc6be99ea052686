/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_FOREIGN_H
#define _NP_FOREIGN_H

#include <linux/types.h>

bool np_foreign_is_block(const void *p);
size_t np_foreign_size(const void *p);
void np_foreign_free(const void *p);

#endif /* _NP_FOREIGN_H */
