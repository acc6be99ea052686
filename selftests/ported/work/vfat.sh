# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Two modules, fat and vfat. Both of fat's kmem_caches have constructors.

# Each new name costs a search of the whole folder.
FILES=100

prepare() {
	make_disk
	quietly mkdosfs /dev/ram0
}

work() { measure "unpack, delete $FILES files" unpack_and_delete -t vfat /dev/ram0; }
