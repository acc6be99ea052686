// SPDX-License-Identifier: GPL-2.0-only
/* A module's own kmem_caches through the safe header. Slab warns if one is destroyed too early. */

#include <linux/nettypool_safe.h>

#include <linux/kthread.h>
#include <linux/random.h>

#include "safe.h"

#define OBJECTS		600
#define MAGIC		0x0123456789abcdefULL

struct thing {
	u64 words[13];
};

static void *objects[OBJECTS];

/* Every allocation here may sleep, so its constructor may as well. */
static void construct(void *p)
{
	CHECK(preemptible() == IS_ENABLED(CONFIG_PREEMPT_COUNT) && !rcu_preempt_depth());
	memset64(p, MAGIC, sizeof(struct thing) / sizeof(u64));
}

static bool is_constructed(const struct thing *thing)
{
	return thing->words[0] == MAGIC && !memcmp(thing->words, thing->words + 1,
						   sizeof(*thing) - sizeof(u64));
}

/* Whether @s, which this destroys, has its objects cached. */
static bool is_fronted(struct kmem_cache *s)
{
	u64 hits = safe_stats().hits;
	unsigned int i;

	if (!CHECK(s))
		return false;
	for (i = 0; i < 4; i++)
		kmem_cache_free(s, kmem_cache_alloc(s, GFP));
	kmem_cache_free(s, kmem_cache_alloc_node(s, GFP, numa_mem_id()));
	kmem_cache_destroy(s);
	CHECK_EQ(safe_stats().cached, 0);
	return safe_stats().hits >= hits + 4;
}

static void each_way_to_create_one_is_fronted(void)
{
	if (!safe_is_on())
		return;
	CHECK(is_fronted(KMEM_CACHE(thing, SLAB_HWCACHE_ALIGN | SLAB_RECLAIM_ACCOUNT)));
	CHECK(is_fronted(KMEM_CACHE_USERCOPY(thing, 0, words)));
	CHECK(is_fronted(kmem_cache_create("np_safe", sizeof(struct thing), 0, 0, construct)));
	CHECK(is_fronted(kmem_cache_create("np_safe", 100000, 0, SLAB_TYPESAFE_BY_RCU, NULL)));
	CHECK(is_fronted(kmem_cache_create_usercopy("np_safe", 100, 0, 0, 8, 8, NULL)));
#ifdef __kmem_cache_create_args
	CHECK(is_fronted(kmem_cache_create("np_safe", 1000, NULL, 0)));
#endif
	kmem_cache_destroy(NULL);
}

static void kfree_keeps_an_object_too(void)
{
	struct kmem_cache *s = KMEM_CACHE(thing, SLAB_TYPESAFE_BY_RCU);
	void *p = kmem_cache_alloc(s, GFP);

	CHECK_EQ(GROWTH(cached, kfree(p)), sizeof(struct thing));
	kmem_cache_destroy(s);
}

static void special_caches_are_passed_on(void)
{
	if (!safe_is_on())
		return;
	CHECK(!is_fronted(kernel_cache_create(1000, 0)));
	CHECK(!is_fronted(KMEM_CACHE(thing, SLAB_POISON)));
	CHECK(!is_fronted(KMEM_CACHE(thing, SLAB_RED_ZONE)));
	CHECK(!is_fronted(KMEM_CACHE(thing, SLAB_CACHE_DMA)));
	CHECK(!SLAB_ACCOUNT || !is_fronted(KMEM_CACHE(thing, SLAB_ACCOUNT)));
}

static void fill(struct kmem_cache *s, gfp_t gfp, unsigned int n)
{
	while (n--)
		CHECK((objects[n] = kmem_cache_alloc(s, gfp)));
}

static void empty(struct kmem_cache *s, unsigned int n)
{
	while (n--)
		kmem_cache_free(s, objects[n]);
}

static void an_object_keeps_what_its_constructor_wrote(void)
{
	struct kmem_cache *s = kmem_cache_create("np_safe", sizeof(struct thing), 0, 0, construct);
	unsigned int i, round;

	for (round = 0; round < 4; round++) {
		fill(s, GFP, OBJECTS);
		for (i = 0; i < OBJECTS; i++)
			CHECK(is_constructed(objects[i]));
		empty(s, OBJECTS);
		if (round == 1)
			run_shrinkers();
	}
	kmem_cache_destroy(s);
}

static void a_reader_under_rcu_sees_no_change(void)
{
	struct kmem_cache *s = KMEM_CACHE(thing, SLAB_TYPESAFE_BY_RCU);
	struct thing *thing = kmem_cache_alloc(s, GFP);

	construct(thing);
	if (safe_is_on()) {
		rcu_read_lock();
		kmem_cache_free(s, thing);
		CHECK(is_constructed(thing));
		CHECK(kmem_cache_alloc(s, GFP_ATOMIC) == thing && is_constructed(thing));
		kmem_cache_free(s, thing);
		CHECK(kmem_cache_zalloc(s, GFP_ATOMIC) == thing);
		CHECK(!memchr_inv(thing, 0, sizeof(*thing)));
		rcu_read_unlock();
	}
	kmem_cache_free(s, thing);
	kmem_cache_destroy(s);
}

static void a_double_free_of_an_object_is_caught(void)
{
	struct kmem_cache *plain = KMEM_CACHE(thing, 0);
	struct kmem_cache *typesafe = kmem_cache_create("np_safe", 100, 0, SLAB_TYPESAFE_BY_RCU, NULL);

	if (safe_is_on()) {
		expect_log("pool safe: free of a block that is already free");
		fill(plain, GFP, 2);
		empty(plain, 2);
		CHECK_EQ(GROWTH(bad_frees, empty(plain, 2)), 2);
		fill(typesafe, GFP, 1);
		empty(typesafe, 1);
		CHECK_EQ(GROWTH(bad_frees, empty(typesafe, 1)), 1);
	}
	kmem_cache_destroy(plain);
	kmem_cache_destroy(typesafe);
}

/* Slab merges these two, and the larger one raises the size of the objects. */
static void a_merged_cache_is_cleared_in_full_and_outlives_one_user(void)
{
	struct kmem_cache *first = kmem_cache_create("np_safe", 2950, 512, 0, NULL);
	struct kmem_cache *second, *third;

	fill(first, GFP, 10);
	empty(first, 10);
	second = kernel_cache_create(3072, 0);
	third = kmem_cache_create("np_safe_too", 3072, 512, 0, NULL);
	if (first != second || first != third) {
		skip("slab has not merged them");
	} else if (safe_is_on()) {
		fill(second, GFP, 1);
		memset(objects[0], 5, 3072);
		empty(second, 1);
		fill(second, GFP | __GFP_ZERO, 1);
		CHECK(!memchr_inv(objects[0], 0, 3072));
		empty(second, 1);
	}
	kmem_cache_destroy(first);
	CHECK(is_fronted(third) == safe_stats().enabled);
	kmem_cache_destroy(second);
}

static void leave_objects_on_each_cpu(struct kmem_cache *s)
{
	unsigned int cpu;

	for (cpu = 0; cpu < num_online_cpus(); cpu++) {
		move_to_cpu(cpu);
		fill(s, GFP, OBJECTS);
		empty(s, OBJECTS);
	}
	move_to_cpu(0);
	CHECK(safe_stats().cached);
}

static void shrinking_and_destroying_get_every_object_back(void)
{
	struct kmem_cache *s;

	if (!safe_is_on())
		return;
	s = KMEM_CACHE(thing, SLAB_TYPESAFE_BY_RCU);
	leave_objects_on_each_cpu(s);
	CHECK_EQ(kmem_cache_shrink(s), 0);
	leave_objects_on_each_cpu(s);
	unported_cache_destroy(s);
	CHECK_EQ(safe_stats().cached, 0);
}

static void more_caches_than_classes_all_work(void)
{
	static struct kmem_cache *caches[150];
	unsigned int i, fronted = 0;
	char name[16];

	if (!safe_is_on())
		return;
	for (i = 0; i < ARRAY_SIZE(caches); i++) {
		snprintf(name, sizeof(name), "np_safe_%u", i);
		caches[i] = kmem_cache_create(name, 8 + 8 * i, 0, SLAB_NOLEAKTRACE, NULL);
	}
	for (i = 0; i < ARRAY_SIZE(caches); i++) {
		fill(caches[i], GFP, 1);
		empty(caches[i], 1);
		fronted += GROWTH(hits, fill(caches[i], GFP, 1));
		CHECK_EQ(ksize(objects[0]), 8 + 8 * i);
		empty(caches[i], 1);
	}
	CHECK(fronted >= 100 && fronted < ARRAY_SIZE(caches));
	for (i = 0; i < ARRAY_SIZE(caches); i++)
		kmem_cache_destroy(caches[i]);
	CHECK(is_fronted(KMEM_CACHE(thing, 0)));
}

#define SHARED_SIZE	2936

static int use_shared_cache(void *s)
{
	void *held[40];
	unsigned int i;

	while (!kthread_should_stop()) {
		for (i = 0; i < ARRAY_SIZE(held); i++) {
			held[i] = kmem_cache_zalloc(s, GFP);
			CHECK(ksize(held[i]) == SHARED_SIZE && !memchr_inv(held[i], 0, SHARED_SIZE));
			memset(held[i], 5, SHARED_SIZE);
		}
		for (i = 0; i < ARRAY_SIZE(held); i++)
			kmem_cache_free(s, held[i]);
		cond_resched();
	}
	return 0;
}

/* One class goes back and forth between a cache that another task uses and one that none does. */
static int create_and_destroy(void *unused)
{
	struct kmem_cache *s;

	while (!kthread_should_stop()) {
		s = kmem_cache_create("np_safe", SHARED_SIZE, 0, 0, NULL);
		usleep_range(100, 1000);
		kmem_cache_destroy(s);
		s = kmem_cache_create("np_safe", 200, 0, SLAB_NOLEAKTRACE, NULL);
		fill(s, GFP, OBJECTS);
		CHECK_EQ(ksize(objects[get_random_u32() % OBJECTS]), 200);
		empty(s, OBJECTS);
		kmem_cache_destroy(s);
	}
	return 0;
}

static void a_class_changes_hands_under_load(void)
{
	struct kmem_cache *shared = kernel_cache_create(SHARED_SIZE, 0);
	struct task_struct *user, *creator;
	unsigned long end = jiffies + 2 * HZ;

	if (safe_is_on()) {
		user = kthread_run(use_shared_cache, shared, "np_user");
		creator = kthread_run(create_and_destroy, NULL, "np_creator");
		while (time_before(jiffies, end)) {
			run_shrinkers();
			usleep_range(100, 1000);
		}
		kthread_stop(user);
		kthread_stop(creator);
		CHECK_EQ(safe_stats().cached, 0);
	}
	kmem_cache_destroy(shared);
}

const struct test_case safe_caches_cases[] = {
	CASE(each_way_to_create_one_is_fronted),
	CASE(kfree_keeps_an_object_too),
	CASE(special_caches_are_passed_on),
	CASE(an_object_keeps_what_its_constructor_wrote),
	CASE(a_reader_under_rcu_sees_no_change),
	CASE(a_double_free_of_an_object_is_caught),
	CASE(a_merged_cache_is_cleared_in_full_and_outlives_one_user),
	CASE(shrinking_and_destroying_get_every_object_back),
	CASE(more_caches_than_classes_all_work),
	CASE(a_class_changes_hands_under_load),
	{}
};
