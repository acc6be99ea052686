/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HARNESS_H
#define _NP_HARNESS_H

/* Cases that need to run in the kernel, and use nettypool's public interface alone. */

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

/* Each ends with an empty entry. "steps" and "power" are parts of the tests in ../suites. */
extern const struct test_case contract_cases[], pools_cases[], memory_cases[], cpus_cases[],
	numa_cases[], misuse_cases[], faults_cases[], holes_cases[], adaptive_cases[],
	depot_cases[], realtime_cases[], scheduler_cases[], reserve_cases[], steps_cases[],
	power_cases[];
extern const struct test_case buffers_cases[], block_cases[], sockets_cases[], veth_cases[];

/* Named in failures, until the case ends. */
extern const char *subject;

bool check(bool ok, const char *what, const char *file, int line);
bool check_equal(u64 a, u64 b, const char *what, const char *file, int line);
void skip(const char *reason);
void expect_log(const char *regex);

/* These go on after a failure, and return whether they passed. */
#define CHECK(condition)	check(condition, #condition, __FILE__, __LINE__)
#define CHECK_EQ(a, b)		check_equal(a, b, #a " == " #b, __FILE__, __LINE__)

/* Pins the case to the @n-th online CPU; false, and skipped, if there are too few. */
bool move_to_cpu(unsigned int n);
struct np_stats stats_of(struct np_pool *pool);

/* A pool that is destroyed when the case ends; NULL, and failed, if it is refused. */
struct np_pool *make_pool(const struct np_pool_config *config);
#define POOL(...)	make_pool(&(struct np_pool_config) { .name = "selftest", __VA_ARGS__ })

/* Blocks chained through their first word, so that holding many takes no other memory. */
unsigned long chain_fill(void **chain, struct np_pool *pool, size_t size, gfp_t gfp,
			 unsigned long most);
void chain_shuffle(void **chain);
void chain_free(void **chain);

/* Attach @probe to a tracepoint of the kernel, or detach it. False, and skipped, if there are none. */
bool set_probe(const char *name, void *probe, void *data, bool on);

/* Churn blocks of @size until they get a learned class; false if so many @rounds do not do. */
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
 * Take the machine's free pages, in blocks of @order; keep only the first page of each.
 * With an @order of 0, other tasks that need memory wait until it is released.
 */
void hog_pages(unsigned int order);
void hog_small_pieces(void);
void hog_around_pieces(unsigned int order, size_t bytes);
unsigned long free_page_blocks(void);
void release_pages_hogged(void);
void steps_stop(void);
void power_stop(void);

#endif /* _NP_HARNESS_H */
