/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_CHECK_H
#define _NP_CHECK_H

#define GFP	GFP_KERNEL

void check(bool ok, const char *what);
void check_and_free(void *p, bool pooled, const char *what);
void with_options(void);

#define CHECK(condition)	check(condition, #condition)
#define POOLED(call)		check_and_free(call, true, #call)
#define REAL(call)		check_and_free(call, false, #call)

#endif /* _NP_CHECK_H */
