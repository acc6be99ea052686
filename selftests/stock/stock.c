// SPDX-License-Identifier: GPL-2.0-only
/* A module that does not use nettypool, and allocates a known mix for nettypool-estimate. */

#include <linux/delay.h>
#include <linux/kthread.h>
#include <linux/mempool.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#define BLOCKS	8
#define BURST_OBJECTS	10000

static struct kmem_cache *plain, *accounted;
static struct task_struct *thread;
static mempool_t *mempool;

enum work { IDLE, MIX, LARGE, MANY_SIZES, BURST };

static int work;
module_param(work, int, 0644);
MODULE_PARM_DESC(work, "0 idle, 1 a mix, 2 large blocks, 3 many sizes, 4 long bursts");

/* Keeps the compiler from dropping a pair of calls, or making a tail call. */
static noinline void use_and_free(void *block)
{
	kvfree(block);
	barrier();
}

static noinline void use_cache(struct kmem_cache *cache)
{
	void *object = kmem_cache_alloc(cache, GFP_KERNEL);

	if (object)
		kmem_cache_free(cache, object);
	barrier();
}

/* Ten calls, which neither header serves. */
static noinline void unserved(void)
{
	static const gfp_t flags[] = {
		__GFP_ACCOUNT, __GFP_DMA, __GFP_RECLAIMABLE, __GFP_COMP, GFP_KERNEL_ACCOUNT,
		__GFP_THISNODE, __GFP_WRITE,
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(flags); i++)
		use_and_free(kmalloc(24, GFP_KERNEL | flags[i]));
	use_cache(accounted);
	use_and_free(kasprintf(GFP_KERNEL, "%d", work));
	mempool_free(mempool_alloc(mempool, GFP_KERNEL), mempool);
	barrier();
}

/* Twenty calls, of which the override header serves five, and the safe header ten. */
static noinline void mix(void)
{
	static const char text[50] = "a text";
	size_t size = 10000;
	int i;

	/* Above two pages, some kernels have two events for a size that is not constant. */
	OPTIMIZER_HIDE_VAR(size);
	use_and_free(kmalloc(size, GFP_ATOMIC));
	use_and_free(kzalloc(100, GFP_NOFS | __GFP_NOFAIL));
	use_and_free(kmemdup(text, sizeof(text), GFP_KERNEL));
	use_and_free(kvmalloc(3000, GFP_KERNEL));
	use_and_free(kvmalloc(20000, GFP_KERNEL | __GFP_RETRY_MAYFAIL));
	for (i = 0; i < 5; i++)
		use_cache(plain);
	unserved();
}

/* kmalloc takes 2 MiB for each, and a pool 1.25. */
static noinline void large(void)
{
	void *blocks[BLOCKS];
	int i;

	for (i = 0; i < BLOCKS; i++)
		blocks[i] = kvzalloc(SZ_1M + 100, GFP_KERNEL);
	for (i = 0; i < BLOCKS; i++)
		use_and_free(blocks[i]);
}

/* RCU frees them. */
static noinline void many_sizes(void)
{
	static unsigned int size;
	struct { struct rcu_head rcu; } *block;
	int i;

	for (i = 0; i < 10; i++) {
		block = kmalloc(sizeof(*block) + size++ % 1000, GFP_KERNEL);
		if (block)
			kfree_rcu(block, rcu);
	}
}

/* More than the safe header's caches hold, and than nettypool-estimate reads in order. */
static noinline void burst(void)
{
	static void *objects[BURST_OBJECTS];
	int i, n;

	for (n = 0; n < BURST_OBJECTS; n++) {
		objects[n] = kmem_cache_alloc(plain, GFP_KERNEL);
		if (!objects[n])
			break;
	}
	for (i = 0; i < n; i++)
		kmem_cache_free(plain, objects[i]);
	msleep(200);
}

static int run(void *unused)
{
	static void (*const works[])(void) = {
		[MIX] = mix, [LARGE] = large, [MANY_SIZES] = many_sizes, [BURST] = burst,
	};

	while (!kthread_should_stop()) {
		unsigned int now = READ_ONCE(work);

		if (now != IDLE && now < ARRAY_SIZE(works))
			works[now]();
		msleep(20);
	}
	return 0;
}

static void destroy(void)
{
	mempool_destroy(mempool);
	kmem_cache_destroy(accounted);
	kmem_cache_destroy(plain);
}

static int __init start(void)
{
	plain = kmem_cache_create("np_stock", 200, 0, 0, NULL);
	accounted = kmem_cache_create("np_stock_accounted", 400, 0, SLAB_ACCOUNT, NULL);
	mempool = plain ? mempool_create_slab_pool(1, plain) : NULL;
	thread = accounted && mempool ? kthread_run(run, NULL, "np_stock") : ERR_PTR(-ENOMEM);
	if (IS_ERR(thread))
		destroy();
	return PTR_ERR_OR_ZERO(thread);
}

static void __exit stop(void)
{
	kthread_stop(thread);
	destroy();
}

module_init(start);
module_exit(stop);

MODULE_DESCRIPTION("Allocates a known mix from the kernel, for nettypool's selftests");
MODULE_LICENSE("GPL");
