// SPDX-License-Identifier: GPL-2.0-only
/* The code that the README and the manual show. Loading this module runs it. */

#include <linux/module.h>
#include <linux/nettypool_buf.h>
#include <linux/sizes.h>

/* start: kmalloc */
#include <linux/nettypool.h>

static int handle_frame(const void *data, size_t len)
{
	void *copy = np_kmalloc(len, GFP_KERNEL);

	if (!copy)
		return -ENOMEM;
	memcpy(copy, data, len);
	np_kfree(copy);
	return 0;
}

/* end: kmalloc */

/* start: pool */
static struct np_pool *create_rx_pool(void)
{
	struct np_pool_config config = {
		.name = "mydriver-rx",
		.flags = NP_POOL_NO_INIT,	/* the device overwrites every byte */
		.reserve = SZ_4M,		/* for interrupts, even if memory is short */
		.limit = SZ_64M,
	};

	return np_pool_create(&config);
}

/* end: pool */

/* start: frame */
/* The next length-prefixed frame; NULL until all of it has arrived. */
static struct np_buf *cut_frame(struct np_buf *in)
{
	u32 len;

	if (np_buf_peek_be32(in, 0, &len) || len > np_buf_len(in) - sizeof(len))
		return NULL;
	return np_buf_read_slice(in, sizeof(len) + len, GFP_KERNEL) ?: ERR_PTR(-ENOMEM);
}

/* end: frame */

/* start: header */
/* A frame whose length is known only once its payload has been written. */
static int write_greeting(struct np_buf *out, const char *name)
{
	return np_buf_reserve_headroom(out, sizeof(u32), GFP_KERNEL) ?:
	       np_buf_write(out, "hello, ", 7, GFP_KERNEL) ?:
	       np_buf_write(out, name, strlen(name), GFP_KERNEL) ?:
	       np_buf_prepend_be32(out, np_buf_len(out), GFP_KERNEL);
}

/* end: header */

static int __init snippets_init(void)
{
	struct np_pool *pool = create_rx_pool();
	struct np_buf *in, *frame = NULL;
	int err;

	if (IS_ERR(pool))
		return PTR_ERR(pool);
	in = np_buf_alloc(pool, 0, SZ_4K, GFP_KERNEL);
	err = in ? write_greeting(in, "you") ?: np_buf_write_u8(in, '!', GFP_KERNEL) : -ENOMEM;
	if (!err)
		frame = cut_frame(in);
	if (IS_ERR_OR_NULL(frame) || np_buf_len(frame) != 14)
		err = err ?: -EINVAL;
	if (!IS_ERR(frame))
		np_buf_put(frame);
	np_buf_put(in);
	np_pool_destroy(pool);
	return err ?: handle_frame("hi", 2);
}

static void __exit snippets_exit(void)
{
}

module_init(snippets_init);
module_exit(snippets_exit);
MODULE_DESCRIPTION("The code in nettypool's manual");
MODULE_LICENSE("GPL");
