/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _LINUX_NETTYPOOL_RECYCLER_H
#define _LINUX_NETTYPOOL_RECYCLER_H

#include <linux/gfp.h>
#include <linux/types.h>

/**
 * DOC: Recyclers
 *
 * A recycler keeps constructed objects for reuse. Unlike a kmem_cache, it has a
 * constructor that may fail, and a destructor. Each object comes from kmalloc(),
 * with a header of between 24 bytes and a cache line. So an object whose size is a
 * power of two takes twice its size.
 *
 * Each CPU has a stack of idle objects. An object that is put on another CPU
 * returns to the CPU that created it through a lock-free list. Only one in ``ratio``
 * new objects is ever kept, so that a single burst does not fill the stacks. Idle
 * objects are dropped under memory pressure, for hibernation, and when their CPU goes
 * offline.
 *
 * ``init`` runs inside np_recycler_get(), in that caller's context and with its
 * gfp flags, on zeroed memory.
 *
 * ``fini`` runs exactly once for each ``init`` that succeeded: inside
 * np_recycler_put(), in that caller's context; or in task context during memory
 * reclaim, hibernation, CPU hotplug or np_recycler_destroy(). So it must not
 * allocate with reclaim, take the hotplug lock or any lock held around an
 * allocation, nor sleep if any caller of np_recycler_put() cannot.
 *
 * Neither callback runs under a recycler's spinlock.
 */
struct np_recycler;

/**
 * struct np_recycler_config - a recycler's settings
 * @name: required, copied, shown in debugfs: 1 to 31 printable characters, no spaces
 * @size: bytes in an object. It is aligned to the largest power of two that
 *	divides this, up to a cache line.
 * @init: optional; constructs a new object, and returns 0 or an error
 * @fini: optional; destructs an object that is being dropped
 * @capacity: maximum objects on a CPU's stack, and also in its list of objects put on
 *	other CPUs; 0 for 4096
 * @ratio: one in this many of a CPU's new objects is kept, the first included; 0 for 8
 */
struct np_recycler_config {
	const char *name;
	size_t size;
	int (*init)(void *object, gfp_t gfp);
	void (*fini)(void *object);
	unsigned int capacity;
	unsigned int ratio;
};

/**
 * np_recycler_create() - create a recycler
 * @config: its settings
 *
 * Context: may sleep.
 * Return: the recycler, or an ERR_PTR(): -EINVAL or -ENOMEM.
 */
struct np_recycler *np_recycler_create(const struct np_recycler_config *config);

/**
 * np_recycler_destroy() - drop every idle object, and the recycler
 * @recycler: the recycler; %NULL or an ERR_PTR() does nothing
 *
 * Objects still in use are reported, and may still be put.
 *
 * Context: may sleep.
 */
void np_recycler_destroy(struct np_recycler *recycler);

/**
 * np_recycler_get() - get an object, as its last user left it
 * @recycler: the recycler
 * @gfp: for a new object
 *
 * Context: as for kmalloc().
 * Return: the object; %NULL without memory, or if ``init`` failed.
 */
void *np_recycler_get(struct np_recycler *recycler, gfp_t gfp);

/**
 * np_recycler_put() - give an object back
 * @recycler: the recycler that it came from
 * @object: the object, or %NULL. One that is not in use is reported and left alone.
 *
 * Context: as for kfree().
 */
void np_recycler_put(struct np_recycler *recycler, void *object);

#endif /* _LINUX_NETTYPOOL_RECYCLER_H */
