/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_USERCOPY_H
#define _LINUX_NETTYPOOL_USERCOPY_H

/*
 * Hardened usercopy for a pool's blocks. All of this is private: nettypool.h includes it with
 * NP_HARDENED, and the override header always does.
 *
 * The kernel bounds a copy only by a slab object or a compound page, and has no hook for other
 * memory. So the module's own copies are wrapped. One that would leave its block is reported, and
 * fails as if the other side had faulted.
 *
 * As in the override header, each function is renamed by an object-like macro, which leaves a
 * struct member of the same name working.
 */

#ifdef CONFIG_HARDENED_USERCOPY

#include <linux/minmax.h>
#include <linux/nettypool.h>
#include <linux/uaccess.h>
#include <linux/uio.h>
#include <linux/version.h>

/* The kernel does not check a constant length either. */
static __always_inline bool __np_may_read(const void *p, size_t len)
{
	return __builtin_constant_p(len) || __np_check_copy(p, len, true);
}

static __always_inline bool __np_may_write(const void *p, size_t len)
{
	return __builtin_constant_p(len) || __np_check_copy(p, len, false);
}

/* Define __np_NAME(). It calls NAME() if @allowed, and else returns @refusal. */
#define __NP_CHECKED(result_t, name, parameters, arguments, allowed, refusal)	\
static __always_inline result_t __np_##name parameters				\
{										\
	return likely(allowed) ? name arguments : (refusal);			\
}

__NP_CHECKED(__must_check unsigned long, copy_to_user,
	     (void __user *to, const void *from, unsigned long n),
	     (to, from, n), __np_may_read(from, n), n)
__NP_CHECKED(__must_check unsigned long, copy_from_user,
	     (void *to, const void __user *from, unsigned long n),
	     (to, from, n), __np_may_write(to, n), n)
__NP_CHECKED(__must_check unsigned long, __copy_to_user,
	     (void __user *to, const void *from, unsigned long n),
	     (to, from, n), __np_may_read(from, n), n)
__NP_CHECKED(__must_check unsigned long, __copy_from_user,
	     (void *to, const void __user *from, unsigned long n),
	     (to, from, n), __np_may_write(to, n), n)
__NP_CHECKED(__must_check unsigned long, __copy_to_user_inatomic,
	     (void __user *to, const void *from, unsigned long n),
	     (to, from, n), __np_may_read(from, n), n)
__NP_CHECKED(__must_check unsigned long, __copy_from_user_inatomic,
	     (void *to, const void __user *from, unsigned long n),
	     (to, from, n), __np_may_write(to, n), n)
__NP_CHECKED(__must_check int, copy_struct_from_user,
	     (void *to, size_t size, const void __user *from, size_t n),
	     (to, size, from, n), __np_may_write(to, min(size, n)), -EFAULT)
__NP_CHECKED(__must_check long, strncpy_from_user, (char *to, const char __user *from, long n),
	     (to, from, n), n <= 0 || __np_may_write(to, n), -EFAULT)

#define copy_to_user			__np_copy_to_user
#define copy_from_user			__np_copy_from_user
#define __copy_to_user			__np___copy_to_user
#define __copy_from_user		__np___copy_from_user
#define __copy_to_user_inatomic		__np___copy_to_user_inatomic
#define __copy_from_user_inatomic	__np___copy_from_user_inatomic
#define copy_struct_from_user		__np_copy_struct_from_user
#define strncpy_from_user		__np_strncpy_from_user

__NP_CHECKED(__must_check size_t, copy_to_iter, (const void *p, size_t n, struct iov_iter *iter),
	     (p, n, iter), __np_may_read(p, n), 0)
__NP_CHECKED(__must_check size_t, copy_from_iter, (void *p, size_t n, struct iov_iter *iter),
	     (p, n, iter), __np_may_write(p, n), 0)
__NP_CHECKED(__must_check bool, copy_from_iter_full, (void *p, size_t n, struct iov_iter *iter),
	     (p, n, iter), __np_may_write(p, n), false)
__NP_CHECKED(__must_check size_t, copy_from_iter_nocache,
	     (void *p, size_t n, struct iov_iter *iter),
	     (p, n, iter), __np_may_write(p, n), 0)
__NP_CHECKED(__must_check bool, copy_from_iter_full_nocache,
	     (void *p, size_t n, struct iov_iter *iter),
	     (p, n, iter), __np_may_write(p, n), false)

#define copy_to_iter			__np_copy_to_iter
#define copy_from_iter			__np_copy_from_iter
#define copy_from_iter_full		__np_copy_from_iter_full
#define copy_from_iter_nocache		__np_copy_from_iter_nocache
#define copy_from_iter_full_nocache	__np_copy_from_iter_full_nocache

/* No macro shows whether a kernel has the newer calls. A backport of one stays unchecked. */
#define __NP_LINUX_FROM(major, minor) \
	(KERNEL_VERSION(LINUX_VERSION_MAJOR, LINUX_VERSION_PATCHLEVEL, 0) >= \
	 KERNEL_VERSION(major, minor, 0))

#if __NP_LINUX_FROM(6, 12)
__NP_CHECKED(__must_check bool, copy_to_iter_full, (const void *p, size_t n, struct iov_iter *iter),
	     (p, n, iter), __np_may_read(p, n), false)
#define copy_to_iter_full		__np_copy_to_iter_full
#endif
#if __NP_LINUX_FROM(6, 13)
__NP_CHECKED(__must_check int, copy_struct_to_user,
	     (void __user *to, size_t n, const void *from, size_t size, bool *trailing),
	     (to, n, from, size, trailing), __np_may_read(from, min(size, n)), -EFAULT)
#define copy_struct_to_user		__np_copy_struct_to_user
#endif

/* These two are in fs.h, which is too much to include in every module. */
ssize_t simple_read_from_buffer(void __user *to, size_t n, loff_t *pos, const void *from,
				size_t size);
ssize_t simple_write_to_buffer(void *to, size_t size, loff_t *pos, const void __user *from,
			       size_t n);

/* How many of @n bytes they copy at @pos, in a buffer of @size. */
static __always_inline size_t __np_bytes_at(loff_t pos, size_t n, size_t size)
{
	return (u64)pos < size ? min_t(size_t, n, size - pos) : 0;
}

__NP_CHECKED(ssize_t, simple_read_from_buffer,
	     (void __user *to, size_t n, loff_t *pos, const void *from, size_t size),
	     (to, n, pos, from, size),
	     __np_check_copy(from + *pos, __np_bytes_at(*pos, n, size), true), -EFAULT)
__NP_CHECKED(ssize_t, simple_write_to_buffer,
	     (void *to, size_t size, loff_t *pos, const void __user *from, size_t n),
	     (to, size, pos, from, n),
	     __np_check_copy(to + *pos, __np_bytes_at(*pos, n, size), false), -EFAULT)

#define simple_read_from_buffer		__np_simple_read_from_buffer
#define simple_write_to_buffer		__np_simple_write_to_buffer

/* An inline helper calls the wrappers above by itself, unless its header came before this one. */
#ifdef _LINUX_SOCKPTR_H
__NP_CHECKED(int, copy_from_sockptr, (void *to, sockptr_t from, size_t n),
	     (to, from, n), __np_may_write(to, n), n)
__NP_CHECKED(int, copy_from_sockptr_offset, (void *to, sockptr_t from, size_t offset, size_t n),
	     (to, from, offset, n), __np_may_write(to, n), n)
__NP_CHECKED(int, copy_to_sockptr, (sockptr_t to, const void *from, size_t n),
	     (to, from, n), __np_may_read(from, n), n)
__NP_CHECKED(int, copy_to_sockptr_offset, (sockptr_t to, size_t offset, const void *from, size_t n),
	     (to, offset, from, n), __np_may_read(from, n), n)
#if __NP_LINUX_FROM(6, 12)
__NP_CHECKED(int, copy_safe_from_sockptr, (void *to, size_t size, sockptr_t from, unsigned int n),
	     (to, size, from, n), n < size || __np_may_write(to, size), -EFAULT)
__NP_CHECKED(int, copy_struct_from_sockptr, (void *to, size_t size, sockptr_t from, size_t n),
	     (to, size, from, n), __np_may_write(to, min(size, n)), -EFAULT)
#define copy_safe_from_sockptr		__np_copy_safe_from_sockptr
#define copy_struct_from_sockptr	__np_copy_struct_from_sockptr
#endif

#define copy_from_sockptr		__np_copy_from_sockptr
#define copy_from_sockptr_offset	__np_copy_from_sockptr_offset
#define copy_to_sockptr			__np_copy_to_sockptr
#define copy_to_sockptr_offset		__np_copy_to_sockptr_offset
#endif

#ifdef _LINUX_SKBUFF_H
__NP_CHECKED(int, memcpy_from_msg, (void *to, struct msghdr *msg, int n),
	     (to, msg, n), __np_may_write(to, n), -EFAULT)
__NP_CHECKED(int, memcpy_to_msg, (struct msghdr *msg, void *from, int n),
	     (msg, from, n), __np_may_read(from, n), -EFAULT)

#define memcpy_from_msg			__np_memcpy_from_msg
#define memcpy_to_msg			__np_memcpy_to_msg
#endif

#endif /* CONFIG_HARDENED_USERCOPY */
#endif /* _LINUX_NETTYPOOL_USERCOPY_H */
