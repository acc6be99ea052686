// SPDX-License-Identifier: GPL-2.0-only
/*
 * Loads, as scripts of steps on one set of live blocks. Random choices come from the seed,
 * so except in "trickle" a script makes the same calls, on the same CPUs, to any allocator.
 *
 *   use ALLOCATOR           kmalloc, kvmalloc, np_kmalloc, np_kvmalloc, nothing, or
 *                           safe, which is kmalloc through the safe header
 *   pool IDLE_MS            use a new private pool instead; 0 is the default
 *   heap IDLE_MS            the same, with heap memory
 *   gfp NAME                see set_gfp(); from here on a failure is only counted
 *   seed N
 *   sizes LOW HIGH          spread evenly over the doublings; "0 0" is the histogram
 *   cpus N BURST REMOTE     go on to the next of N CPUs every BURST blocks;
 *                           with REMOTE, free on the CPU after that
 *   allocators N            only the first N of those CPUs allocate
 *   turn                    go on to the next CPU now
 *   more N                  allocate N blocks
 *   fewer N AMONG           free N at random, of the last AMONG live blocks
 *   grow N                  allocate until N blocks are live
 *   churn N                 replace N blocks, chosen at random
 *   fall FIRST N            free at random until N are live, sparing the first FIRST
 *   sweep N                 free in order, leaving N that are evenly spaced
 *   trickle N MS            for MS, allocate and free N blocks every 10 ms
 *   crowd N SIZE REPEAT     see crowd_gather()
 *   release                 see crowd_release()
 *   spares N                create N pools that are never used
 *   count                   start or stop counting instructions; see toggle_count()
 *   irqs 1|0                start or stop timing interrupts; see irqs_off.c
 *   repeat N                do the steps from here to "again" N times
 *   trim                    np_pool_trim()
 *   wait MS
 *   settle                  wait for what is being freed by RCU
 *   end                     free everything, and forget all of the above
 *
 * machine.c has the steps that prepare and weigh the machine, and calls.c those of the table
 * of calls.
 */

#include <linux/delay.h>
#include <linux/io.h>
#include <linux/ktime.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/string.h>

#include "../../nettypool/tests/random.h"
#include "bench.h"
#include "load.h"

#define MAX_SPARES	64
#define TRICKLE_US	10000
#define ATOMIC_BURST	64	/* calls that cannot sleep, between two cond_resched() */
#define PVPANIC_PORT	0x505

static void **blocks;
static int status;	/* of the last script */

/**
 * struct load - what the steps so far have set up
 * @subject: the allocator
 * @gfp: the flags of every allocation
 * @rnd: the random state
 * @live: entries of blocks[] in use
 * @low: the least size, or 0 for the histogram
 * @high: the largest
 * @cpus: how many to move between
 * @allocators: how many of them allocate
 * @burst: blocks between two moves
 * @remote: 1 to free on the next CPU
 * @turn: moves so far
 * @used: a bit for each CPU that has made a call
 * @calls: allocations and frees
 * @failures: allocations that failed
 * @counting: between the two "count" steps
 * @counted: the calls between those steps
 * @ns: the time spent in steps that allocate or free, loops included
 * @most_held: from crowd_release()
 * @nr_spares: entries of @spares in use
 * @spares: pools that are never used
 */
static struct load {
	struct subject subject;
	gfp_t gfp;
	struct rnd_state rnd;
	u32 live;
	u32 low, high;
	u32 cpus, allocators, burst, remote, turn;
	unsigned long used;
	u64 calls, failures;
	bool counting;
	u64 counted, ns;
	u64 most_held;
	u32 nr_spares;
	struct np_pool *spares[MAX_SPARES];
} load;

static void *call_kmalloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return kmalloc(size, gfp);
}

static void *call_kvmalloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return kvmalloc(size, gfp);
}

static void *call_np_kvmalloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return np_kvmalloc(size, gfp);
}

static void *call_np_kmalloc(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return np_kmalloc(size, gfp);
}

/* This and free_nothing() show what a script costs without an allocator. */
static void *call_nothing(struct np_pool *pool, size_t size, gfp_t gfp)
{
	return ZERO_SIZE_PTR;
}

static void free_nothing(const void *p)
{
}

static int use_allocator(const char *name)
{
	if (load.subject.alloc)
		return -EBUSY;
	if (!strcmp(name, "kmalloc"))
		load.subject = (struct subject) { .alloc = call_kmalloc, .free = kfree };
	else if (!strcmp(name, "kvmalloc"))
		load.subject = (struct subject) { .alloc = call_kvmalloc, .free = kvfree };
	else if (!strcmp(name, "np_kvmalloc"))
		load.subject = (struct subject) { .alloc = call_np_kvmalloc, .free = np_kfree };
	else if (!strcmp(name, "np_kmalloc"))
		load.subject = (struct subject) { .alloc = call_np_kmalloc, .free = np_kfree };
	else if (!strcmp(name, "safe"))
		load.subject = (struct subject) { .alloc = safe_alloc, .free = safe_free };
	else if (!strcmp(name, "nothing"))
		load.subject = (struct subject) { .alloc = call_nothing, .free = free_nothing };
	return load.subject.alloc ? 0 : -EINVAL;
}

static int set_gfp(const char *name)
{
	static const struct { const char *name; gfp_t gfp; } choices[] = {
		{ "kernel", GFP_KERNEL }, { "nofs", GFP_NOFS }, { "zero", GFP_KERNEL | __GFP_ZERO },
		{ "account", GFP_KERNEL_ACCOUNT }, { "atomic", GFP_ATOMIC }, { "nowait", GFP_NOWAIT },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(choices); i++) {
		if (!strcmp(name, choices[i].name)) {
			load.gfp = choices[i].gfp | __GFP_NOWARN;
			return 0;
		}
	}
	return -EINVAL;
}

/* Pause QEMU, so that the host can ask it how many instructions all CPUs have executed. */
static int toggle_count(void)
{
#ifdef CONFIG_X86
	load.counting = !load.counting;
	load.counted += load.counting ? -load.calls : load.calls;
	outb(1, PVPANIC_PORT);
	return 0;
#else
	return -EOPNOTSUPP;
#endif
}

static int use_pool(enum np_memory memory, unsigned int idle_ms)
{
	struct np_pool_config config = { .name = "np_load", .memory = memory, .idle_ms = idle_ms };
	struct np_pool *pool = load.subject.alloc ? ERR_PTR(-EBUSY) : np_pool_create(&config);

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	load.subject = (struct subject) { .pool = pool, .alloc = np_pool_alloc, .free = np_kfree };
	return 0;
}

static int add_spares(u32 count)
{
	char name[24];

	if (count > MAX_SPARES)
		return -EINVAL;
	while (load.nr_spares < count) {
		struct np_pool *pool;

		snprintf(name, sizeof(name), "np_spare%u", load.nr_spares);
		pool = np_pool_create(&(struct np_pool_config) { .name = name });
		if (IS_ERR(pool))
			return PTR_ERR(pool);
		load.spares[load.nr_spares++] = pool;
	}
	return 0;
}

static int set_sizes(u32 low, u32 high)
{
	if (low > high || high > KMALLOC_MAX_SIZE || (!low && !have_histogram()))
		return -EINVAL;
	load.low = low;
	load.high = high;
	return 0;
}

static int set_cpus(u32 cpus, u32 burst, bool remote)
{
	if (!cpus || cpus > min_t(u32, num_online_cpus(), BITS_PER_LONG) || !burst)
		return -EINVAL;
	load.cpus = cpus;
	load.allocators = cpus;
	load.burst = burst;
	load.remote = remote;
	return 0;
}

static u32 next_size(void)
{
	u32 base;

	if (!load.low)
		return draw_size(&load.rnd);
	if (load.high < 2 * load.low)
		return load.low;
	base = load.low << np_random_below(&load.rnd, ilog2(load.high / load.low));
	return base + np_random_below(&load.rnd, base + 1);
}

static void run_on(unsigned int nth)
{
	unsigned int cpu = cpumask_nth(nth, cpu_online_mask);

	if (current->nr_cpus_allowed > 1 || raw_smp_processor_id() != cpu)
		set_cpus_allowed_ptr(current, cpumask_of(cpu));
}

/* Move to where the next blocks are to be allocated, or freed. */
static void take_turn(bool freeing)
{
	unsigned int nth = freeing ? (load.turn + load.remote) % load.cpus : load.turn % load.allocators;

	run_on(nth);
	load.used |= BIT(nth);
}

static void end_call(void)
{
	if (!(++load.calls % ATOMIC_BURST) || gfpflags_allow_blocking(load.gfp))
		cond_resched();
}

static int alloc_block(void)
{
	void *p = load.subject.alloc(load.subject.pool, next_size(), load.gfp);

	if (!p && !(load.gfp & __GFP_NOWARN))
		return -ENOMEM;
	load.failures += !p;
	blocks[load.live++] = p;
	end_call();
	return 0;
}

static void free_block(void *p)
{
	load.subject.free(p);
	end_call();
}

/* Move to the next CPU if a burst has ended. @done counts the step's blocks so far. */
static void pace(u32 done, bool freeing)
{
	if (done % load.burst)
		return;
	load.turn += !!done;
	take_turn(freeing);
}

static int grow(u32 to)
{
	int err = to > MAX_BLOCKS ? -EINVAL : 0;
	u32 done;

	for (done = 0; !err && load.live < to; done++) {
		pace(done, false);
		err = alloc_block();
	}
	return err;
}

static int fall(u32 first, u32 to)
{
	u32 done;

	if (first > to)
		return -EINVAL;
	for (done = 0; load.live > to; done++) {
		u32 i = first + np_random_below(&load.rnd, load.live - first);

		pace(done, true);
		free_block(blocks[i]);
		blocks[i] = blocks[--load.live];
	}
	return 0;
}

static int sweep(u32 to)
{
	u32 i, kept = 0;

	for (i = 0; i < load.live; i++) {
		pace(i, true);
		if ((u64)kept * load.live < (u64)(i + 1) * to)
			blocks[kept++] = blocks[i];
		else
			free_block(blocks[i]);
	}
	load.live = kept;
	return 0;
}

/* With several CPUs, replace a burst of blocks at a time, since moving between CPUs is slow. */
static int churn(u32 count)
{
	u32 live = load.live, burst = load.cpus > 1 ? min(load.burst, DIV_ROUND_UP(live, 4)) : 1;
	int err = live ? 0 : -EINVAL;
	u32 done;

	for (done = 0; !err && done < count; done += burst) {
		err = fall(0, live - burst) ?: grow(live);
		load.turn++;
	}
	return err;
}

/* This step ends by the clock, so it may make more calls to one allocator than to another. */
static int trickle(u32 count, u32 ms)
{
	ktime_t end = ktime_add_ms(ktime_get(), ms);
	u32 live = load.live;
	int err;

	do {
		err = count > MAX_BLOCKS ? -EINVAL : grow(live + count) ?: fall(live, live);
		usleep_range(TRICKLE_US, TRICKLE_US + 100);
	} while (!err && ktime_before(ktime_get(), end));
	return err;
}

/* Wait twice, since an RCU callback may defer its free to a work item or another callback. */
static void settle(void)
{
	int round;

	for (round = 0; round < 2; round++) {
#ifdef HAVE_KVFREE_RCU_BARRIER
		kvfree_rcu_barrier();
#endif
		rcu_barrier();
		usleep_range(500, 600);
	}
}

static int end(void)
{
	int err = crowd_disperse();

	while (load.live)
		free_block(blocks[--load.live]);
	while (load.nr_spares)
		np_pool_destroy(load.spares[--load.nr_spares]);
	np_pool_destroy(load.subject.pool);
	irqs_off_stop();
	call_release();
	machine_release();
	load = (struct load) {
		.gfp = GFP_KERNEL, .low = 64, .high = 64, .cpus = 1, .allocators = 1, .burst = U32_MAX,
	};
	prandom_seed_state(&load.rnd, 1);
	return err;
}

/* The steps that call the allocator. */
static int run_calls(const char *verb, u32 a, u32 b, u32 c)
{
	if (!load.subject.alloc)
		return -EINVAL;
	if (!strcmp(verb, "grow"))
		return grow(a);
	if (!strcmp(verb, "more"))
		return a > MAX_BLOCKS ? -EINVAL : grow(load.live + a);
	if (!strcmp(verb, "fewer"))
		return a > b || a > load.live ? -EINVAL : fall(load.live - min(b, load.live), load.live - a);
	if (!strcmp(verb, "churn"))
		return churn(a);
	if (!strcmp(verb, "fall"))
		return fall(a, b);
	if (!strcmp(verb, "sweep"))
		return sweep(a);
	if (!strcmp(verb, "trickle"))
		return trickle(a, b);
	if (!strcmp(verb, "crowd"))
		return crowd_gather(&load.subject, a, b, c);
	return -EINVAL;
}

static int run_step(const char *step)
{
	u32 a = 0, b = 0, c = 0;
	char verb[16];
	int err;

	err = call_step(step);
	if (err != -ENOENT)
		return err;
	if (sscanf(step, " use %15s", verb) == 1)
		return use_allocator(verb);
	if (sscanf(step, " gfp %15s", verb) == 1)
		return set_gfp(verb);
	if (sscanf(step, "%15s %u %u %u", verb, &a, &b, &c) < 1)
		return 0;
	err = machine_step(verb, a);
	if (err != -ENOENT)
		return err;

	err = 0;
	if (!strcmp(verb, "pool")) {
		err = use_pool(NP_MEMORY_DIRECT, a);
	} else if (!strcmp(verb, "heap")) {
		err = use_pool(NP_MEMORY_HEAP, a);
	} else if (!strcmp(verb, "seed")) {
		prandom_seed_state(&load.rnd, a);
	} else if (!strcmp(verb, "sizes")) {
		err = set_sizes(a, b);
	} else if (!strcmp(verb, "cpus")) {
		err = set_cpus(a, b, c);
	} else if (!strcmp(verb, "allocators")) {
		load.allocators = clamp(a, 1U, load.cpus);
	} else if (!strcmp(verb, "turn")) {
		load.turn++;
	} else if (!strcmp(verb, "count")) {
		err = toggle_count();
	} else if (!strcmp(verb, "irqs") && a) {
		err = irqs_off_start();
	} else if (!strcmp(verb, "irqs")) {
		irqs_off_stop();
	} else if (!strcmp(verb, "release")) {
		load.most_held = crowd_release();
	} else if (!strcmp(verb, "spares")) {
		err = add_spares(a);
	} else if (!strcmp(verb, "trim")) {
		if (load.subject.pool)
			np_pool_trim(load.subject.pool);
	} else if (!strcmp(verb, "wait")) {
		msleep(a);
	} else if (!strcmp(verb, "settle")) {
		settle();
	} else if (!strcmp(verb, "end")) {
		err = end();
	} else {
		u64 start = ktime_get_ns();

		err = run_calls(verb, a, b, c);
		load.ns += ktime_get_ns() - start;
	}
	return err;
}

/*
 * Run steps that are split by semicolons. The caller is left on the first CPU,
 * so that its own work between scripts touches only that CPU's slabs. load_show()
 * reports a failure, since busybox's awk cannot see a write fail.
 */
int load_run(const char *script)
{
	const char *loop = script;
	u32 rounds = 0;

	for (status = 0; *script;) {
		size_t len = strcspn(script, ";");
		char step[80];

		strscpy(step, script, min(len + 1, sizeof(step)));
		script += len + !!script[len];
		if (status) {
			/* The host waits for each "count", even after a failure. */
			if (!strcmp(strim(step), "count"))
				toggle_count();
		} else if (sscanf(step, " repeat %u", &rounds) == 1) {
			loop = script;
		} else if (strcmp(strim(step), "again")) {
			status = run_step(step);
		} else if (rounds && --rounds) {
			script = loop;
		}
	}
	run_on(0);
	return 0;
}

/* One line of "key value" pairs. */
size_t load_show(char *text, size_t size)
{
	struct np_pool *pool = load.subject.pool ?: load.spares[0];
	struct np_stats stats = {};
	size_t len;

	if (pool || load.subject.alloc == call_np_kmalloc)
		np_pool_stats(pool, &stats);
	len = scnprintf(text, size, "error %d cpus %lu calls %llu ns %llu most_held %llu ", -status,
			(unsigned long)hweight_long(load.used), load.calls, load.ns, load.most_held);
	len += scnprintf(text + len, size - len, "failures %llu counted %llu passed_on %llu ",
			 load.failures, load.counted, stats.passed_on);
	len += machine_show(text + len, size - len);
	len += irqs_off_show(text + len, size - len);
	return len + scnprintf(text + len, size - len,
			       "held %llu metadata %llu in_use %llu cached %llu chunks %llu\n",
			       stats.held, stats.metadata, stats.in_use, stats.cached, stats.chunks);
}

int load_init(void)
{
	blocks = kvcalloc(MAX_BLOCKS, sizeof(*blocks), GFP_KERNEL);
	return blocks ? end() : -ENOMEM;
}

void load_exit(void)
{
	end();
	kvfree(blocks);
}
