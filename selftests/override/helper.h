/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_HELPER_H
#define _NP_HELPER_H

/* Like the inline helpers in the kernel's own headers. */

static inline void *allocated_in_a_header(void)
{
	return kzalloc(100, GFP_KERNEL);
}

static inline void *grown_in_a_header(void *p)
{
	return krealloc(p, 1000, GFP_KERNEL);
}

static inline void freed_in_a_header(void *p)
{
	kfree(p);
}

/* Members named like the calls, with other parameters or with the same. */
struct named_alike {
	int (*ksize)(int a, int b);
	int (*kfree)(int a, int b);
	int (*kvfree)(int a, int b);
	int (*kmalloc)(int a, int b);
	int (*kzalloc)(int a, int b);
	int (*krealloc)(int a, int b);
	int (*kmemdup)(int a, int b);
	int (*kstrdup)(int a, int b);
	int (*kstrndup)(int a, int b);
	int (*kmalloc_size_roundup)(int a, int b);
	int kfree_sensitive, kcalloc;
};

static inline int members_in_a_header(const struct named_alike *ops)
{
	return ops->ksize(1, 2) + ops->kfree(1, 2) + ops->kvfree(1, 2);
}

#endif /* _NP_HELPER_H */
