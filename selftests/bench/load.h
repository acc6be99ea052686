/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BENCH_LOAD_H
#define _NP_BENCH_LOAD_H

#include <linux/nettypool.h>

#define MAX_BLOCKS	262144

/**
 * struct subject - the allocator that a load runs on
 * @pool: its private pool, if it has one
 * @alloc: allocates; only a private pool uses the @pool argument
 * @free: frees
 */
struct subject {
	struct np_pool *pool;
	void *(*alloc)(struct np_pool *pool, size_t size, gfp_t gfp);
	void (*free)(const void *p);
};

/* load.c. The lock in main.c serializes these calls, and through them all that follow. */
int load_init(void);
void load_exit(void);
int load_run(const char *script);
size_t load_show(char *text, size_t size);

/* calls.c */
int call_step(const char *step);
void call_release(void);

/* crowd.c */
int crowd_gather(const struct subject *subject, unsigned int count, size_t size, bool repeat);
u64 crowd_release(void);
int crowd_disperse(void);

/* family/safe.c */
void *safe_alloc(struct np_pool *pool, size_t size, gfp_t gfp);
void safe_free(const void *p);

/* machine.c */
int machine_step(const char *verb, u32 number);
size_t machine_show(char *text, size_t size);
void machine_release(void);

/* irqs_off.c */
int irqs_off_start(void);
void irqs_off_stop(void);
size_t irqs_off_show(char *text, size_t size);

#endif /* _NP_BENCH_LOAD_H */
