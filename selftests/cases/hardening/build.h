/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_BUILD_H
#define _NP_BUILD_H

/* The same source, slips.h, is compiled once for each way in which a module can be built. */

#include <linux/types.h>

#define SLIP_SIZE	1000

enum copy_result { COPY_DONE, COPY_REFUSED, COPY_END };

/**
 * struct build - one compilation of slips.h
 * @name: for a failure's message
 * @alloc: allocate with the @call-th of its allocating calls; NULL after the last
 * @free: free such a block
 * @known_size: the size that FORTIFY_SOURCE sees for such a block; 0 after the last call. With
 *	a @size of 0, the block is %SLIP_SIZE bytes, as a constant.
 * @memcpy_into_new: allocate %SLIP_SIZE bytes, store the block in *@p, and copy @len bytes to it
 * @copy: copy @len bytes between @p and the other side, with the @call-th of its copying calls
 */
struct build {
	const char *name;
	void *(*alloc)(unsigned int call, size_t size);
	void (*free)(void *p);
	size_t (*known_size)(unsigned int call, size_t size);
	void (*memcpy_into_new)(void **p, const void *from, size_t len);
	enum copy_result (*copy)(unsigned int call, void *p, size_t len, void __user *user);
};

extern const struct build kmalloc_build, hardened_first_build, hardened_last_build, ported_build,
	packed_build, safe_build;
/* Those whose blocks are a pool's, and that must catch what kmalloc_build does; ends with NULL. */
extern const struct build * const hardened_builds[];

#define for_each_build(build) \
	for (const struct build * const *__next = hardened_builds; \
	     (build = *__next) && (subject = build->name); __next++)

/* From a file that is built with the override header, but calls nettypool by its own names. */
size_t ported_fills_np_ksize(void);

#endif /* _NP_BUILD_H */
