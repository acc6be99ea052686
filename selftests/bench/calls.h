/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BENCH_CALLS_H
#define _NP_BENCH_CALLS_H

/* The table of calls: each public call in a loop, and the same loop with its kernel twin. */

#include <linux/nettypool.h>
#include <linux/sizes.h>

#define CALL_SOURCE_SIZE	SZ_1M
#define CALL_MAX_BLOCKS		SZ_128K

/**
 * struct call_job - the arguments and the state of one loop
 * @size: bytes; what they mean is up to the loop
 * @n: a count or a second size, likewise; from 1 to %CALL_MAX_BLOCKS
 * @blocks: room for %CALL_MAX_BLOCKS pointers
 * @source: a string of @size - 1 bytes, or of %CALL_SOURCE_SIZE - 1 if that is less
 * @state: for the loop's own use; NULL at first
 */
struct call_job {
	size_t size;
	unsigned long n;
	void **blocks;
	const char *source;
	void *state;
};

/**
 * struct call - one side of a row
 * @name: the row
 * @side: "native", "ported" for the override header, "safe" for the safe header, or "kernel"
 * @run: does so many rounds; false if a call failed
 * @start: prepares the job, outside the count; optional. False on failure.
 * @stop: undoes @start, even one that failed; optional
 */
struct call {
	const char *name;
	const char *side;
	bool (*run)(struct call_job *job, unsigned long rounds);
	bool (*start)(struct call_job *job);
	void (*stop)(struct call_job *job);
};

/* Each ends with an empty entry. */
extern const struct call native_calls[], ported_calls[], safe_calls[], kernel_calls[],
	private_calls[], buffer_calls[];

void *call_kmalloc(size_t size);
void call_kfree(const void *p);
void call_await_rcu_frees(void);

static __always_inline bool call_repeat(struct call_job *job, unsigned long rounds,
					bool (*round)(struct call_job *job))
{
	/* A copy, which the compiler may keep in registers. */
	struct call_job own = *job;

	while (rounds && round(&own))
		rounds--;
	*job = own;
	return !rounds;
}

/* Define @name for &call.run. The body of one round follows, which can use "job". */
#define CALL_LOOP(name)								\
static __always_inline bool name##_round(struct call_job *job);			\
static bool name(struct call_job *job, unsigned long rounds)			\
{										\
	return call_repeat(job, rounds, name##_round);				\
}										\
static __always_inline bool name##_round(struct call_job *job)

#endif /* _NP_BENCH_CALLS_H */
