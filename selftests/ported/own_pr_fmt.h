/* SPDX-License-Identifier: GPL-2.0-only */
/* Force-included after the override header, for code that defines a pr_fmt() of its own. */

#undef pr_fmt
