// SPDX-License-Identifier: GPL-2.0-only
/*
 * Runs the cases of LKDTM's heap.c, usercopy.c and fortify.c. Each has a file in
 * /sys/kernel/debug/lkdtm_cases, and a write to it runs the case in the writer's process.
 * Run one at a time: there is no lock, since a case that dies would never release it.
 */

#include "lkdtm.h"

#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/string.h>

/* The size of the block that the cases in writes_astray() get. */
#define BLOCK_BYTES	1024

/* Enough to use up the scattered free blocks of that size, and reach a new slab. */
#define MAX_HELD	1024

char *lkdtm_kernel_info = "kernel";

static struct dentry *folder;

/* The blocks that run_contained() holds while its case runs. */
static char *held[MAX_HELD];
static unsigned int held_count;

/* Whether the case damages the allocator's free list or another's block, if it is not caught. */
static bool writes_astray(const struct crashtype *type)
{
	return !strcmp(type->name, "SLAB_LINEAR_OVERFLOW") ||
	       !strcmp(type->name, "WRITE_AFTER_FREE");
}

/* The place in held[] of the lower of two adjacent blocks, of which one is the newest. */
static char **find_pair(void)
{
	char **newest = &held[held_count - 1];

	for (char **other = held; other < newest; other++) {
		if (*other + BLOCK_BYTES == *newest)
			return other;
		if (*newest + BLOCK_BYTES == *other)
			return newest;
	}
	return NULL;
}

/* Return the free block that the next allocation will get, once the block after it is held. */
static char *prepare_next_block(void)
{
	while (held_count < MAX_HELD) {
		char **lower, *block = kmalloc(BLOCK_BYTES, GFP_ATOMIC);

		if (!block)
			break;
		held[held_count++] = block;
		lower = find_pair();
		if (!lower)
			continue;

		block = *lower;
		kfree(block);
		*lower = kmalloc(BLOCK_BYTES, GFP_ATOMIC);
		/* The compiler assumes that a new block differs from every earlier one. */
		OPTIMIZER_HIDE_VAR(*lower);
		if (*lower == block) {
			kfree(*lower);
			*lower = NULL;
			return block;
		}
	}
	return NULL;
}

/*
 * Run a case on a known block, then undo what it wrote to that block and the next. Interrupts
 * are off, so nothing else takes the block or follows a damaged free pointer meanwhile. The
 * case's allocations do not sleep, since the block is waiting for them.
 */
static int run_contained(const struct crashtype *type)
{
	static char saved[2 * BLOCK_BYTES];
	char *block;

	preempt_disable();
	local_irq_disable();
	block = prepare_next_block();
	if (block) {
		/* FORTIFY_SOURCE would refuse a copy of two blocks. */
		OPTIMIZER_HIDE_VAR(block);
		memcpy(saved, block, sizeof(saved));
		type->func();
		if (memcmp(block + BLOCK_BYTES, saved + BLOCK_BYTES, BLOCK_BYTES))
			pr_info("the next block was overwritten\n");
		memcpy(block, saved, sizeof(saved));
	}
	while (held_count)
		kfree(held[--held_count]);
	local_irq_enable();
	preempt_enable();
	return block ? 0 : -EAGAIN;
}

static ssize_t case_write(struct file *file, const char __user *text, size_t count, loff_t *pos)
{
	const struct crashtype *type = file->private_data;
	int err = 0;

	pr_info("%s starts\n", type->name);
	if (writes_astray(type))
		err = run_contained(type);
	else
		type->func();
	if (err) {
		pr_info("found no two adjacent blocks\n");
		return err;
	}
	pr_info("%s returned\n", type->name);
	return count;
}

static const struct file_operations case_fops = {
	.owner = THIS_MODULE,
	.open = simple_open,
	.write = case_write,
};

/*
 * An ordinary debugfs file counts the writes in progress, and could never be removed after an
 * oops in one. These rely on the open file's reference to the module, which a dying process
 * gives back.
 */
static void __init add_cases(const struct crashtype_category *category)
{
	for (size_t i = 0; i < category->len; i++)
		debugfs_create_file_unsafe(category->crashtypes[i].name, 0200, folder,
					   &category->crashtypes[i], &case_fops);
}

static int __init lkdtm_driver_init(void)
{
	folder = debugfs_create_dir("lkdtm_cases", NULL);
	if (IS_ERR(folder))
		return PTR_ERR(folder);
	lkdtm_heap_init();
	lkdtm_usercopy_init();
	add_cases(&heap_crashtypes);
	add_cases(&usercopy_crashtypes);
	add_cases(&fortify_crashtypes);
	return 0;
}

static void __exit lkdtm_driver_exit(void)
{
	debugfs_remove(folder);
	lkdtm_usercopy_exit();
	lkdtm_heap_exit();
}

module_init(lkdtm_driver_init);
module_exit(lkdtm_driver_exit);

MODULE_DESCRIPTION("Runs LKDTM's heap, usercopy and fortify cases");
MODULE_LICENSE("GPL");
