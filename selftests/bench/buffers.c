// SPDX-License-Identifier: GPL-2.0-only
/* The loops of the buffer calls, each beside what a driver would write with kmalloc(). */

#include <linux/nettypool_buf.h>

#include "calls.h"

#define GFP	GFP_KERNEL

struct driver_buf {
	u8 *data;
	size_t len;
	size_t capacity;
};

CALL_LOOP(buf_alloc)
{
	struct np_buf *buf = np_buf_alloc(NULL, job->size, job->size, GFP);

	np_buf_put(buf);
	return buf;
}

CALL_LOOP(driver_alloc)
{
	struct driver_buf *buf = kzalloc(sizeof(*buf), GFP);
	bool ok;

	if (!buf)
		return false;
	buf->data = kmalloc(job->size, GFP);
	buf->capacity = job->size;
	ok = buf->data;
	kfree(buf->data);
	kfree(buf);
	return ok;
}

const struct call buffer_calls[] = {
	{ "buf_alloc", "native", buf_alloc },
	{ "buf_alloc", "kernel", driver_alloc },
	{}
};
