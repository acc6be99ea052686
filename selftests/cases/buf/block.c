// SPDX-License-Identifier: GPL-2.0-only
/* Buffers in bios, on the scratch disk that the suite provides. */

#include <linux/blkdev.h>
#include <linux/prandom.h>

#include "../../../nettypool/tests/random.h"
#include "stream.h"

#ifdef CONFIG_BLOCK

#define GFP	GFP_KERNEL

static void on_the_disk(void (*test)(struct block_device *disk, struct np_pool *pool))
{
	struct file *file = filp_open("/dev/np_scratch", O_RDWR | O_LARGEFILE, 0);
	unsigned int memory;

	if (!CHECK(!IS_ERR(file)))
		return;
	for (memory = 0; memory <= NP_MEMORY_HEAP; memory++)
		test(I_BDEV(file->f_mapping->host), POOL(.memory = memory));
	filp_close(file, NULL);
}

static void submit(struct bio *bio, size_t at)
{
	bio->bi_iter.bi_sector = at >> SECTOR_SHIFT;
	CHECK(bio->bi_iter.bi_size && !submit_bio_wait(bio));
	bio_put(bio);
}

static size_t random_sectors(struct rnd_state *rnd, size_t most)
{
	return min(np_random_size(rnd, 9) * SECTOR_SIZE, most);
}

/* Parts, writes and reads all end in different places. */
static void round_trip(struct block_device *disk, struct np_pool *pool)
{
	struct np_buf *out = empty_composite(), *buf = stream_buf(pool, 0), *slice;
	static size_t first;	/* so that an earlier round's data does not pass */
	struct rnd_state rnd;
	size_t at, len;
	struct bio *bio;

	prandom_seed_state(&rnd, ++first);
	for (at = 0; at < SZ_1M; at += len) {
		len = random_sectors(&rnd, SZ_1M - at);
		write_stream(buf, first + at, len + SECTOR_SIZE);
		np_buf_append(out, buf, len, GFP);
		np_buf_skip(buf, SECTOR_SIZE);
	}
	for (at = 0; at < SZ_1M; at += len) {
		len = random_sectors(&rnd, SZ_1M - at);
		bio = bio_alloc(disk, BIO_MAX_VECS, REQ_OP_WRITE, GFP);
		CHECK_EQ(np_buf_add_to_bio(out, at, len, bio), 0);
		submit(bio, at);
	}
	np_buf_put(out);

	for (at = 0; at < SZ_1M; at += len) {
		/* An odd discard under a slice must not spoil the room's alignment. */
		write_stream(buf, 0, 3);
		slice = np_buf_read_slice(buf, 3, GFP);
		np_buf_discard(buf, GFP);

		len = random_sectors(&rnd, SZ_1M - at);
		bio = bio_alloc(disk, np_buf_reserve_bvec(buf, len, NULL, 0, GFP),
				REQ_OP_READ, GFP);
		CHECK_EQ(np_buf_reserve_bio(buf, len, bio, GFP), 0);
		submit(bio, at);
		CHECK(!np_buf_commit(buf, len) && read_stream(buf, first + at, len));
		np_buf_put(slice);
	}
	np_buf_put(buf);
}

static void what_is_written_to_a_disk_is_read_back_in_place(void)
{
	on_the_disk(round_trip);
}

static void refusals(struct block_device *disk, struct np_pool *pool)
{
	struct np_buf *buf = stream_buf(pool, SZ_4K), *parts = empty_composite();
	struct bio *bio = bio_alloc(disk, 1, REQ_OP_WRITE, GFP);

	CHECK_EQ(np_buf_add_to_bio(buf, 1, SZ_4K, bio), -ENODATA);
	CHECK_EQ(np_buf_add_to_bio(buf, 1, SZ_1K, bio), -EINVAL);
	CHECK_EQ(np_buf_reserve_bio(parts, SZ_1K, bio, GFP), -EROFS);
	CHECK_EQ(np_buf_reserve_bio(buf, SZ_1K + 1, bio, GFP), -EINVAL);
	CHECK_EQ(np_buf_commit(buf, 1), -EINVAL);

	write_stream(buf, 0, bio->bi_max_vecs * SZ_1K);
	while (!np_buf_append(parts, buf, SECTOR_SIZE, GFP))
		np_buf_skip(buf, SECTOR_SIZE);
	CHECK_EQ(np_buf_add_to_bio(parts, 0, np_buf_len(parts), bio), -ENOSPC);
	bio_set_flag(bio, BIO_CLONED);
	CHECK_EQ(np_buf_add_to_bio(parts, 0, SECTOR_SIZE, bio), -EINVAL);
	bio_clear_flag(bio, BIO_CLONED);
	CHECK(!bio->bi_vcnt && !bio->bi_iter.bi_size);
	bio_put(bio);
	np_buf_put(parts);
	np_buf_put(buf);
}

static void a_bio_takes_all_or_nothing(void)
{
	on_the_disk(refusals);
}

#endif /* CONFIG_BLOCK */

const struct test_case block_cases[] = {
#ifdef CONFIG_BLOCK
	CASE(what_is_written_to_a_disk_is_read_back_in_place),
	CASE(a_bio_takes_all_or_nothing),
#endif
	{}
};
