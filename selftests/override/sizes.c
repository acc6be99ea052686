// SPDX-License-Identifier: GPL-2.0-only
/* Loading fails unless ported blocks are placed as kmalloc's are, and take no more memory. */

#include <linux/nettypool_override.h>

#include <linux/mm.h>
#include <linux/module.h>
#include <linux/xarray.h>

/* The bytes that are asked for in each size. With fewer, partly used pages would matter. */
#define LOAD		(64 * PAGE_SIZE)
/* For those pages, and for skipped slots. A power of two in place of 96 or 192 adds 33%. */
#define SLACK_PERCENT	15

static int failures;

static void expect_at_most(size_t value, size_t most, const char *what, size_t size)
{
	if (value > most && failures++ < 10)
		pr_err("selftest: FAILED %s for size %zu: %zu > %zu\n", what, size, value, most);
}

static size_t kmalloc_size(size_t size)
{
	void *p = np_real_kmalloc(size, GFP_KERNEL);
	size_t usable = ksize(p);

	kfree(p);
	return usable;
}

/* kmalloc's size, unless the pool's alignment rules that out. */
static size_t allowed_size(size_t size)
{
	/* KFENCE's objects have the size that was asked for, and are rare. */
	return ALIGN(max(kmalloc_size(size), kmalloc_size(size)), np_kmalloc_size_roundup(1));
}

static void check_and_free(void *p, size_t size, size_t allowed, const char *what)
{
	expect_at_most(size, ksize(p), what, size);
	expect_at_most(ksize(p), allowed, what, size);
	kfree(p);
}

static void no_block_is_larger_than_kmallocs(size_t size)
{
	size_t allowed = allowed_size(size);

	expect_at_most(kmalloc_size_roundup(size), allowed, "kmalloc_size_roundup", size);
	check_and_free(kmalloc(size, GFP_KERNEL), size, allowed, "kmalloc");
	check_and_free(kvmalloc(size, GFP_KERNEL), size, allowed, "kvmalloc");
	check_and_free(krealloc(kmalloc(size * 3 / 4, GFP_KERNEL), size, GFP_KERNEL), size, allowed,
		       "krealloc");
#ifdef krealloc_node
	check_and_free(krealloc_node(NULL, size, GFP_KERNEL, numa_mem_id()), size, allowed,
		       "krealloc_node");
#endif
}

/* Allocate many blocks, and return the number of pages that they lie in. */
static unsigned long pages_taken(size_t size, bool pooled)
{
	unsigned long i, page, pages = 0, count = LOAD / size;
	void **blocks = np_real_kvzalloc(count * sizeof(*blocks), GFP_KERNEL);
	struct xarray seen;

	if (!blocks)
		return 0;
	xa_init(&seen);
	for (i = 0; i < count; i++) {
		void *p = pooled ? kmalloc(size, GFP_KERNEL) : np_real_kmalloc(size, GFP_KERNEL);
		unsigned long start = (unsigned long)p;

		blocks[i] = p;
		if (pooled && offset_in_page(p))
			expect_at_most(offset_in_page(p) + size, PAGE_SIZE, "end in the page", size);
		for (page = PFN_DOWN(start); page < PFN_UP(start + ksize(p)); page++)
			pages += !xa_insert(&seen, page, xa_mk_value(1), GFP_KERNEL);
	}
	xa_destroy(&seen);
	kfree_bulk(count, blocks);
	kvfree(blocks);
	return pages;
}

static void many_blocks_take_no_more_pages_than_kmallocs(size_t size)
{
	unsigned long pooled = pages_taken(size, true), real = pages_taken(size, false);

	/* Under KASAN, the two have different red zones. */
	if (!IS_ENABLED(CONFIG_KASAN) && allowed_size(size) == kmalloc_size(size))
		expect_at_most(pooled, real + real * SLACK_PERCENT / 100, "pages", size);
}

static int __init sizes_init(void)
{
	static const size_t sizes[] = { 40, 72, 100, 136, 200, 1100, PAGE_SIZE + 1, 5 * PAGE_SIZE };
	size_t size, i;

	/* Every small size, and then both sides of every step between two classes. */
	for (size = 1; size <= 256; size++)
		no_block_is_larger_than_kmallocs(size);
	for (size = 256; size < SZ_1M; size += rounddown_pow_of_two(size) / 4) {
		no_block_is_larger_than_kmallocs(size);
		no_block_is_larger_than_kmallocs(size + 1);
	}
	check_and_free(kmalloc(72, GFP_KERNEL), 72, allowed_size(72), "a constant size");
	check_and_free(kmalloc(136, GFP_KERNEL), 136, allowed_size(136), "a constant size");

	for (i = 0; i < ARRAY_SIZE(sizes); i++)
		many_blocks_take_no_more_pages_than_kmallocs(sizes[i]);
	return failures ? -EINVAL : 0;
}

static void __exit sizes_exit(void)
{
}

module_init(sizes_init);
module_exit(sizes_exit);
MODULE_DESCRIPTION("Tests the sizes of ported blocks");
MODULE_LICENSE("GPL");
