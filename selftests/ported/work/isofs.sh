# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Its inodes have a constructor, and are freed after RCU.

prepare() {
	unpack tree
	quietly genisoimage -R -o image tree
}

work() { measure "read $FILES files" read_image iso9660 image "/files-$FILES.sums"; }
