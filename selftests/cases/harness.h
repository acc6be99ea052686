/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HARNESS_H
#define _NP_HARNESS_H

/* The harness for test cases that run in the kernel. They use only nettypool's public API. */

#include <linux/delay.h>
#include <linux/mm.h>
#include <linux/nettypool.h>
#include <linux/sizes.h>
#include <linux/string.h>

/* Under KASAN each small block has a red zone of its own size. */
#define SLOT_COST	(IS_ENABLED(CONFIG_KASAN_GENERIC) ? 2 : 1)

struct test_case {
	const char *name;
	void (*run)(void);
};

#define CASE(function)	{ #function, function }

/*
 * Each array ends with an empty entry. The "steps", "safe_steps", "power" and "unpooled" cases
 * are not whole tests: the scripts in ../suites run them as steps.
 */
extern const struct test_case contract_cases[], pools_cases[], memory_cases[], cpus_cases[],
	numa_cases[], misuse_cases[], faults_cases[], holes_cases[], adaptive_cases[],
	depot_cases[], realtime_cases[], scheduler_cases[], reserve_cases[], steps_cases[],
	power_cases[], resize_cases[], mempool_cases[], rcu_cases[], unpooled_cases[];
extern const struct test_case bounds_cases[], kfence_cases[], order_cases[];
extern const struct test_case safe_cases[], safe_caches_cases[], safe_memory_cases[],
	safe_steps_cases[];
extern const struct test_case buffers_cases[], block_cases[], sockets_cases[], veth_cases[];

/* What a failure message names: by default the case, or whatever the case sets this to. */
extern const char *subject;

bool check(bool ok, const char *what, const char *file, int line);
bool check_equal(u64 a, u64 b, const char *what, const char *file, int line);
void skip(const char *reason);
void expect_log(const char *regex);

/* A failed check does not end the case. Both return whether the check passed. */
#define CHECK(condition)	check(condition, #condition, __FILE__, __LINE__)
#define CHECK_EQ(a, b)		check_equal(a, b, #a " == " #b, __FILE__, __LINE__)

/* Pin the case to the @n-th online CPU. With too few CPUs, skip the case and return false. */
bool move_to_cpu(unsigned int n);
struct np_stats stats_of(struct np_pool *pool);

/*
 * Create a pool that lasts until the next make_pool() or the end of the case.
 * If creation fails, fail the case and return NULL.
 */
struct np_pool *make_pool(const struct np_pool_config *config);
#define POOL(...)	make_pool(&(struct np_pool_config) { .name = "selftest", __VA_ARGS__ })

/* Blocks chained through their first word, so that holding many takes no other memory. */
unsigned long chain_fill(void **chain, struct np_pool *pool, size_t size, gfp_t gfp,
			 unsigned long max);
void chain_shuffle(void **chain);
void chain_free(void **chain);

/* Attach or detach @probe. On a kernel without tracepoints, skip the case and return false. */
bool set_probe(const char *name, void *probe, void *data, bool on);

/* Churn blocks of @size until they get a learned class. False if they have none after @rounds. */
bool teach(struct np_pool *pool, size_t size, unsigned int rounds);

/* Whether @condition comes true within about @ms. */
#define wait_for(condition, ms) ({			\
	unsigned int __left = (ms) / 20;		\
	bool __met;					\
							\
	while (!(__met = (condition)) && __left--)	\
		msleep(20);				\
	__met;						\
})

/*
 * Allocate all free pages of the machine in pieces of @order, and keep the first page of each.
 * With an @order of 0, other tasks that need memory wait for release_pages_hogged().
 */
void hog_pages(unsigned int order);
void hog_small_pieces(void);
void hog_around_pieces(unsigned int order, size_t bytes);
unsigned long free_page_blocks(void);
void release_pages_hogged(void);
void steps_stop(void);
void power_stop(void);

#endif /* _NP_HARNESS_H */
