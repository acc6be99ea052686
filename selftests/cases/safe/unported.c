// SPDX-License-Identifier: GPL-2.0-only
/* The other side of the safe header's cases: code that is built without it. */

#include <linux/fs.h>
#include <linux/mman.h>
#include <linux/uaccess.h>

#include "safe.h"

struct safe_stats safe_stats(void)
{
	struct file *file = filp_open("/sys/kernel/debug/nettypool/safe.stats", O_RDONLY, 0);
	struct safe_stats s = {};
	char text[256] = "";
	unsigned long user;
	loff_t pos = 0;
	int keys;

	if (!CHECK(!IS_ERR(file)))
		return s;
	/* debugfs has no read_iter(), which kernel_read() needs. */
	user = vm_mmap(NULL, 0, PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | MAP_PRIVATE, 0);
	if (CHECK(!IS_ERR_VALUE(user))) {
		CHECK(file->f_op->read(file, (char __user *)user, sizeof(text) - 1, &pos) > 0);
		CHECK(!copy_from_user(text, (char __user *)user, sizeof(text)));
		vm_munmap(user, PAGE_SIZE);
	}
	filp_close(file, NULL);
	keys = sscanf(text, "hits %llu misses %llu passed_on %llu cached %llu bad_frees %llu enabled %llu",
		      &s.hits, &s.misses, &s.passed_on, &s.cached, &s.bad_frees, &s.enabled);
	CHECK_EQ(keys, 6);
	return s;
}

/* If it is not, skip the case. The script checks that it is wherever it can be. */
bool safe_is_on(void)
{
	if (safe_stats().enabled)
		return true;
	skip("the safe header passes everything on here");
	return false;
}

void run_shrinkers(void)
{
	struct file *file = filp_open("/proc/sys/vm/drop_caches", O_WRONLY, 0);
	loff_t pos = 0;

	if (CHECK(!IS_ERR(file))) {
		CHECK_EQ(kernel_write(file, "2", 1, &pos), 1);
		filp_close(file, NULL);
	}
}

void *kernel_kmalloc(size_t size, gfp_t gfp)
{
	return kmalloc(size, gfp);
}

void kernel_kfree(const void *p)
{
	kfree(p);
}

bool is_kernel_kfree(void (*function)(const void *p))
{
	return function == kfree;
}

struct kmem_cache *kernel_cache_create(size_t size, slab_flags_t flags)
{
	return kmem_cache_create("np_unported", size, 0, flags, NULL);
}

void *kernel_cache_alloc(struct kmem_cache *s)
{
	return kmem_cache_alloc(s, GFP);
}

void unported_cache_destroy(struct kmem_cache *s)
{
	kmem_cache_destroy(s);
}
