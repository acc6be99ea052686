// SPDX-License-Identifier: GPL-2.0-only
/* The loops of the buffer calls, each beside what a driver would write with kmalloc(). */

#include <linux/list.h>
#include <linux/log2.h>
#include <linux/nettypool_buf.h>
#include <linux/string.h>

#include "calls.h"

#define GFP		GFP_KERNEL
#define FIRST_CAPACITY	64
#define MAX_DELIMITER	SZ_4K

/* The driver's buffer. */
struct driver_buf {
	u8 *data;
	size_t read;
	size_t write;
	size_t capacity;
};

/* The driver's slice, or part of a composite: a copy of the bytes. */
struct driver_part {
	struct list_head link;
	size_t len;
	u8 *data;
};

/**
 * struct buffers - the state of the loops that do not allocate their own buffer
 * @buf: holds &call_job.size bytes
 * @driver: holds the same bytes
 * @parts: the same bytes again, if @buf is a composite
 * @delimiter: what the searches look for, and do not find
 * @borders: the table of the driver's search
 */
struct buffers {
	struct np_buf *buf;
	struct driver_buf *driver;
	struct list_head parts;
	u8 delimiter[MAX_DELIMITER];
	u16 borders[MAX_DELIMITER];
};

static void driver_free(struct driver_buf *buf)
{
	if (buf)
		kfree(buf->data);
	kfree(buf);
}

static __always_inline struct driver_buf *driver_new(size_t capacity)
{
	struct driver_buf *buf = kzalloc(sizeof(*buf), GFP);

	if (!buf)
		return NULL;
	buf->data = kmalloc(capacity, GFP);
	buf->capacity = capacity;
	if (buf->data)
		return buf;
	kfree(buf);
	return NULL;
}

static noinline bool driver_grow(struct driver_buf *buf, size_t needed)
{
	size_t capacity = roundup_pow_of_two(needed);
	u8 *data = krealloc(buf->data, capacity, GFP);

	if (data) {
		buf->data = data;
		buf->capacity = capacity;
	}
	return data;
}

static __always_inline bool driver_put(struct driver_buf *buf, const void *src, size_t len)
{
	if (len > buf->capacity - buf->write && !driver_grow(buf, buf->write + len))
		return false;
	memcpy(buf->data + buf->write, src, len);
	buf->write += len;
	return true;
}

static __always_inline bool driver_add_part(struct list_head *parts, const void *src, size_t len)
{
	struct driver_part *part = kmalloc(sizeof(*part), GFP);

	if (!part)
		return false;
	part->len = len;
	part->data = kmemdup(src, len, GFP);
	list_add_tail(&part->link, parts);
	return part->data;
}

static __always_inline void driver_free_parts(struct list_head *parts)
{
	struct driver_part *part, *next;

	list_for_each_entry_safe(part, next, parts, link) {
		kfree(part->data);
		kfree(part);
	}
}

/* Count @len bytes as written, as after a read from a device. */
static __always_inline bool buf_fill(struct np_buf *buf, size_t len)
{
	return buf && !IS_ERR(np_buf_reserve(buf, len, GFP)) && !np_buf_commit(buf, len);
}

static bool start(struct call_job *job)
{
	struct buffers *b = kzalloc(sizeof(*b), GFP);

	job->state = b;
	if (!b)
		return false;
	INIT_LIST_HEAD(&b->parts);
	b->buf = np_buf_alloc(NULL, job->size, job->size, GFP);
	b->driver = driver_new(job->size);
	return b->buf && b->driver && !np_buf_write(b->buf, job->source, job->size, GFP) &&
	       driver_put(b->driver, job->source, job->size);
}

static void stop(struct call_job *job)
{
	struct buffers *b = job->state;

	if (!b)
		return;
	np_buf_put(b->buf);
	driver_free(b->driver);
	driver_free_parts(&b->parts);
	kfree(b);
}

static __always_inline struct np_buf *buf_of(const struct call_job *job)
{
	return ((struct buffers *)job->state)->buf;
}

static __always_inline struct driver_buf *driver_of(const struct call_job *job)
{
	return ((struct buffers *)job->state)->driver;
}

/* Allocating and resizing. Each round has a buffer of its own. */

CALL_LOOP(buf_alloc)
{
	struct np_buf *buf = np_buf_alloc(NULL, job->size, job->size, GFP);

	np_buf_put(buf);
	return buf;
}

CALL_LOOP(driver_alloc)
{
	struct driver_buf *buf = driver_new(job->size);

	driver_free(buf);
	return buf;
}

CALL_LOOP(buf_alloc_accounted)
{
	struct np_buf *buf = np_buf_alloc(NULL, job->size, job->size, GFP_KERNEL_ACCOUNT);

	np_buf_put(buf);
	return buf;
}

CALL_LOOP(driver_alloc_accounted)
{
	struct driver_buf *buf = kmalloc(sizeof(*buf), GFP_KERNEL_ACCOUNT);
	bool ok;

	if (!buf)
		return false;
	*buf = (struct driver_buf) {
		.data = kmalloc(job->size, GFP_KERNEL_ACCOUNT), .capacity = job->size,
	};
	ok = buf->data;
	driver_free(buf);
	return ok;
}

CALL_LOOP(buf_alloc_composite)
{
	struct np_buf *buf = np_buf_alloc_composite(job->size, GFP);

	np_buf_put(buf);
	return buf;
}

CALL_LOOP(driver_alloc_composite)
{
	struct driver_part *head = kzalloc(sizeof(*head), GFP);

	if (!head)
		return false;
	INIT_LIST_HEAD(&head->link);
	barrier_data(head);
	driver_free_parts(&head->link);
	kfree(head);
	return true;
}

CALL_LOOP(buf_reserve)
{
	struct np_buf *buf = np_buf_alloc(NULL, FIRST_CAPACITY, SIZE_MAX, GFP);
	bool ok = buf_fill(buf, job->size);

	np_buf_put(buf);
	return ok;
}

CALL_LOOP(driver_reserve)
{
	struct driver_buf *buf = driver_new(FIRST_CAPACITY);
	bool ok = buf && driver_grow(buf, job->size);

	driver_free(buf);
	return ok;
}

/* Put @n bytes in front of a full buffer. */
CALL_LOOP(buf_prepend_grow)
{
	struct np_buf *buf = np_buf_alloc(NULL, job->size, SIZE_MAX, GFP);
	bool ok = buf_fill(buf, job->size) && !np_buf_prepend(buf, job->source, job->n, GFP);

	np_buf_put(buf);
	return ok;
}

CALL_LOOP(driver_prepend_grow)
{
	struct driver_buf *buf = driver_new(job->size);
	bool ok = buf && driver_grow(buf, job->size + job->n);

	if (ok) {
		memmove(buf->data + job->n, buf->data, job->size);
		memcpy(buf->data, job->source, job->n);
	}
	driver_free(buf);
	return ok;
}

/* Cut a buffer down to its @n bytes. krealloc() would keep the whole block. */
CALL_LOOP(buf_shrink)
{
	struct np_buf *buf = np_buf_alloc(NULL, job->size, job->size, GFP);
	bool ok = buf_fill(buf, job->n) && !np_buf_shrink(buf, 0, GFP);

	np_buf_put(buf);
	return ok;
}

CALL_LOOP(driver_shrink)
{
	struct driver_buf *buf = driver_new(job->size);
	u8 *data = buf ? kmemdup(buf->data, job->n, GFP) : NULL;

	if (data) {
		kfree(buf->data);
		buf->data = data;
	}
	driver_free(buf);
	return data;
}

/* Whole messages, in a buffer that grows. The driver copies each field of @n bytes by memcpy(). */

CALL_LOOP(buf_message_be32)
{
	struct np_buf *buf = np_buf_alloc(NULL, FIRST_CAPACITY, SIZE_MAX, GFP);
	bool ok = buf;
	size_t at;

	for (at = 0; ok && at < job->size; at += sizeof(u32))
		ok = !np_buf_write_be32(buf, at, GFP);
	np_buf_put(buf);
	return ok;
}

CALL_LOOP(driver_message_be32)
{
	struct driver_buf buf = { .data = kmalloc(FIRST_CAPACITY, GFP), .capacity = FIRST_CAPACITY };
	bool ok = buf.data;
	__be32 *raw = (__be32 *)job->blocks;
	size_t at;

	for (at = 0; ok && at < job->size; at += sizeof(*raw)) {
		*raw = cpu_to_be32(at);
		ok = driver_put(&buf, raw, job->n);
	}
	kfree(buf.data);
	return ok;
}

static __always_inline bool buf_write_fields(struct call_job *job, struct np_pool *pool)
{
	struct np_buf *buf = np_buf_alloc(pool, FIRST_CAPACITY, SIZE_MAX, GFP);
	bool ok = buf;
	size_t at;

	for (at = 0; ok && at < job->size; at += job->n)
		ok = !np_buf_write(buf, job->source, job->n, GFP);
	np_buf_put(buf);
	return ok;
}

CALL_LOOP(buf_message)
{
	return buf_write_fields(job, NULL);
}

CALL_LOOP(driver_message)
{
	struct driver_buf buf = { .data = kmalloc(FIRST_CAPACITY, GFP), .capacity = FIRST_CAPACITY };
	bool ok = buf.data;
	size_t at;

	for (at = 0; ok && at < job->size; at += job->n)
		ok = driver_put(&buf, job->source, job->n);
	kfree(buf.data);
	return ok;
}

static bool start_heap(struct call_job *job)
{
	struct np_pool_config config = { .name = "bench-buffers", .memory = NP_MEMORY_HEAP };
	struct np_pool *pool = np_pool_create(&config);

	job->state = IS_ERR(pool) ? NULL : pool;
	return job->state;
}

static void stop_heap(struct call_job *job)
{
	if (job->state)
		np_pool_destroy(job->state);
}

CALL_LOOP(buf_message_heap)
{
	return buf_write_fields(job, job->state);
}

/* Not kvrealloc(), whose arguments depend on the kernel; it does the same. */
CALL_LOOP(driver_message_heap)
{
	size_t at, capacity = job->n;
	u8 *data = kvmalloc(capacity, GFP), *old;

	for (at = 0; data && at < job->size; at += job->n) {
		if (at == capacity) {
			old = data;
			capacity *= 2;
			data = kvmalloc(capacity, GFP);
			if (data)
				memcpy(data, old, at);
			kvfree(old);
		}
		if (data)
			memcpy(data + at, job->source, job->n);
	}
	kvfree(data);
	return data;
}

/*
 * Single calls, over the whole of a full buffer in fields of @step bytes. The driver's code is
 * inlined. The barriers stand for whatever else a driver does between two fields.
 */

#define FIELD_LOOP(name, step, prepare, field)						\
static __always_inline bool name##_fields(struct call_job *job, struct np_buf *buf,	\
					  struct driver_buf *driver, size_t len)	\
{											\
	bool ok = prepare;								\
	u32 value = 0;									\
	size_t at;									\
											\
	for (at = 0; ok && at < job->size; at += len) {					\
		ok = field;								\
		barrier_data(&value);							\
	}										\
	return ok;									\
}											\
static __always_inline bool name##_round(struct call_job *job)				\
{											\
	return name##_fields(job, buf_of(job), driver_of(job), step);			\
}											\
static bool name(struct call_job *job, unsigned long rounds)				\
{											\
	return call_repeat(job, rounds, name##_round);					\
}

static bool buf_empty(struct np_buf *buf)
{
	return !np_buf_skip(buf, np_buf_len(buf)) && !np_buf_discard(buf, GFP);
}

static bool driver_seek(struct driver_buf *buf, size_t read, size_t write)
{
	buf->read = read;
	buf->write = write;
	return true;
}

static __always_inline bool driver_has(const struct driver_buf *buf, size_t at, size_t len)
{
	return at <= buf->write - buf->read && len <= buf->write - buf->read - at;
}

static __always_inline bool driver_peek_at(struct driver_buf *buf, size_t at, void *dst, size_t len)
{
	if (!driver_has(buf, at, len))
		return false;
	memcpy(dst, buf->data + buf->read + at, len);
	return true;
}

static __always_inline bool driver_get(struct driver_buf *buf, void *dst, size_t len)
{
	if (!driver_peek_at(buf, 0, dst, len))
		return false;
	buf->read += len;
	return true;
}

static __always_inline bool driver_set_at(struct driver_buf *buf, size_t at, const void *src,
					  size_t len)
{
	if (!driver_has(buf, at, len))
		return false;
	memcpy(buf->data + buf->read + at, src, len);
	return true;
}

static __always_inline bool driver_push(struct driver_buf *buf, const void *src, size_t len)
{
	if (len > buf->read)
		return false;
	buf->read -= len;
	memcpy(buf->data + buf->read, src, len);
	return true;
}

#define BE32(value)	(&(__be32) { cpu_to_be32(value) })

FIELD_LOOP(buf_write_be32, 4, buf_empty(buf), !np_buf_write_be32(buf, at, GFP))
FIELD_LOOP(driver_write_be32, 4, driver_seek(driver, 0, 0), driver_put(driver, BE32(at), 4))
FIELD_LOOP(buf_read_be32, 4, buf_empty(buf) && buf_fill(buf, job->size),
	   !np_buf_read_be32(buf, &value))
FIELD_LOOP(driver_read_be32, 4, driver_seek(driver, 0, job->size), driver_get(driver, &value, 4))
FIELD_LOOP(buf_peek_be32, 4, true, !np_buf_peek_be32(buf, at, &value))
FIELD_LOOP(driver_peek_be32, 4, true, driver_peek_at(driver, at, &value, 4))
FIELD_LOOP(buf_set_be32, 4, true, !np_buf_set_be32(buf, at, at))
FIELD_LOOP(driver_set_be32, 4, true, driver_set_at(driver, at, BE32(at), 4))
FIELD_LOOP(buf_prepend_be32, 4, !np_buf_skip(buf, job->size), !np_buf_prepend_be32(buf, at, GFP))
FIELD_LOOP(driver_prepend_be32, 4, driver_seek(driver, job->size, job->size),
	   driver_push(driver, BE32(at), 4))

FIELD_LOOP(buf_read, job->n, buf_empty(buf) && buf_fill(buf, job->size),
	   !np_buf_read(buf, job->blocks, len))
FIELD_LOOP(driver_read, job->n, driver_seek(driver, 0, job->size),
	   driver_get(driver, job->blocks, len))
FIELD_LOOP(buf_peek, job->n, true, !np_buf_peek(buf, at, job->blocks, len))
FIELD_LOOP(driver_peek, job->n, true, driver_peek_at(driver, at, job->blocks, len))
FIELD_LOOP(buf_set, job->n, true, !np_buf_set(buf, at, job->source, len))
FIELD_LOOP(driver_set, job->n, true, driver_set_at(driver, at, job->source, len))
FIELD_LOOP(buf_prepend, job->n, !np_buf_skip(buf, job->size),
	   !np_buf_prepend(buf, job->source, len, GFP))
FIELD_LOOP(driver_prepend, job->n, driver_seek(driver, job->size, job->size),
	   driver_push(driver, job->source, len))

/* Read all but @n bytes, move those to the front, and fill the buffer up again. */
CALL_LOOP(buf_discard)
{
	struct np_buf *buf = buf_of(job);

	return !np_buf_skip(buf, job->size - job->n) && !np_buf_discard(buf, GFP) &&
	       !np_buf_write(buf, job->source, job->size - job->n, GFP);
}

CALL_LOOP(driver_discard)
{
	struct driver_buf *buf = driver_of(job);

	memmove(buf->data, buf->data + buf->write - job->n, job->n);
	buf->write = job->n;
	return driver_put(buf, job->source, job->size - job->n);
}

/* Slices and composites, from a full buffer in pieces of @n bytes. */

static __always_inline bool buf_cut(struct np_buf *buf, size_t len)
{
	struct np_buf *slice = np_buf_read_slice(buf, len, GFP);

	np_buf_put(slice);
	return slice;
}

static __always_inline bool driver_cut(const void *src, size_t len)
{
	LIST_HEAD(parts);
	bool ok = driver_add_part(&parts, src, len);

	driver_free_parts(&parts);
	return ok;
}

FIELD_LOOP(buf_slice, job->n, buf_empty(buf) && buf_fill(buf, job->size), buf_cut(buf, len))
FIELD_LOOP(driver_slice, job->n, true, driver_cut(driver->data + at, len))

/* Every second piece, so that the parts do not merge. */
CALL_LOOP(buf_append)
{
	struct np_buf *composite = np_buf_alloc_composite(SIZE_MAX, GFP), *buf = buf_of(job);
	bool ok = composite && buf_empty(buf) && buf_fill(buf, job->size);
	size_t at;

	for (at = 0; ok && at < job->size; at += 2 * job->n)
		ok = !np_buf_append(composite, buf, job->n, GFP) && !np_buf_skip(buf, job->n);
	np_buf_put(composite);
	return ok;
}

CALL_LOOP(driver_append)
{
	LIST_HEAD(parts);
	bool ok = true;
	size_t at;

	for (at = 0; ok && at < job->size; at += 2 * job->n)
		ok = driver_add_part(&parts, driver_of(job)->data + at, job->n);
	driver_free_parts(&parts);
	return ok;
}

/* @n reads of @size bytes, each into a new buffer of 64 KiB. */
CALL_LOOP(buf_gather)
{
	struct np_buf *composite = np_buf_alloc_composite(SIZE_MAX, GFP), *buf;
	bool ok = composite;
	unsigned long i;

	for (i = 0; ok && i < job->n; i++) {
		buf = np_buf_alloc(NULL, SZ_64K, SZ_64K, GFP);
		ok = buf_fill(buf, job->size) && !np_buf_append(composite, buf, job->size, GFP);
		np_buf_put(buf);
	}
	np_buf_put(composite);
	return ok;
}

CALL_LOOP(driver_gather)
{
	LIST_HEAD(parts);
	bool ok = true;
	unsigned long i;

	for (i = 0; ok && i < job->n; i++) {
		u8 *data = kmalloc(SZ_64K, GFP);

		ok = data && driver_add_part(&parts, data, job->size);
		kfree(data);
	}
	driver_free_parts(&parts);
	return ok;
}

/*
 * A connection's loops, with frames of @n bytes and a discard after each. Here the driver has
 * functions of its own for its buffer, and copies a frame with a single allocation.
 */

#define HEADER_BYTES	2
#define BACKLOG_BYTES	20

struct driver_frame {
	struct list_head link;
	size_t len;
	u8 data[];
};

static noinline bool driver_write_frame(struct driver_buf *buf, const void *src, size_t len)
{
	return driver_put(buf, src, len);
}

static noinline bool driver_read_frame(struct driver_buf *buf, void *dst, size_t len)
{
	return driver_get(buf, dst, len);
}

static noinline bool driver_compact(struct driver_buf *buf)
{
	memmove(buf->data, buf->data + buf->read, buf->write - buf->read);
	return driver_seek(buf, 0, buf->write - buf->read);
}

static bool start_empty(struct call_job *job)
{
	return start(job) && buf_empty(buf_of(job)) && driver_seek(driver_of(job), 0, 0);
}

static bool start_backlog(struct call_job *job)
{
	return start_empty(job) && buf_fill(buf_of(job), BACKLOG_BYTES) &&
	       driver_seek(driver_of(job), 0, BACKLOG_BYTES);
}

CALL_LOOP(buf_frame)
{
	struct np_buf *buf = buf_of(job);

	return !np_buf_write(buf, job->source, job->n, GFP) &&
	       !np_buf_read(buf, job->blocks, job->n) && !np_buf_discard(buf, GFP);
}

CALL_LOOP(driver_frame)
{
	struct driver_buf *buf = driver_of(job);

	return driver_write_frame(buf, job->source, job->n) &&
	       driver_read_frame(buf, job->blocks, job->n) && driver_compact(buf);
}

CALL_LOOP(buf_frame_slice)
{
	struct np_buf *buf = buf_of(job);

	return !np_buf_write(buf, job->source, job->n, GFP) && buf_cut(buf, job->n) &&
	       !np_buf_discard(buf, GFP);
}

CALL_LOOP(driver_frame_slice)
{
	struct driver_buf *buf = driver_of(job);
	void *copy = kmalloc(job->n, GFP);
	bool ok = copy && driver_write_frame(buf, job->source, job->n) &&
		  driver_read_frame(buf, copy, job->n);

	kfree(copy);
	return ok && driver_compact(buf);
}

/* Gather @n frames of @size bytes, without their headers, from a buffer of 2 KiB. Then read them. */

static bool start_reassembly(struct call_job *job)
{
	struct call_job receive = *job;
	bool ok;

	receive.size = SZ_2K;
	ok = start_empty(&receive);
	job->state = receive.state;
	return ok;
}

CALL_LOOP(buf_reassemble)
{
	struct np_buf *composite = np_buf_alloc_composite(SIZE_MAX, GFP), *buf = buf_of(job);
	bool ok = composite;
	unsigned long i;

	for (i = 0; ok && i < job->n; i++)
		ok = !np_buf_write(buf, job->source, HEADER_BYTES + job->size, GFP) &&
		     !np_buf_skip(buf, HEADER_BYTES) &&
		     !np_buf_append(composite, buf, job->size, GFP) && !np_buf_discard(buf, GFP);
	for (i = 0; ok && i < job->n; i++)
		ok = !np_buf_read(composite, job->blocks, job->size);
	np_buf_put(composite);
	return ok;
}

CALL_LOOP(driver_reassemble)
{
	struct driver_buf *buf = driver_of(job);
	struct driver_frame *frame, *next;
	LIST_HEAD(frames);
	bool ok = true;
	unsigned long i;

	for (i = 0; ok && i < job->n; i++) {
		frame = kmalloc(sizeof(*frame) + job->size, GFP);
		ok = frame;
		if (!ok)
			break;
		frame->len = job->size;
		list_add_tail(&frame->link, &frames);
		ok = driver_write_frame(buf, job->source, HEADER_BYTES + job->size);
		buf->read += HEADER_BYTES;
		ok = ok && driver_read_frame(buf, frame->data, job->size) && driver_compact(buf);
	}
	list_for_each_entry_safe(frame, next, &frames, link) {
		memcpy(job->blocks, frame->data, frame->len);
		list_del(&frame->link);
		kfree(frame);
	}
	return ok;
}

/* Searches for a delimiter of @n bytes. The driver uses Knuth, Morris and Pratt's algorithm. */

static bool set_data(struct call_job *job, const u8 *word, size_t len)
{
	u8 *data = driver_of(job)->data;
	size_t i;

	for (i = 0; i < job->size; i++)
		data[i] = word[i % len];
	return !np_buf_set(buf_of(job), 0, data, job->size);
}

/* Start with a delimiter of dashes, but for another byte at @odd. */
static u8 *start_search(struct call_job *job, size_t odd)
{
	u8 *delimiter;

	if (job->n > MAX_DELIMITER || !start(job))
		return NULL;
	delimiter = ((struct buffers *)job->state)->delimiter;
	memset(delimiter, '-', job->n);
	delimiter[odd] = '\n';
	return delimiter;
}

/* The data has none of the delimiter's bytes. */
static bool start_text(struct call_job *job)
{
	return start_search(job, job->n - 1);
}

/* All of the delimiter but its last byte matches everywhere. */
static bool start_padding(struct call_job *job)
{
	return start_text(job) && set_data(job, "-", 1);
}

/* All of the delimiter but the byte in its middle matches everywhere. */
static bool start_middle(struct call_job *job)
{
	return start_search(job, job->n / 2) && set_data(job, "-", 1);
}

/* The data repeats the delimiter with a wrong last byte, so a match begins again and again. */
static bool start_near_misses(struct call_job *job)
{
	u8 *delimiter = start_search(job, 0);

	if (!delimiter || !set_data(job, delimiter, job->n))
		return false;
	delimiter[job->n - 1] = '\r';
	return true;
}

/* After one near miss, the delimiter's second half matches everywhere, and its first nowhere. */
static bool start_half(struct call_job *job)
{
	u8 *delimiter = start_search(job, 0);

	if (!delimiter || !set_data(job, "-", 1))
		return false;
	memset(delimiter, '\n', job->n / 2);
	memcpy(driver_of(job)->data, delimiter, job->n - 1);
	driver_of(job)->data[job->n - 1] = 0;
	return !np_buf_set(buf_of(job), 0, driver_of(job)->data, job->n);
}

/* Replace the buffer with a composite of every second piece of @len bytes. */
static bool split_into_parts(struct buffers *b, size_t len)
{
	struct np_buf *buf = b->buf;
	bool ok;

	b->buf = np_buf_alloc_composite(SIZE_MAX, GFP);
	for (ok = b->buf; ok && np_buf_len(buf); np_buf_skip(buf, len))
		ok = !np_buf_append(b->buf, buf, len, GFP) &&
		     driver_add_part(&b->parts, b->driver->data, len);
	np_buf_put(buf);
	return ok;
}

static bool start_parts(struct call_job *job)
{
	return start_padding(job) && split_into_parts(job->state, 16);
}

static bool start_bytes(struct call_job *job)
{
	return start_padding(job) && split_into_parts(job->state, 1);
}

CALL_LOOP(buf_find)
{
	struct buffers *b = job->state;

	return np_buf_find(b->buf, 0, b->delimiter, job->n) == -ENODATA;
}

/* How many bytes of the delimiter match after @byte, if @matched did before it. */
static __always_inline size_t driver_step(const struct buffers *b, size_t matched, u8 byte)
{
	while (matched && b->delimiter[matched] != byte)
		matched = b->borders[matched - 1];
	return matched + (b->delimiter[matched] == byte);
}

static __always_inline size_t driver_scan(const struct buffers *b, size_t matched, size_t goal,
					  const u8 *data, size_t len)
{
	const u8 *end = data + len;

	while (data < end && matched < goal)
		matched = driver_step(b, matched, *data++);
	return matched;
}

CALL_LOOP(driver_find)
{
	struct buffers *b = job->state;
	struct driver_part *part;
	size_t matched = 0, i;

	for (i = 1; i < job->n; i++)
		b->borders[i] = driver_step(b, b->borders[i - 1], b->delimiter[i]);
	if (list_empty(&b->parts))
		matched = driver_scan(b, 0, job->n, b->driver->data, job->size);
	list_for_each_entry(part, &b->parts, link)
		matched = driver_scan(b, matched, job->n, part->data, part->len);
	return matched < job->n;
}

/* A short line, which ends in the last @n bytes of CR LF. The driver uses memchr() and memcmp(). */

#define LINE_BYTES	8

static bool start_line(struct call_job *job)
{
	if (job->n > 2 || !start(job))
		return false;
	memcpy(((struct buffers *)job->state)->delimiter, &"\r\n"[2 - job->n], job->n);
	return set_data(job, "PING 1\r\n", LINE_BYTES);
}

CALL_LOOP(buf_find_line)
{
	struct buffers *b = job->state;

	return np_buf_find(b->buf, 0, b->delimiter, job->n) == LINE_BYTES - job->n;
}

static noinline ssize_t driver_search(const struct driver_buf *buf, const u8 *bytes, size_t len)
{
	const u8 *first = buf->data + buf->read, *end = buf->data + buf->write - len + 1, *p;

	if (!driver_has(buf, 0, len))
		return -ENODATA;
	for (p = first; (p = memchr(p, bytes[0], end - p)); p++)
		if (!memcmp(p, bytes, len))
			return p - first;
	return -ENODATA;
}

CALL_LOOP(driver_find_line)
{
	struct buffers *b = job->state;

	return driver_search(b->driver, b->delimiter, job->n) == LINE_BYTES - job->n;
}

const struct call buffer_calls[] = {
	{ "buf_alloc", "native", buf_alloc },
	{ "buf_alloc", "kernel", driver_alloc },
	{ "buf_alloc_accounted", "native", buf_alloc_accounted },
	{ "buf_alloc_accounted", "kernel", driver_alloc_accounted },
	{ "buf_alloc_composite", "native", buf_alloc_composite },
	{ "buf_alloc_composite", "kernel", driver_alloc_composite },
	{ "buf_reserve", "native", buf_reserve },
	{ "buf_reserve", "kernel", driver_reserve },
	{ "buf_prepend_grow", "native", buf_prepend_grow },
	{ "buf_prepend_grow", "kernel", driver_prepend_grow },
	{ "buf_shrink", "native", buf_shrink },
	{ "buf_shrink", "kernel", driver_shrink },
	{ "buf_message_be32", "native", buf_message_be32 },
	{ "buf_message_be32", "kernel", driver_message_be32 },
	{ "buf_message", "native", buf_message },
	{ "buf_message", "kernel", driver_message },
	{ "buf_message_heap", "native", buf_message_heap, start_heap, stop_heap },
	{ "buf_message_heap", "kernel", driver_message_heap },
	{ "buf_write_be32", "native", buf_write_be32, start, stop },
	{ "buf_write_be32", "kernel", driver_write_be32, start, stop },
	{ "buf_read_be32", "native", buf_read_be32, start, stop },
	{ "buf_read_be32", "kernel", driver_read_be32, start, stop },
	{ "buf_peek_be32", "native", buf_peek_be32, start, stop },
	{ "buf_peek_be32", "kernel", driver_peek_be32, start, stop },
	{ "buf_set_be32", "native", buf_set_be32, start, stop },
	{ "buf_set_be32", "kernel", driver_set_be32, start, stop },
	{ "buf_prepend_be32", "native", buf_prepend_be32, start, stop },
	{ "buf_prepend_be32", "kernel", driver_prepend_be32, start, stop },
	{ "buf_read", "native", buf_read, start, stop },
	{ "buf_read", "kernel", driver_read, start, stop },
	{ "buf_peek", "native", buf_peek, start, stop },
	{ "buf_peek", "kernel", driver_peek, start, stop },
	{ "buf_set", "native", buf_set, start, stop },
	{ "buf_set", "kernel", driver_set, start, stop },
	{ "buf_prepend", "native", buf_prepend, start, stop },
	{ "buf_prepend", "kernel", driver_prepend, start, stop },
	{ "buf_discard", "native", buf_discard, start, stop },
	{ "buf_discard", "kernel", driver_discard, start, stop },
	{ "buf_slice", "native", buf_slice, start, stop },
	{ "buf_slice", "kernel", driver_slice, start, stop },
	{ "buf_append", "native", buf_append, start, stop },
	{ "buf_append", "kernel", driver_append, start, stop },
	{ "buf_gather", "native", buf_gather },
	{ "buf_gather", "kernel", driver_gather },
	{ "buf_frame", "native", buf_frame, start_empty, stop },
	{ "buf_frame", "kernel", driver_frame, start_empty, stop },
	{ "buf_frame_backlog", "native", buf_frame, start_backlog, stop },
	{ "buf_frame_backlog", "kernel", driver_frame, start_backlog, stop },
	{ "buf_frame_slice", "native", buf_frame_slice, start_empty, stop },
	{ "buf_frame_slice", "kernel", driver_frame_slice, start_empty, stop },
	{ "buf_reassemble", "native", buf_reassemble, start_reassembly, stop },
	{ "buf_reassemble", "kernel", driver_reassemble, start_reassembly, stop },
	{ "buf_find_line", "native", buf_find_line, start_line, stop },
	{ "buf_find_line", "kernel", driver_find_line, start_line, stop },
	{ "buf_find_text", "native", buf_find, start_text, stop },
	{ "buf_find_text", "kernel", driver_find, start_text, stop },
	{ "buf_find_padding", "native", buf_find, start_padding, stop },
	{ "buf_find_padding", "kernel", driver_find, start_padding, stop },
	{ "buf_find_middle", "native", buf_find, start_middle, stop },
	{ "buf_find_middle", "kernel", driver_find, start_middle, stop },
	{ "buf_find_near_misses", "native", buf_find, start_near_misses, stop },
	{ "buf_find_near_misses", "kernel", driver_find, start_near_misses, stop },
	{ "buf_find_parts", "native", buf_find, start_parts, stop },
	{ "buf_find_parts", "kernel", driver_find, start_parts, stop },
	{ "buf_find_bytes", "native", buf_find, start_bytes, stop },
	{ "buf_find_bytes", "kernel", driver_find, start_bytes, stop },
	{ "buf_find_half", "native", buf_find, start_half, stop },
	{ "buf_find_half", "kernel", driver_find, start_half, stop },
	{}
};
