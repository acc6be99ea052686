// SPDX-License-Identifier: GPL-2.0-only
/*
 * The benchmark module. replay.awk, beside this file, drives it through debugfs:
 *
 *   np_bench/sizes    write "SIZE COUNT" to add to the histogram, "0 0" to clear it
 *   np_bench/measure  write "SHAPE ALLOCATOR SIZE N", then read the result
 *   np_bench/load     write a script (see load.c), then read its counters
 *
 * A timed result is picoseconds for one allocation and one free, loop included.
 */

#include <linux/debugfs.h>
#include <linux/ktime.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/uaccess.h>

#include "../../nettypool/tests/random.h"
#include "bench.h"
#include "load.h"

#define MAX_SIZES	65536
#define MAX_ASIDE	5
#define TRIAL_NS	(3 * NSEC_PER_MSEC)

static unsigned int trials = 25;
module_param(trials, uint, 0444);
MODULE_PARM_DESC(trials, "Each result is the best of this many (default: 25)");

static DEFINE_MUTEX(lock);	/* protects all that follows */
static struct { u32 size; u64 end; } *histogram;	/* end: the cumulative count */
static unsigned int nr_sizes;
static struct step *script;
static void **blocks;
static u32 *sizes;
static u64 result;
static int status;	/* of the last command */
static struct dentry *dir;

/* The blocks that a footprint measurement leaves allocated until the next command. */
static const struct allocator *holder;
static struct job held;

bool have_histogram(void)
{
	return nr_sizes;
}

u32 draw_size(struct rnd_state *rnd)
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
 * The best of several trials. kmalloc's cost depends on its position in the current
 * slab, so each of the first few trials sets one block aside to move that position.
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

/* Put new blocks from the histogram into the first @fill slots, then into @churn random slots. */
static int replace_held(struct rnd_state *rnd, unsigned long fill, unsigned long churn)
{
	unsigned long i;

	for (i = 0; i < fill + churn; i++) {
		unsigned long slot = i < fill ? i : np_random_below(rnd, held.n);

		if (blocks[slot])
			holder->free(&held, blocks[slot]);
		sizes[slot] = draw_size(rnd);
		blocks[slot] = holder->alloc(&held, sizes[slot]);
		if (!blocks[slot])
			return -ENOMEM;
		cond_resched();
	}
	return 0;
}

/* Fill a live set from the histogram, and replace @churn blocks of it at random. */
static int hold(const struct allocator *a, struct job *job, unsigned long churn)
{
	struct rnd_state rnd;
	unsigned long i;
	int err;

	if (!nr_sizes || job->size || job->cache)
		return -EINVAL;
	prandom_seed_state(&rnd, 1);
	memset(blocks, 0, job->n * sizeof(*blocks));
	holder = a;
	held = *job;
	err = replace_held(&rnd, job->n, churn);
	for (i = 0; i < SCRIPT_STEPS; i++)
		script[i] = (struct step) { np_random_below(&rnd, job->n), draw_size(&rnd) };
	return err;
}

/* Refill the held set from the current histogram, and churn it. The result is the live bytes. */
static int change(void)
{
	struct rnd_state rnd;
	unsigned long i;
	int err;

	if (!holder || !nr_sizes)
		return -EINVAL;
	prandom_seed_state(&rnd, 2);
	err = replace_held(&rnd, held.n, 4 * held.n);
	for (result = i = 0; i < held.n; i++)
		result += sizes[i];
	return err;
}

/* Leave one block in @one_in allocated. The result is the bytes that those asked for. */
static int footprint(const struct allocator *a, struct job *job, unsigned long churn,
		     unsigned int one_in)
{
	int err = hold(a, job, churn);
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

static int run_shape(const char *shape, const struct allocator *a, struct job *job)
{
	int err;

	if (!strcmp(shape, "footprint") || !strcmp(shape, "survivors"))
		return footprint(a, job, 4 * job->n, shape[0] == 'f' ? 1 : 100);
	if (!strcmp(shape, "fill"))
		return footprint(a, job, 0, 1);
	if (!strcmp(shape, "replace")) {
		err = hold(a, job, 0) ?: time_loop(a, job, a->replace, SCRIPT_STEPS);
		release_held();
		return err;
	}
	if (is_threaded(shape)) {
		/* A size of 0 means the histogram. hold() draws the sizes into the script. */
		err = job->size ? 0 : hold(a, job, 0);
		release_held();
		return err ?: time_threads(shape, a, job, trials, &result);
	}
	if (!job->size)
		return -EINVAL;
	if (!strcmp(shape, "batch"))
		return time_loop(a, job, job->n == 1 ? a->single : a->batch, 1);
	if (!strcmp(shape, "fixed"))
		return time_loop(a, job, a->fixed, 1);
	if (!strcmp(shape, "bulk"))
		return time_loop(a, job, a->bulk, 1);
	if (!strcmp(shape, "grow"))
		return time_loop(a, job, a->grow, 1);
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
		.layout = !strcmp(name, "buddy") ? NP_LAYOUT_BUDDY :
			  !strcmp(name, "adaptive") ? NP_LAYOUT_ADAPTIVE : NP_LAYOUT_RUNS,
		.flags = strcmp(name, "no_init") ? 0 : NP_POOL_NO_INIT,
		.reserve = strstarts(name, "reserve") ? SZ_16M : 0,
		.memory = strcmp(name, "reserve_heap") ? NP_MEMORY_DIRECT : NP_MEMORY_HEAP,
	};
	bool mempool = !strcmp(name, "mempool");

	if (config.layout || config.flags || config.reserve || !strcmp(name, "private")) {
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

	if (sysfs_streq(text, "change"))
		return change();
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
	char *text = len > MAX_COMMAND ? ERR_PTR(-E2BIG) : memdup_user_nul(user, len);
	int err;

	if (IS_ERR(text))
		return PTR_ERR(text);
	mutex_lock(&lock);
	err = command(text);
	status = err;
	mutex_unlock(&lock);
	kfree(text);
	return err ?: len;
}

/* The status is repeated here, since busybox's awk cannot see a write fail. */
static ssize_t result_read(struct file *file, char __user *user, size_t len, loff_t *pos)
{
	char text[48];

	scnprintf(text, sizeof(text), "error %d result %llu\n", -status, result);
	return simple_read_from_buffer(user, len, pos, text, strlen(text));
}

static const struct file_operations command_fops = {
	.owner = THIS_MODULE, .open = simple_open, .write = command_write, .read = result_read,
};

static ssize_t load_read(struct file *file, char __user *user, size_t len, loff_t *pos)
{
	static char text[1024];
	ssize_t ret;

	mutex_lock(&lock);
	/* A reader may read the line in pieces, and the counters must not change between them. */
	if (!*pos)
		load_show(text, sizeof(text));
	ret = simple_read_from_buffer(user, len, pos, text, strlen(text));
	mutex_unlock(&lock);
	return ret;
}

static const struct file_operations load_fops = {
	.owner = THIS_MODULE, .open = simple_open, .write = command_write, .read = load_read,
};

static void stop(void)
{
	debugfs_remove_recursive(dir);
	measure("release");
	load_exit();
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
	if (!histogram || !script || !blocks || !sizes || load_init()) {
		stop();
		return -ENOMEM;
	}
	dir = debugfs_create_dir("np_bench", NULL);
	debugfs_create_file("sizes", 0200, dir, add_size, &command_fops);
	debugfs_create_file("measure", 0600, dir, measure, &command_fops);
	debugfs_create_file("load", 0600, dir, load_run, &load_fops);
	return 0;
}

module_init(start);
module_exit(stop);
MODULE_DESCRIPTION("nettypool beside the kernel's allocators");
MODULE_LICENSE("GPL");
