/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_PARAMS_H
#define _NP_PARAMS_H

#include <linux/nettypool.h>

int np_params_config(struct np_pool_config *config);
int np_params_start(void);
void np_params_stop(void);

int np_parse_size(const char *text, size_t *size);
int np_parse_bool(const char *text);
int np_parse_choice(const char *text, const char * const *names, unsigned int count);

#endif /* _NP_PARAMS_H */
