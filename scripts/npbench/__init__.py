# SPDX-License-Identifier: GPL-2.0-only
"""The benchmark's host side. scripts/bench runs it."""
