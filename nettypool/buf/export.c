// SPDX-License-Identifier: GPL-2.0-only
/* Describing a buffer's unread bytes to sockets and devices. */

#include <linux/export.h>
#include <linux/mm.h>
#include <linux/scatterlist.h>
#include <linux/uio.h>

#include "buf/buf.h"

int np_buf_to_kvec(const struct np_buf *buf, struct kvec *vec, unsigned int max)
{
	const struct np_buf *part;
	unsigned int count = 0;

	np_buf_for_each_part(part, buf)
		count++;
	if (!vec)
		return count;
	if (count > max)
		return -ENOSPC;

	np_buf_for_each_part(part, buf)
		*vec++ = (struct kvec) { part->data + part->read, np_buf_len(part) };
	return count;
}
EXPORT_SYMBOL_GPL(np_buf_to_kvec);

int np_buf_to_iter(const struct np_buf *buf, struct iov_iter *iter, struct kvec *vec,
		   unsigned int max)
{
	int count = np_buf_to_kvec(buf, vec, max);

	if (count < 0 || (count && !vec))
		return -ENOSPC;
	iov_iter_kvec(iter, ITER_SOURCE, vec, count, np_buf_len(buf));
	return 0;
}
EXPORT_SYMBOL_GPL(np_buf_to_iter);

/* Count the entries needed, and fill them in if @sg is given. */
static unsigned int walk_segments(const struct np_buf *buf, struct scatterlist *sg)
{
	struct scatterlist *last = NULL;
	const struct np_buf *part;
	unsigned int count = 0;

	np_buf_for_each_part(part, buf) {
		const void *p = part->data + part->read, *end = part->data + part->write;
		bool mapped = is_vmalloc_addr(p);

		for (; p < end; count++) {
			size_t len = end - p;

			if (mapped)
				len = min_t(size_t, len, PAGE_SIZE - offset_in_page(p));
			if (sg) {
				sg_set_page(sg, mapped ? vmalloc_to_page(p) : virt_to_page(p), len,
					    offset_in_page(p));
				last = sg;
				sg = sg_next(sg);
			}
			p += len;
		}
	}
	if (last)
		sg_mark_end(last);
	return count;
}

int np_buf_to_sg(const struct np_buf *buf, struct scatterlist *sgl, unsigned int max)
{
	unsigned int count = walk_segments(buf, NULL);

	if (!sgl)
		return count;
	/* A table that was used before may end early. */
	if (count > max || count > sg_nents(sgl))
		return -ENOSPC;
	return walk_segments(buf, sgl);
}
EXPORT_SYMBOL_GPL(np_buf_to_sg);
