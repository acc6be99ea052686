// SPDX-License-Identifier: GPL-2.0-only
/* Memory that no pool owns: from kmalloc(), kvmalloc() or vmalloc(). */

#include <linux/hash.h>
#include <linux/llist.h>
#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "api/api.h"
#include "base/work.h"
#include "debug/sanitizer.h"
#include "memory/memory.h"

/*
 * Whether @p looks like an allocation from kmalloc() or vmalloc(). This catches the double
 * free of a pool's block whose chunk has left the page map: its pages are either back with
 * the kernel, or are waiting for that and still have the refcount bias.
 */
bool np_foreign_is_block(const void *p)
{
	struct page *page;

	if (is_vmalloc_addr(p)) {
		page = PAGE_ALIGNED(p) ? vmalloc_to_page(p) : NULL;
		if (!page || np_page_is_biased(compound_head(page)))
			return false;
		/*
		 * The page may be from a heap chunk that was released since we looked it
		 * up. Release unmaps a chunk before it removes the bias, so in that case a
		 * second lookup fails.
		 */
		smp_rmb();
		return vmalloc_to_page(p) == page;
	}
	if (!virt_addr_valid((void *)p))
		return false;
	page = virt_to_head_page(p);
	return PageSlab(page) || (page_address(page) == p && !np_page_is_biased(page) &&
				  (PageHead(page) || IS_ENABLED(CONFIG_SLOB)));
}

/*
 * A bit for the address of each vmalloc() block whose size has been measured. Addresses share
 * bits, so none is ever cleared. A block that is wrongly taken for measured only costs a walk of
 * its pages when it is resized.
 */
#define MEASURED_HASH_BITS	13
static DECLARE_BITMAP(measured, BIT(MEASURED_HASH_BITS));

bool np_foreign_was_measured(const void *p)
{
	return test_bit(hash_ptr(p, MEASURED_HASH_BITS), measured);
}

/* Return the usable size of @p, and make all of it accessible under KASAN. */
size_t np_foreign_size(const void *p)
{
	size_t size = 0;

	if (is_vmalloc_addr(p)) {
		/* find_vm_area() is not exported, but every area ends at a guard page. */
		while (vmalloc_to_page(p + size))
			size += PAGE_SIZE;
		set_bit(hash_ptr(p, MEASURED_HASH_BITS), measured);
	} else {
		size = ksize(p);
	}
	if (IS_ALIGNED((unsigned long)p | size, NP_KASAN_GRANULE))
		np_kasan_paint(p, size, 0);
	return size;
}

static LLIST_HEAD(deferred_vfrees);

static void vfree_deferred(struct work_struct *work)
{
	struct llist_node *node, *next;

	llist_for_each_safe(node, next, llist_del_all(&deferred_vfrees))
		vfree(node);
}

static NP_DEFINE_WORK(vfree_work, vfree_deferred);

void np_foreign_free(const void *p)
{
	/*
	 * vfree() may sleep. It defers the work in an interrupt, but not under a spinlock.
	 * np_kfree() is allowed there, and its caller cannot know that the request was
	 * passed on to vmalloc().
	 */
	if (is_vmalloc_addr(p) && (!preemptible() || rcu_preempt_depth())) {
		np_kasan_paint(p, NP_KASAN_GRANULE, 0);
		if (llist_add((struct llist_node *)p, &deferred_vfrees))
			np_work_queue(&vfree_work, 0);
		return;
	}
	kvfree(p);
}
