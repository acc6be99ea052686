// SPDX-License-Identifier: GPL-2.0-only
/*
 * /sys/kernel/debug/np_selftest: "list" names the cases, writing a name to
 * "run" runs it, and "result" then says passed, failed or skipped.
 */

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/random.h>
#include <linux/sched.h>
#include <linux/seq_file.h>
#include <linux/tracepoint.h>
#include <linux/uaccess.h>

#include "../../nettypool/tests/combinations.h"
#include "harness.h"

#define SUITE(name)	{ #name, name##_cases }

static const struct {
	const char *name;
	const struct test_case *cases;
} suites[] = {
	SUITE(contract), SUITE(pools), SUITE(memory), SUITE(cpus), SUITE(numa), SUITE(misuse),
	SUITE(faults), SUITE(holes), SUITE(depot), SUITE(realtime), SUITE(steps),
	SUITE(adaptive), SUITE(buffers), SUITE(block), SUITE(sockets), SUITE(scheduler),
	SUITE(reserve), SUITE(power), SUITE(veth), SUITE(resize), SUITE(mempool), SUITE(rcu),
	SUITE(unpooled), SUITE(bounds), SUITE(kfence), SUITE(order), SUITE(safe),
	SUITE(safe_caches), SUITE(safe_memory), SUITE(safe_steps),
};

const char *subject;

static struct dentry *dir;
static DEFINE_MUTEX(run_mutex);
static atomic_t checks, failures;
static const char *skipped;
static struct np_pool *case_pool;

bool check(bool ok, const char *what, const char *file, int line)
{
	atomic_inc(&checks);
	if (!ok && atomic_inc_return(&failures) <= 10)
		pr_err("selftest: FAILED at %s:%d: %s (%s)\n", kbasename(file), line, what,
		       subject);
	return ok;
}

bool check_equal(u64 a, u64 b, const char *what, const char *file, int line)
{
	if (!check(a == b, what, file, line) && atomic_read(&failures) <= 10)
		pr_err("selftest: FAILED with %llu and %llu\n", a, b);
	return a == b;
}

void skip(const char *reason)
{
	skipped = reason;
}

void expect_log(const char *regex)
{
	atomic_inc(&checks);
	pr_info("selftest: expect %s\n", regex);
}

bool move_to_cpu(unsigned int n)
{
	if (n >= num_online_cpus()) {
		skip("too few CPUs");
		return false;
	}
	return CHECK(!set_cpus_allowed_ptr(current, cpumask_of(cpumask_nth(n, cpu_online_mask))));
}

#ifdef CONFIG_TRACEPOINTS

struct search {
	const char *name;
	struct tracepoint *point;
};

static void match_tracepoint(struct tracepoint *point, void *arg)
{
	struct search *search = arg;

	if (!strcmp(point->name, search->name))
		search->point = point;
}

bool set_probe(const char *name, void *probe, void *data, bool on)
{
	struct search search = { name };

	for_each_kernel_tracepoint(match_tracepoint, &search);
	if (!CHECK(search.point))
		return false;
	if (on)
		return CHECK(!tracepoint_probe_register(search.point, probe, data));
	tracepoint_probe_unregister(search.point, probe, data);
	tracepoint_synchronize_unregister();
	return true;
}

#else

bool set_probe(const char *name, void *probe, void *data, bool on)
{
	skip("needs tracepoints");
	return false;
}

#endif /* CONFIG_TRACEPOINTS */

struct np_stats stats_of(struct np_pool *pool)
{
	struct np_stats stats;

	np_pool_stats(pool, &stats);
	return stats;
}

struct np_pool *make_pool(const struct np_pool_config *config)
{
	np_pool_destroy(case_pool);
	case_pool = np_pool_create(config);
	if (!CHECK(!IS_ERR(case_pool)))
		case_pool = NULL;
	return case_pool;
}

unsigned long chain_fill(void **chain, struct np_pool *pool, size_t size, gfp_t gfp,
			 unsigned long max)
{
	unsigned long count;

	for (count = 0; count < max; count++) {
		void **block = np_pool_alloc(pool, size, gfp);

		if (!block)
			break;
		*block = *chain;
		*chain = block;
		cond_resched();
	}
	return count;
}

/* Deals the blocks at random into two piles and stacks them, until they are shuffled. */
void chain_shuffle(void **chain)
{
	unsigned int round;

	for (round = 0; round < 20; round++) {
		void *piles[2] = {}, **end = chain;

		while (*chain) {
			void **block = *chain, **pile = &piles[get_random_u8() % 2];

			*chain = *block;
			*block = *pile;
			*pile = block;
		}
		for (*chain = piles[0]; *end; end = *end)
			;
		*end = piles[1];
		cond_resched();
	}
}

void chain_free(void **chain)
{
	while (*chain) {
		void **block = *chain;

		*chain = *block;
		np_kfree(block);
		cond_resched();
	}
}

bool teach(struct np_pool *pool, size_t size, unsigned int rounds)
{
	bool learned = false;
	void *chain = NULL;
	unsigned int i;

	while (!learned && rounds--) {
		for (i = 0; !learned && i < 300; i++) {
			if (!chain_fill(&chain, pool, size, GFP_KERNEL, 1))
				break;
			learned = np_is_learned_size(np_ksize(chain));
		}
		chain_free(&chain);
		/* Give the worker time to free the slots of retired classes. */
		if (!learned)
			usleep_range(1000, 2000);
	}
	return learned;
}

static void run(const struct test_case *test)
{
	atomic_set(&checks, 0);
	atomic_set(&failures, 0);
	skipped = NULL;
	subject = test->name;
	/* Caches are per CPU, so a case must change CPUs only on purpose. */
	set_cpus_allowed_ptr(current, cpumask_of(cpumask_first(cpu_online_mask)));
	test->run();
	np_pool_destroy(case_pool);
	case_pool = NULL;
	set_cpus_allowed_ptr(current, cpu_possible_mask);
	if (!skipped)
		CHECK(atomic_read(&checks));
}

static ssize_t run_write(struct file *file, const char __user *user, size_t len, loff_t *pos)
{
	char *wanted = memdup_user_nul(user, min_t(size_t, len, 128)), name[128];
	const struct test_case *test;
	ssize_t ret = -ENOENT;
	unsigned int i;

	if (IS_ERR(wanted))
		return PTR_ERR(wanted);
	mutex_lock(&run_mutex);
	for (i = 0; i < ARRAY_SIZE(suites); i++) {
		for (test = suites[i].cases; test->name; test++) {
			snprintf(name, sizeof(name), "%s.%s", suites[i].name, test->name);
			if (sysfs_streq(wanted, name)) {
				run(test);
				ret = len;
			}
		}
	}
	mutex_unlock(&run_mutex);
	kfree(wanted);
	return ret;
}

static const struct file_operations run_fops = { .owner = THIS_MODULE, .write = run_write };

static int list_show(struct seq_file *m, void *unused)
{
	const struct test_case *test;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(suites); i++)
		for (test = suites[i].cases; test->name; test++)
			seq_printf(m, "%s.%s\n", suites[i].name, test->name);
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(list);

static int result_show(struct seq_file *m, void *unused)
{
	if (skipped && !atomic_read(&failures))
		seq_printf(m, "skipped: %s\n", skipped);
	else
		seq_puts(m, atomic_read(&failures) ? "failed\n" : "passed\n");
	return 0;
}
DEFINE_SHOW_ATTRIBUTE(result);

static int __init start(void)
{
	dir = debugfs_create_dir("np_selftest", NULL);
	debugfs_create_file("list", 0400, dir, NULL, &list_fops);
	debugfs_create_file("run", 0200, dir, NULL, &run_fops);
	debugfs_create_file("result", 0400, dir, NULL, &result_fops);
	return 0;
}

static void __exit stop(void)
{
	debugfs_remove_recursive(dir);
	release_pages_hogged();
	steps_stop();
	power_stop();
}

module_init(start);
module_exit(stop);
MODULE_DESCRIPTION("The in-kernel half of nettypool's selftests");
MODULE_LICENSE("GPL");
