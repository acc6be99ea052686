// SPDX-License-Identifier: GPL-2.0-only
/*
 * A consumer of nettypool: a queue of messages of mixed sizes.
 *
 *   echo 8 >/sys/module/np_example/parameters/mib    fill or drain it to 8 MiB
 */

#include <linux/list.h>
#include <linux/module.h>
#include <linux/nettypool.h>
#include <linux/sizes.h>

struct message {
	struct list_head link;
	size_t len;
	u8 payload[];
};

/* The kernel serialises writes to parameters, so these need no lock. */
static LIST_HEAD(queue);
static size_t queued;
static unsigned int mib;

static int enqueue(size_t len)
{
	struct message *message = np_kmalloc_flex(*message, payload, len);

	if (!message)
		return -ENOMEM;
	message->len = len;
	memset(message->payload, 'x', len);
	list_add_tail(&message->link, &queue);
	queued += len;
	return 0;
}

static void drain_to(u64 bytes)
{
	while (queued > bytes) {
		struct message *message = list_first_entry(&queue, struct message, link);

		list_del(&message->link);
		queued -= message->len;
		np_kfree(message);
	}
}

static int set_mib(const char *text, const struct kernel_param *kp)
{
	static const size_t lengths[] = { 200, 1500, 9000, 16500, 40000 };
	int err = param_set_uint_minmax(text, kp, 0, 256);
	unsigned int i;

	drain_to((u64)mib * SZ_1M);
	for (i = 0; !err && queued < mib * SZ_1M; i++)
		err = enqueue(lengths[i % ARRAY_SIZE(lengths)]);
	/* At load, an error means that example_exit() will not run. */
	if (err == -ENOMEM)
		drain_to(0);
	return err;
}

static const struct kernel_param_ops mib_ops = { .set = set_mib, .get = param_get_uint };

module_param_cb(mib, &mib_ops, &mib, 0644);
MODULE_PARM_DESC(mib, "MiB of messages to hold, up to 256");

static int __init example_init(void)
{
	return 0;
}

static void __exit example_exit(void)
{
	kernel_param_lock(THIS_MODULE);
	drain_to(0);
	kernel_param_unlock(THIS_MODULE);
}

module_init(example_init);
module_exit(example_exit);
MODULE_DESCRIPTION("An example consumer of nettypool");
MODULE_LICENSE("GPL");
