// SPDX-License-Identifier: GPL-2.0-only
/*
 * A composite's parts.
 *
 * The parts are in an rbtree, because an array would have to be reallocated as it grows,
 * and a list would make a lookup linear. The key is the composite's index of a part's first
 * byte, which reading does not change. That index may wrap, so keys are compared by their
 * difference.
 *
 * A sequential scan stays in one part or moves to the next. np_parts_find() tries those two
 * first, so that the cost of a scan does not depend on the number of parts.
 */

#include <linux/string.h>

#include "buf/buf.h"

static bool part_contains(const struct np_buf *part, size_t index)
{
	return index - part->start < part->write;
}

static struct np_buf *parts_search(const struct np_buf *composite, size_t index)
{
	struct rb_node *node = composite->parts.rb_node;

	for (;;) {
		struct np_buf *part = rb_entry(node, struct np_buf, node);

		if (part_contains(part, index))
			return part;
		node = (ssize_t)(index - part->start) < 0 ? node->rb_left : node->rb_right;
	}
}

/* The part that holds @index, which must be that of an unread byte. */
struct np_buf *np_parts_find(const struct np_buf *composite, size_t index)
{
	struct np_buf *part = READ_ONCE(composite->last_found);

	VM_WARN_ON_ONCE(index - composite->read >= np_buf_unread(composite));
	if (part && part_contains(part, index))
		return part;
	if (part)
		part = np_part_of(rb_next(&part->node));
	if (!part || !part_contains(part, index))
		part = parts_search(composite, index);
	/* @last_found is only a hint, so writing it does not change what the composite holds. */
	WRITE_ONCE(((struct np_buf *)composite)->last_found, part);
	return part;
}

/* Append @slice as the last part, taking over its reference. @slice->start must be set. */
void np_parts_add(struct np_buf *composite, struct np_buf *slice)
{
	struct rb_node *last = composite->last ? &composite->last->node : NULL;

	VM_WARN_ON_ONCE(!np_buf_has_parts(composite) || last != rb_last(&composite->parts));
	VM_WARN_ON_ONCE(slice->kind != NP_BUF_SLICE || !np_buf_unread(slice));
	rb_link_node(&slice->node, last, last ? &last->rb_right : &composite->parts.rb_node);
	rb_insert_color(&slice->node, &composite->parts);
	if (!last)
		composite->first = slice;
	composite->last = slice;
}

/* Remove and put @part, which is the first or the last. */
void np_parts_remove(struct np_buf *composite, struct np_buf *part)
{
	VM_WARN_ON_ONCE(part != composite->first && part != composite->last);
	if (composite->first == composite->last) {
		composite->first = NULL;
		composite->last = NULL;
	} else if (part == composite->first) {
		composite->first = np_part_of(rb_next(&part->node));
	} else {
		composite->last = np_part_of(rb_prev(&part->node));
	}
	if (composite->last_found == part)
		composite->last_found = composite->first;
	rb_erase(&part->node, &composite->parts);
	np_buf_put(part);
}

/* Count @len of the unread bytes as read, and copy them to @dst unless that is NULL. */
void np_parts_read(struct np_buf *composite, void *dst, size_t len)
{
	composite->read += len;
	while (len) {
		struct np_buf *part = composite->first;
		size_t n = min(len, np_buf_unread(part));

		if (dst) {
			memcpy(dst, part->data + part->read, n);
			dst += n;
			composite->last_found = part;
		}
		part->read += n;
		len -= n;
		if (!np_buf_unread(part))
			np_parts_remove(composite, part);
	}
}

void np_parts_put(struct np_buf *composite)
{
	struct np_buf *part, *next;

	rbtree_postorder_for_each_entry_safe(part, next, &composite->parts, node)
		np_buf_put(part);
}
