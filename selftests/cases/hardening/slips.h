/* SPDX-License-Identifier: GPL-2.0-only */
/* Defines the struct build BUILD, from ALLOCATING_CALLS(), ALLOC() and FREE(). */

#include <linux/fs.h>
#include <linux/skbuff.h>
#include <linux/sockptr.h>
#include <linux/uaccess.h>
#include <linux/uio.h>
#include <linux/version.h>

#include "build.h"

#define GFP	GFP_KERNEL

#if __has_builtin(__builtin_dynamic_object_size)
#define object_size(p)	__builtin_dynamic_object_size(p, 0)
#else
#define object_size(p)	__builtin_object_size(p, 0)
#endif

static const char source[SZ_8K] __maybe_unused;

static void *slip_alloc(unsigned int call, size_t size)
{
	void *p = NULL;

#define EACH(expression)	(p = call-- ? p : (expression))
	ALLOCATING_CALLS(size);
#undef EACH
	return p;
}

static void slip_free(void *p)
{
	FREE(p);
}

static size_t slip_known_size(unsigned int call, size_t size)
{
	size_t known = 0;

#define EACH(expression) ({			\
	if (!call--) {				\
		void *p = (expression);		\
						\
		known = object_size(p);		\
		FREE(p);			\
	}					\
})
	if (size)
		ALLOCATING_CALLS(size);
	else
		ALLOCATING_CALLS(SLIP_SIZE);
#undef EACH
	return known;
}

static void slip_memcpy_into_new(void **block, const void *from, size_t len)
{
	void *p = ALLOC(SLIP_SIZE);

	WRITE_ONCE(*block, p);
	if (p)
		memcpy(p, from, len);
}

static enum copy_result slip_copy(unsigned int call, void *p, size_t len, void __user *user)
{
	struct iovec iov = { user, len };
	sockptr_t sockptr = USER_SOCKPTR(user);
	struct msghdr in = {}, out = {};
	loff_t pos = 0;
	bool done;

	iov_iter_init(&in.msg_iter, WRITE, &iov, 1, len);
	iov_iter_init(&out.msg_iter, READ, &iov, 1, len);
	switch (call) {
#define COPY(number, succeeded)	case number: done = (succeeded); break
	COPY(0, !copy_to_user(user, p, len));
	COPY(1, !copy_from_user(p, user, len));
	COPY(2, !__copy_to_user(user, p, len));
	COPY(3, !__copy_from_user(p, user, len));
	COPY(4, !__copy_to_user_inatomic(user, p, len));
	COPY(5, !__copy_from_user_inatomic(p, user, len));
	COPY(6, !copy_struct_from_user(p, len, user, len));
	COPY(7, strncpy_from_user(p, user, len) == len);
	COPY(8, copy_to_iter(p, len, &out.msg_iter) == len);
	COPY(9, copy_from_iter(p, len, &in.msg_iter) == len);
	COPY(10, copy_from_iter_full(p, len, &in.msg_iter));
	COPY(11, copy_from_iter_nocache(p, len, &in.msg_iter) == len);
	COPY(12, copy_from_iter_full_nocache(p, len, &in.msg_iter));
	COPY(13, simple_read_from_buffer(user, SZ_8K, &pos, p, len) == len);
	COPY(14, simple_write_to_buffer(p, SZ_8K, &pos, user, len) == len);
	COPY(15, !copy_from_sockptr(p, sockptr, len));
	COPY(16, !copy_from_sockptr_offset(p, sockptr, 1, len));
	COPY(17, !copy_to_sockptr(sockptr, p, len));
	COPY(18, !copy_to_sockptr_offset(sockptr, 1, p, len));
	COPY(19, !memcpy_from_msg(p, &in, len));
	COPY(20, !memcpy_to_msg(&out, p, len));
#if LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL >= 612
	COPY(21, copy_to_iter_full(p, len, &out.msg_iter));
	COPY(22, !copy_safe_from_sockptr(p, len, sockptr, len));
	COPY(23, !copy_struct_from_sockptr(p, len, sockptr, len));
#endif
#if LINUX_VERSION_MAJOR * 100 + LINUX_VERSION_PATCHLEVEL >= 613
	COPY(24, !copy_struct_to_user(user, len, p, len, NULL));
#endif
	default:
		return COPY_END;
	}
	return done ? COPY_DONE : COPY_REFUSED;
}

const struct build BUILD = {
	.name = __stringify(BUILD),
	.alloc = slip_alloc,
	.free = slip_free,
	.known_size = slip_known_size,
	.memcpy_into_new = slip_memcpy_into_new,
	.copy = slip_copy,
};
