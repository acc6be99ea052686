# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The image is the one that the override suite reads.

work() {
	measure "read an image" read_image squashfs "$HERE/../squashfs/image" "$HERE/../squashfs/sums"
}
