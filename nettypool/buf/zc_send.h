/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ZC_SEND_H
#define _NP_ZC_SEND_H

#include <linux/types.h>

struct msghdr;
struct np_buf;
struct sock;
struct socket;

#ifdef CONFIG_INET
bool np_zc_supported(struct socket *sock);
bool np_zc_send_start(struct np_buf *buf, size_t len, struct sock *sk, struct msghdr *msg,
		      gfp_t gfp);
void np_zc_send_end(struct np_buf *buf, struct msghdr *msg, int sent);
void np_zc_start(void);
void np_zc_stop(void);
#else
static inline bool np_zc_supported(struct socket *sock)
{
	return false;
}

static inline bool np_zc_send_start(struct np_buf *buf, size_t len, struct sock *sk,
				    struct msghdr *msg, gfp_t gfp)
{
	return false;
}

static inline void np_zc_send_end(struct np_buf *buf, struct msghdr *msg, int sent) {}
static inline void np_zc_start(void) {}
static inline void np_zc_stop(void) {}
#endif

#endif /* _NP_ZC_SEND_H */
