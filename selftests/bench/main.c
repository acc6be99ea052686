// SPDX-License-Identifier: GPL-2.0-only
/*
 * The benchmark module. "run", beside this file, drives it through debugfs:
 *
 *   np_bench/sizes    write "SIZE COUNT" to add to the histogram, "0 0" to clear it
 *   np_bench/measure  write "SHAPE ALLOCATOR SIZE N", then read the result
 *
 * A timed result is picoseconds for one allocation and one free, loop included.
 */

#include <linux/debugfs.h>
#include <linux/kthread.h>
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "../../nettypool/tests/random.h"
#include "bench.h"

#define MAX_SIZES	65536
#define MAX_ASIDE	5
#define TRIAL_NS	(3 * NSEC_PER_MSEC)
#define THREAD_BLOCKS	(HANDOVER * 2048)

static unsigned int trials = 25;
module_param(trials, uint, 0444);
MODULE_PARM_DESC(trials, "Each result is the best of this many (default: 25)");

static DEFINE_MUTEX(lock);	/* protects all that follows */
static struct { u32 size; u64 end; } *histogram;	/* end: the counts up to here */
static unsigned int nr_sizes;
static struct step *script;
static void **blocks;
static u32 *sizes;
static u64 result;
static struct dentry *dir;

/* What a footprint measurement leaves allocated, until the next command. */
static const struct allocator *holder;
static struct job held;

static u32 draw_size(struct rnd_state *rnd)
{
	u64 point = mul_u64_u32_shr(histogram[nr_sizes - 1].end, prandom_u32_state(rnd), 32);
	unsigned int low = 0, high = nr_sizes - 1;

	while (low < high) {
		unsigned int middle = (low + high) / 2;

		if (histogram[middle].end > point)
			high = middle;
		else
			low = middle + 1;
	}
	return histogram[low].size;
}

/*
 * The best of several trials. kmalloc's cost depends on where in its slab it
 * stands, so the first few each hold one more block aside, to move it.
 */
static int time_loop(const struct allocator *a, struct job *job, loop_fn loop, unsigned long rounds)
{
	unsigned int trial = 0, nr_aside = 0;
	void *aside[MAX_ASIDE];
	int err = loop ? 0 : -EOPNOTSUPP;

	result = U64_MAX;
	if (!err && !loop(job, rounds))
		err = -ENOMEM;
	while (!err && trial < trials) {
		u64 ns = ktime_get_ns();
		unsigned long calls = loop(job, rounds);

		ns = ktime_get_ns() - ns;
		if (!calls) {
			err = -ENOMEM;
		} else if (!trial && ns < TRIAL_NS) {
			rounds *= 2;
		} else {
			result = min(result, div64_u64(ns * 1000, calls));
			if (job->size && nr_aside < MAX_ASIDE) {
				aside[nr_aside] = a->alloc(job, job->size);
				nr_aside += !!aside[nr_aside];
			}
			trial++;
		}
		cond_resched();
	}
	while (nr_aside)
		a->free(job, aside[--nr_aside]);
	return err;
}

static void release_held(void)
{
	unsigned long i;

	for (i = 0; holder && i < held.n; i++)
		if (blocks[i])
			holder->free(&held, blocks[i]);
	holder = NULL;
}

/* Fill a live set from the histogram, and replace @churn blocks of it at random. */
static int hold(const struct allocator *a, struct job *job, unsigned long churn)
{
	struct rnd_state rnd;
	unsigned long i;

	if (!nr_sizes || job->size || job->cache)
		return -EINVAL;
	prandom_seed_state(&rnd, 1);
	memset(blocks, 0, job->n * sizeof(*blocks));
	holder = a;
	held = *job;
	for (i = 0; i < job->n + churn; i++) {
		unsigned long slot = i < job->n ? i : np_random_below(&rnd, job->n);

		if (blocks[slot])
			a->free(job, blocks[slot]);
		sizes[slot] = draw_size(&rnd);
		blocks[slot] = a->alloc(job, sizes[slot]);
		if (!blocks[slot])
			return -ENOMEM;
		cond_resched();
	}
	for (i = 0; i < SCRIPT_STEPS; i++)
		script[i] = (struct step) { np_random_below(&rnd, job->n), draw_size(&rnd) };
	return 0;
}

/* The result is the bytes asked for by one block in @one_in, which stay allocated. */
static int footprint(const struct allocator *a, struct job *job, unsigned int one_in)
{
	int err = hold(a, job, 4 * job->n);
	unsigned long i;

	result = 0;
	for (i = 0; !err && i < job->n; i++) {
		if (i % one_in) {
			a->free(job, blocks[i]);
			blocks[i] = NULL;
		} else {
			result += sizes[i];
		}
	}
	return err;
}

struct worker {
	const struct allocator *allocator;
	struct job job;
	struct worker *peer;
	unsigned long batches;	/* allocated or freed so far; read by the peer */
	bool failed;
	struct completion done;
} ____cacheline_aligned;

static int work_alone(void *arg)
{
	struct worker *w = arg;

	w->failed = !w->allocator->batch(&w->job, 4 * THREAD_BLOCKS / w->job.n);
	kthread_complete_and_exit(&w->done, 0);
}

/* The two ends of a ring of four batches. */
static int produce(void *arg)
{
	struct worker *w = arg;
	unsigned long i;

	for (i = 0; i < THREAD_BLOCKS / HANDOVER; i++) {
		/* Pairs with consume(). */
		while (i - smp_load_acquire(&w->peer->batches) == 4)
			cond_resched();
		if (!w->allocator->fill(&w->job, blocks + i % 4 * HANDOVER, HANDOVER))
			break;
		smp_store_release(&w->batches, i + 1);	/* pairs with consume() */
	}
	smp_store_release(&w->failed, i < THREAD_BLOCKS / HANDOVER);	/* likewise */
	kthread_complete_and_exit(&w->done, 0);
}

static int consume(void *arg)
{
	struct worker *w = arg;
	unsigned long i = 0;

	while (i < THREAD_BLOCKS / HANDOVER) {
		bool failed = smp_load_acquire(&w->peer->failed);	/* pairs with produce() */

		if (i < smp_load_acquire(&w->peer->batches)) {	/* likewise */
			w->allocator->empty(&w->job, blocks + i % 4 * HANDOVER, HANDOVER);
			smp_store_release(&w->batches, ++i);	/* likewise */
		} else if (failed) {
			break;
		}
		cond_resched();
	}
	kthread_complete_and_exit(&w->done, 0);
}

static int run_threads(const struct allocator *a, struct job *job, unsigned int count, bool remote)
{
	static struct worker workers[2];
	struct task_struct *tasks[2];
	unsigned int i;
	int err = 0;
	u64 ns;

	for (i = 0; i < count; i++) {
		workers[i] = (struct worker) { .allocator = a, .job = *job, .peer = &workers[!i] };
		workers[i].job.blocks += i * MAX_LIVE / 2;
		init_completion(&workers[i].done);
		tasks[i] = kthread_create(!remote ? work_alone : i ? consume : produce, &workers[i],
					  "np_bench/%u", i);
		if (IS_ERR(tasks[i])) {
			if (i)
				kthread_stop(tasks[0]);
			return PTR_ERR(tasks[i]);
		}
		kthread_bind(tasks[i], cpumask_nth(i, cpu_online_mask));
	}

	ns = ktime_get_ns();
	/* The last thread to be woken is the one that takes our own CPU. */
	preempt_disable();
	for (i = 0; i < count; i++)
		wake_up_process(tasks[i]);
	preempt_enable();
	for (i = 0; i < count; i++) {
		wait_for_completion(&workers[i].done);
		err = workers[i].failed ? -ENOMEM : err;
	}
	ns = ktime_get_ns() - ns;
	result = min(result, div64_u64(ns * 1000, (remote ? 1 : 4 * count) * THREAD_BLOCKS));
	return err;
}

static int time_threads(const struct allocator *a, struct job *job, unsigned int count, bool remote)
{
	unsigned int trial;
	int err = 0;

	if (count > num_online_cpus() || job->n > MAX_LIVE / 2)
		return -EOPNOTSUPP;
	result = U64_MAX;
	for (trial = 0; trial < trials && !err; trial++)
		err = run_threads(a, job, count, remote);
	return err;
}

/* The result is takings of an arena's lock for each million blocks freed on another CPU. */
static int count_locks(const struct allocator *a, struct job *job)
{
	struct np_stats before, after;
	int err;

	np_pool_stats(job->pool, &before);
	err = time_threads(a, job, 2, true);
	np_pool_stats(job->pool, &after);
	result = div64_u64((after.lock_takings - before.lock_takings) * 1000000,
			   (u64)trials * THREAD_BLOCKS);
	return err;
}

static int run_shape(const char *shape, const struct allocator *a, struct job *job)
{
	int err;

	if (!strcmp(shape, "footprint") || !strcmp(shape, "survivors"))
		return footprint(a, job, shape[0] == 'f' ? 1 : 100);
	if (!strcmp(shape, "replace")) {
		err = hold(a, job, 0) ?: time_loop(a, job, a->replace, SCRIPT_STEPS);
		release_held();
		return err;
	}
	if (!job->size)
		return -EINVAL;
	if (!strcmp(shape, "batch"))
		return time_loop(a, job, job->n == 1 ? a->single : a->batch, 1);
	if (!strcmp(shape, "bulk"))
		return time_loop(a, job, a->bulk, 1);
	if (!strcmp(shape, "grow"))
		return time_loop(a, job, a->grow, 1);
	if (!strcmp(shape, "one_cpu") || !strcmp(shape, "two_cpus"))
		return time_threads(a, job, shape[0] == 'o' ? 1 : 2, false);
	if (!strcmp(shape, "remote"))
		return time_threads(a, job, 2, true);
	if (!strcmp(shape, "locks"))
		return count_locks(a, job);
	return -EINVAL;
}

static void drop_backing(struct job *job)
{
	mempool_destroy(job->mempool);
	kmem_cache_destroy(job->cache);
	np_pool_destroy(job->pool);
}

/* Make the pool, cache or mempool that the allocator called @name works from. */
static int make_backing(const char *name, struct job *job)
{
	struct np_pool_config config = {
		.name = "np_bench",
		.layout = strcmp(name, "buddy") ? NP_LAYOUT_RUNS : NP_LAYOUT_BUDDY,
		.flags = strcmp(name, "no_init") ? 0 : NP_POOL_NO_INIT,
	};
	bool mempool = !strcmp(name, "mempool");

	if (config.layout || config.flags || !strcmp(name, "private")) {
		job->pool = np_pool_create(&config);
		return PTR_ERR_OR_ZERO(job->pool);
	}
	if (!mempool && strcmp(name, "kmem_cache"))
		return !job->size && !strcmp(name, "alloc_pages") ? -EINVAL : 0;
	if (job->size < sizeof(void *))
		return -EINVAL;
	job->cache = kmem_cache_create("np_bench", job->size, 0, 0, NULL);
	if (job->cache && mempool)
		job->mempool = mempool_create_slab_pool(4, job->cache);
	return !job->cache || (mempool && !job->mempool) ? -ENOMEM : 0;
}

static int measure(const char *text)
{
	struct job job = { .blocks = blocks, .script = script };
	const struct allocator *a;
	char shape[16], name[16];
	int err;

	release_held();
	drop_backing(&held);
	held = job;
	if (sysfs_streq(text, "release"))
		return 0;
	if (sscanf(text, "%15s %15s %zu %lu", shape, name, &job.size, &job.n) != 4)
		return -EINVAL;
	a = find_allocator(name);
	if (!a || !job.n || job.n > MAX_LIVE || job.size > KMALLOC_MAX_SIZE)
		return -EINVAL;

	err = make_backing(name, &job);
	held = job;
	return err ?: run_shape(shape, a, &job);
}

static int add_size(const char *text)
{
	u64 count;
	u32 size;

	if (sscanf(text, "%u %llu", &size, &count) != 2 || size > KMALLOC_MAX_SIZE)
		return -EINVAL;
	if (!size) {
		nr_sizes = 0;
		return 0;
	}
	if (nr_sizes == MAX_SIZES)
		return -ENOSPC;
	histogram[nr_sizes].size = size;
	histogram[nr_sizes].end = count + (nr_sizes ? histogram[nr_sizes - 1].end : 0);
	nr_sizes++;
	return 0;
}

static ssize_t command_write(struct file *file, const char __user *user, size_t len, loff_t *pos)
{
	int (*command)(const char *text) = file->private_data;
	char *text = memdup_user_nul(user, min_t(size_t, len, 128));
	int err;

	if (IS_ERR(text))
		return PTR_ERR(text);
	mutex_lock(&lock);
	err = command(text);
	mutex_unlock(&lock);
	kfree(text);
	return err ?: len;
}

static ssize_t result_read(struct file *file, char __user *user, size_t len, loff_t *pos)
{
	char text[24];

	return simple_read_from_buffer(user, len, pos, text,
				       scnprintf(text, sizeof(text), "%llu\n", result));
}

static const struct file_operations command_fops = {
	.owner = THIS_MODULE, .open = simple_open, .write = command_write, .read = result_read,
};

static void stop(void)
{
	debugfs_remove_recursive(dir);
	measure("release");
	kvfree(histogram);
	kvfree(script);
	kvfree(blocks);
	kvfree(sizes);
}

static int __init start(void)
{
	if (!trials)
		return -EINVAL;
	histogram = kvcalloc(MAX_SIZES, sizeof(*histogram), GFP_KERNEL);
	script = kvcalloc(SCRIPT_STEPS, sizeof(*script), GFP_KERNEL);
	blocks = kvcalloc(MAX_LIVE, sizeof(*blocks), GFP_KERNEL);
	sizes = kvcalloc(MAX_LIVE, sizeof(*sizes), GFP_KERNEL);
	if (!histogram || !script || !blocks || !sizes) {
		stop();
		return -ENOMEM;
	}
	dir = debugfs_create_dir("np_bench", NULL);
	debugfs_create_file("sizes", 0200, dir, add_size, &command_fops);
	debugfs_create_file("measure", 0600, dir, measure, &command_fops);
	return 0;
}

module_init(start);
module_exit(stop);
MODULE_DESCRIPTION("nettypool beside the kernel's allocators");
MODULE_LICENSE("GPL");
