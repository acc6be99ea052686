# SPDX-License-Identifier: GPL-2.0-only
#
# The Kbuild of a copy of a folder of the kernel's tree. It builds PORT_MODULES by the
# folder's own Makefile, with PORT_HEADER if that is set. PORT_SOURCE is the original folder.

# What Kconfig would define for squashfs with zlib, on the kernels that we configure.
ifndef CONFIG_SQUASHFS
CONFIG_SQUASHFS_ZLIB := y
CONFIG_SQUASHFS_DECOMP_SINGLE := y
CONFIG_SQUASHFS_FILE_DIRECT := y
ccflags-y += -DCONFIG_SQUASHFS_ZLIB=1 -DCONFIG_SQUASHFS_DECOMP_SINGLE=1
ccflags-y += -DCONFIG_SQUASHFS_FILE_DIRECT=1 -DCONFIG_SQUASHFS_FRAGMENT_CACHE_SIZE=3
endif

# Our builds turn this off to save time. The C code still sees it, and calls nf_conntrack_bpf.o.
override CONFIG_DEBUG_INFO_BTF_MODULES := y

include $(src)/Makefile

obj-y :=
obj-m := $(PORT_MODULES:%=%.o)

# For headers outside the folder, such as "../internal.h".
ccflags-y += -idirafter $(PORT_SOURCE)

ifdef PORT_HEADER
ccflags-y += -I$(NETTYPOOL_INCLUDE) -include linux/$(PORT_HEADER)
endif
