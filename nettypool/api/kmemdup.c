// SPDX-License-Identifier: GPL-2.0-only
/* Copying into a new block. */

#include <linux/export.h>
#include <linux/nettypool.h>
#include <linux/string.h>

static void *kmemdup_caller(const void *src, size_t len, gfp_t gfp, unsigned long caller)
{
	void *p = np_pool_alloc_caller(NULL, len, gfp | __NP_GFP_EXACT, caller);

	return ZERO_OR_NULL_PTR(p) ? p : memcpy(p, src, len);
}

void *np_kmemdup(const void *src, size_t len, gfp_t gfp)
{
	return kmemdup_caller(src, len, gfp, _RET_IP_);
}
EXPORT_SYMBOL_GPL(np_kmemdup);

char *np_kstrdup(const char *s, gfp_t gfp)
{
	size_t len;
	char *copy;

	if (!s)
		return NULL;
	len = strlen(s);
	copy = kmemdup_caller(s, len + 1, gfp, _RET_IP_);
	/* @s may be changing under us, as a task's name can. */
	if (copy)
		copy[len] = '\0';
	return copy;
}
EXPORT_SYMBOL_GPL(np_kstrdup);
