// SPDX-License-Identifier: GPL-2.0-only
/*
 * A block driver that needs a buffer for every write: /dev/np_disk, a disk in memory that stores
 * its data scrambled.
 *
 * The pages of a write are not the driver's to change, so it scrambles a copy, as dm-crypt does.
 * Writeback is how the kernel frees memory, so that copy must be possible with no memory left.
 * The buffers therefore come from a mempool, where a writer waits for an earlier write to end.
 */

#include <linux/blkdev.h>
#include <linux/delay.h>
#include <linux/highmem.h>
#include <linux/module.h>
#include <linux/nettypool.h>
#include <linux/sizes.h>
#include <linux/vmalloc.h>

#define DISK_SIZE	SZ_16M
#define PIECE_SIZE	max_t(size_t, SZ_64K, PAGE_SIZE)
#define KEY		0x5a

/**
 * struct piece - part of a write, on its way to the medium
 * @work: stores it
 * @bio: the write, which ends with its last piece
 * @offset: where on the disk it goes
 * @len: bytes in @data
 * @data: room for %PIECE_SIZE scrambled bytes
 *
 * kmalloc() would round this up to twice the data's size. A pool adds a quarter.
 */
struct piece {
	struct work_struct work;
	struct bio *bio;
	size_t offset;
	size_t len;
	u8 data[];
};

static unsigned int delay_ms;
module_param(delay_ms, uint, 0644);
MODULE_PARM_DESC(delay_ms, "How long the medium takes to store a piece");

static u8 *medium;
static struct np_pool *pool;
static mempool_t *pieces;
static struct workqueue_struct *workqueue;
static struct gendisk *disk;

static void scramble(u8 *to, const u8 *from, size_t len)
{
	while (len--)
		*to++ = *from++ ^ KEY;
}

static void store_piece(struct work_struct *work)
{
	struct piece *piece = container_of(work, struct piece, work);
	struct bio *bio = piece->bio;

	if (READ_ONCE(delay_ms))
		msleep(READ_ONCE(delay_ms));
	memcpy(medium + piece->offset, piece->data, piece->len);
	/* This is what lets a waiting writer go on. */
	mempool_free(piece, pieces);
	bio_endio(bio);
}

static struct piece *start_piece(struct bio *bio, size_t offset)
{
	/* With GFP_NOIO this never fails. */
	struct piece *piece = mempool_alloc(pieces, GFP_NOIO);

	*piece = (struct piece) { .bio = bio, .offset = offset };
	INIT_WORK(&piece->work, store_piece);
	bio_inc_remaining(bio);
	return piece;
}

static void disk_write(struct bio *bio)
{
	struct piece *piece = NULL;
	struct bvec_iter iter;
	struct bio_vec bvec;

	bio_for_each_segment(bvec, bio, iter) {
		void *data;

		/* Never wait for a piece while holding one: all could be held by waiters. */
		if (piece && piece->len + bvec.bv_len > PIECE_SIZE) {
			queue_work(workqueue, &piece->work);
			piece = NULL;
		}
		piece = piece ?: start_piece(bio, iter.bi_sector << SECTOR_SHIFT);
		data = bvec_kmap_local(&bvec);
		scramble(piece->data + piece->len, data, bvec.bv_len);
		kunmap_local(data);
		piece->len += bvec.bv_len;
	}
	if (piece)
		queue_work(workqueue, &piece->work);
}

static void disk_read(struct bio *bio)
{
	struct bvec_iter iter;
	struct bio_vec bvec;

	bio_for_each_segment(bvec, bio, iter) {
		void *data = bvec_kmap_local(&bvec);

		scramble(data, medium + (iter.bi_sector << SECTOR_SHIFT), bvec.bv_len);
		kunmap_local(data);
		flush_dcache_page(bvec.bv_page);
	}
}

static void disk_submit_bio(struct bio *bio)
{
	if (bio_op(bio) == REQ_OP_WRITE)
		disk_write(bio);
	else if (bio_op(bio) == REQ_OP_READ)
		disk_read(bio);
	else
		bio->bi_status = BLK_STS_NOTSUPP;
	bio_endio(bio);
}

static const struct block_device_operations disk_ops = {
	.owner = THIS_MODULE,
	.submit_bio = disk_submit_bio,
};

static int register_disk(void)
{
	int err;

#ifdef HAVE_DISK_LIMITS
	disk = blk_alloc_disk(NULL, NUMA_NO_NODE);
#else
	disk = blk_alloc_disk(NUMA_NO_NODE);
#endif
	if (IS_ERR_OR_NULL(disk))
		return -ENOMEM;
	disk->fops = &disk_ops;
	strscpy(disk->disk_name, "np_disk", sizeof(disk->disk_name));
	set_capacity(disk, DISK_SIZE >> SECTOR_SHIFT);
	err = add_disk(disk);
	if (err)
		put_disk(disk);
	return err;
}

static int __init disk_init(void)
{
	/* The limit bounds the writes in flight. Without one, only a full machine would. */
	struct np_pool_config config = { .name = "disk", .limit = SZ_1M };
	int err = -ENOMEM;

	pool = np_pool_create(&config);
	if (IS_ERR(pool))
		return PTR_ERR(pool);
	pieces = np_mempool_create(pool, 2, sizeof(struct piece) + PIECE_SIZE);
	if (!pieces)
		goto destroy_pool;
	/* WQ_MEM_RECLAIM, or a piece might wait for a worker that there is no memory for. */
	workqueue = alloc_ordered_workqueue("np_disk", WQ_MEM_RECLAIM);
	if (!workqueue)
		goto destroy_mempool;
	medium = vmalloc(DISK_SIZE);
	if (!medium)
		goto destroy_workqueue;
	memset(medium, KEY, DISK_SIZE);
	err = register_disk();
	if (!err)
		return 0;

	vfree(medium);
destroy_workqueue:
	destroy_workqueue(workqueue);
destroy_mempool:
	np_mempool_destroy(pieces);
destroy_pool:
	np_pool_destroy(pool);
	return err;
}

static void __exit disk_exit(void)
{
	del_gendisk(disk);
	destroy_workqueue(workqueue);
	put_disk(disk);
	vfree(medium);
	np_mempool_destroy(pieces);
	np_pool_destroy(pool);
}

module_init(disk_init);
module_exit(disk_exit);
MODULE_DESCRIPTION("A block driver that takes its write buffers from a nettypool mempool");
MODULE_LICENSE("GPL");
