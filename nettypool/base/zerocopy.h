/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_ZEROCOPY_H
#define _NP_ZEROCOPY_H

/*
 * Which kernels are safe for a zero-copy send of pool pages.
 *
 * Before "net: gro: don't merge zcopy skbs" (CVE-2026-46323), GRO moved the pages of a
 * zero-copy packet into another packet, and freed the first. The completion then arrived
 * while a receiver on the same machine, behind a veth for example, had yet to read those
 * pages.
 *
 * That fix changed no header, so this test has to go by version.
 */

#include <generated/utsrelease.h>
#include <linux/string.h>
#include <linux/utsname.h>
#include <linux/version.h>

static inline bool np_version_has_safe_zerocopy(u32 major, u32 minor, u32 patch)
{
	/* In order. 7.1.0 may be a release candidate. */
	static const struct { u32 major, minor, patch; } fixed[] = {
		{ 6, 1, 176 }, { 6, 6, 142 }, { 6, 12, 92 }, { 6, 18, 34 }, { 7, 1, 1 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(fixed); i++)
		if (major == fixed[i].major && minor == fixed[i].minor)
			return patch >= fixed[i].patch;
	return KERNEL_VERSION(major, minor, 0) >
	       KERNEL_VERSION(fixed[i - 1].major, fixed[i - 1].minor, 0);
}

/*
 * The version comes from the headers, since Debian's release string ("6.1.0-47") hides
 * it. So the headers must be those of the running kernel.
 */
static inline bool np_kernel_has_safe_zerocopy(void)
{
	return !strcmp(init_utsname()->release, UTS_RELEASE) &&
	       np_version_has_safe_zerocopy(LINUX_VERSION_MAJOR, LINUX_VERSION_PATCHLEVEL,
					    LINUX_VERSION_SUBLEVEL);
}

#endif /* _NP_ZEROCOPY_H */
