# SPDX-License-Identifier: GPL-2.0-only
#
# Builds the examples against an installed nettypool. For one that is built in
# a checkout, give NETTYPOOL=<checkout>.

KDIR ?= /lib/modules/$(shell uname -r)/build
RELEASE := $(shell cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h)

ifdef NETTYPOOL
INCLUDE := $(abspath $(NETTYPOOL))/nettypool/include
SYMBOLS := $(abspath $(NETTYPOOL))/Module.symvers
else
INCLUDE := $(DESTDIR)/usr/include/nettypool
SYMBOLS := $(DESTDIR)/usr/lib/nettypool/$(RELEASE)/Module.symvers
endif

modules clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) NETTYPOOL_INCLUDE=$(INCLUDE) \
		KBUILD_EXTRA_SYMBOLS=$(SYMBOLS) $@

.PHONY: modules clean
