/* SPDX-License-Identifier: GPL-2.0-only */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM nettypool

#if !defined(_NP_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define _NP_TRACE_H

#include <linux/tracepoint.h>
#include <trace/events/mmflags.h>

#include "pool/pool.h"

int np_trace_hooks_get(void);
void np_trace_hooks_put(void);

TRACE_EVENT_FN(nettypool_alloc,
	TP_PROTO(const char *pool, unsigned long call_site, const void *ptr, size_t bytes_req,
		 size_t bytes_alloc, gfp_t gfp_flags, int node),
	TP_ARGS(pool, call_site, ptr, bytes_req, bytes_alloc, gfp_flags, node),
	TP_STRUCT__entry(
		__field(unsigned long, call_site)
		__field(const void *, ptr)
		__field(size_t, bytes_req)
		__field(size_t, bytes_alloc)
		__field(unsigned long, gfp_flags)
		__field(int, node)
		__array(char, pool, NP_NAME_SIZE)
	),
	TP_fast_assign(
		__entry->call_site = call_site;
		__entry->ptr = ptr;
		__entry->bytes_req = bytes_req;
		__entry->bytes_alloc = bytes_alloc;
		__entry->gfp_flags = (__force unsigned long)gfp_flags;
		__entry->node = node;
		memcpy(__entry->pool, pool, NP_NAME_SIZE);
	),
	TP_printk("call_site=%pS ptr=%p bytes_req=%zu bytes_alloc=%zu gfp_flags=%s node=%d pool=%s",
		  (void *)__entry->call_site, __entry->ptr, __entry->bytes_req,
		  __entry->bytes_alloc, show_gfp_flags(__entry->gfp_flags), __entry->node,
		  __entry->pool),
	np_trace_hooks_get, np_trace_hooks_put
);

TRACE_EVENT_FN(nettypool_free,
	TP_PROTO(const char *pool, unsigned long call_site, const void *ptr, size_t bytes_alloc),
	TP_ARGS(pool, call_site, ptr, bytes_alloc),
	TP_STRUCT__entry(
		__field(unsigned long, call_site)
		__field(const void *, ptr)
		__field(size_t, bytes_alloc)
		__array(char, pool, NP_NAME_SIZE)
	),
	TP_fast_assign(
		__entry->call_site = call_site;
		__entry->ptr = ptr;
		__entry->bytes_alloc = bytes_alloc;
		memcpy(__entry->pool, pool, NP_NAME_SIZE);
	),
	TP_printk("call_site=%pS ptr=%p bytes_alloc=%zu pool=%s",
		  (void *)__entry->call_site, __entry->ptr, __entry->bytes_alloc, __entry->pool),
	np_trace_hooks_get, np_trace_hooks_put
);

DECLARE_EVENT_CLASS(nettypool_chunk,
	TP_PROTO(const char *pool, const void *ptr, size_t bytes, unsigned int arena, int node),
	TP_ARGS(pool, ptr, bytes, arena, node),
	TP_STRUCT__entry(
		__field(const void *, ptr)
		__field(size_t, bytes)
		__field(unsigned int, arena)
		__field(int, node)
		__array(char, pool, NP_NAME_SIZE)
	),
	TP_fast_assign(
		__entry->ptr = ptr;
		__entry->bytes = bytes;
		__entry->arena = arena;
		__entry->node = node;
		memcpy(__entry->pool, pool, NP_NAME_SIZE);
	),
	TP_printk("ptr=%p bytes=%zu arena=%u node=%d pool=%s",
		  __entry->ptr, __entry->bytes, __entry->arena, __entry->node, __entry->pool)
);

DEFINE_EVENT(nettypool_chunk, nettypool_chunk_create,
	TP_PROTO(const char *pool, const void *ptr, size_t bytes, unsigned int arena, int node),
	TP_ARGS(pool, ptr, bytes, arena, node)
);

DEFINE_EVENT(nettypool_chunk, nettypool_chunk_release,
	TP_PROTO(const char *pool, const void *ptr, size_t bytes, unsigned int arena, int node),
	TP_ARGS(pool, ptr, bytes, arena, node)
);

TRACE_EVENT(nettypool_chunk_move,
	TP_PROTO(const char *pool, const void *ptr, const char *from, const char *to,
		 unsigned int usage),
	TP_ARGS(pool, ptr, from, to, usage),
	TP_STRUCT__entry(
		__field(const void *, ptr)
		__field(unsigned int, usage)
		__array(char, from, 8)
		__array(char, to, 8)
		__array(char, pool, NP_NAME_SIZE)
	),
	TP_fast_assign(
		__entry->ptr = ptr;
		__entry->usage = usage;
		strscpy_pad(__entry->from, from, sizeof(__entry->from));
		strscpy_pad(__entry->to, to, sizeof(__entry->to));
		memcpy(__entry->pool, pool, NP_NAME_SIZE);
	),
	TP_printk("ptr=%p from=%s to=%s usage=%u pool=%s",
		  __entry->ptr, __entry->from, __entry->to, __entry->usage, __entry->pool)
);

TRACE_EVENT(nettypool_trim,
	TP_PROTO(const char *pool, const char *reason, size_t bytes_released, size_t bytes_held),
	TP_ARGS(pool, reason, bytes_released, bytes_held),
	TP_STRUCT__entry(
		__field(size_t, bytes_released)
		__field(size_t, bytes_held)
		__array(char, reason, 16)
		__array(char, pool, NP_NAME_SIZE)
	),
	TP_fast_assign(
		__entry->bytes_released = bytes_released;
		__entry->bytes_held = bytes_held;
		strscpy_pad(__entry->reason, reason, sizeof(__entry->reason));
		memcpy(__entry->pool, pool, NP_NAME_SIZE);
	),
	TP_printk("reason=%s bytes_released=%zu bytes_held=%zu pool=%s",
		  __entry->reason, __entry->bytes_released, __entry->bytes_held, __entry->pool)
);

#endif /* _NP_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH debug
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
