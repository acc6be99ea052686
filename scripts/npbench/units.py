# SPDX-License-Identifier: GPL-2.0-only
"""Units of size, in bytes."""

KIB = 1024
MIB = 1024 * KIB
