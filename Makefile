# SPDX-License-Identifier: GPL-2.0-only

KDIR ?= /lib/modules/$(shell uname -r)/build
NP_VERSION := $(shell sed -n 's/^NP_VERSION := //p' nettypool/Kbuild)

modules: headers
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules

modules_install: headers
	$(MAKE) -C $(KDIR) M=$(CURDIR) modules_install

all: modules

# Needs no kernel, so that it works wherever the checkout is.
clean:
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' -o -name '.*.d' -o -name Module.symvers \
		-o -name modules.order -o -name 'nettypool-dkms_*.deb' \) -exec rm -f {} +
	rm -rf Documentation/_build

headers:
	@test -f $(KDIR)/Makefile || { \
		echo "There are no kernel headers in $(KDIR)."; \
		echo "Install the package linux-headers-$$(uname -r), or give KDIR=<kernel headers>."; \
		echo "To try nettypool in a virtual machine instead: make demo"; \
		exit 1; } >&2

install: modules
uninstall: headers
install uninstall:
	@scripts/install $@ "$(KDIR)" "$(DESTDIR)"

dkms:
	@scripts/install-dkms install $(NP_VERSION) "$(KDIR)" "$(DESTDIR)"

dkms-remove:
	@scripts/install-dkms remove $(NP_VERSION) "$(KDIR)" "$(DESTDIR)"

deb:
	@scripts/make-deb $(NP_VERSION)

demo lint docs:
	@scripts/$@

test:
	@scripts/test -k "$(KERNEL)" -s "$(SUITE)" -p "$(PLAN)"

test-all:
	@scripts/test -a -k "$(KERNEL)" -s "$(SUITE)"

test-debug:
	@scripts/test -k "debug kcsan" -s "$(SUITE)"

stress:
	@scripts/stress "$(or $(KERNEL),6.12)" "$(or $(MINUTES),1)" "$(SEED)"

shell:
	@scripts/build-for "$(or $(KERNEL),6.12)" examples tests bench >/dev/null
	@scripts/guest "$(or $(KERNEL),6.12)"

bench:
	@scripts/bench -p "$(PART)" -s "$(SEED)" -k "$(if $(filter floor calls,$(PART)),$(KERNEL))" \
		-o "$(SIDE)" "$(SIZES)"

help:
	@echo 'For the kernel whose headers are in KDIR (default: the running one):'
	@echo '  make              build nettypool/nettypool.ko and Module.symvers'
	@echo '  make install      install the module, headers and symbols [DESTDIR=dir]'
	@echo '  make uninstall    remove them [DESTDIR=dir]'
	@echo '  make dkms         register a copy of this checkout with DKMS, and install it'
	@echo '  make dkms-remove  undo that'
	@echo '  make deb          build nettypool-dkms_$(NP_VERSION)_all.deb'
	@echo '  make clean        remove what was built in this checkout'
	@echo
	@echo 'In virtual machines, installing what they need on Debian 12 and 13:'
	@echo '  make demo         watch an example module fill and drain a pool'
	@echo '  make test         lint, models, KUnit, and selftests on 6.12 [KERNEL=names] [SUITE=names]'
	@echo '  make test PLAN=f  lint, the guests that the file lists, and the host checks, as in CI'
	@echo '  make test-all     the same on every kernel, and packaging, demo and manual [SUITE=names]'
	@echo '  make test-debug   KUnit and selftests under KASAN, KCSAN and lockdep [SUITE=names]'
	@echo '  make stress       the stress test [KERNEL=name] [MINUTES=1] [SEED=n]'
	@echo '  make bench        speed and memory beside kmalloc [SIZES=histogram] [PART=name] [SEED=n]'
	@echo '                    with PART=floor or PART=calls, also [KERNEL=name] [SIDE=pool|safe]'
	@echo '  make shell        a shell in a guest that has the modules [KERNEL=name]'
	@echo '  make lint         checkpatch, kernel-doc, shellcheck, flake8, ruff and mypy'
	@echo '  make docs         build the manual in Documentation/_build'
	@echo
	@echo 'Kernels: 6.1 6.12 6.12-rt newest arm64 arm64-16k uml debug kcsan'
	@echo "Suites:  $$(selftests/run --list) lint models host" | fold -sw 80

.PHONY: all modules modules_install clean headers install uninstall dkms dkms-remove deb \
	demo lint docs test test-all test-debug stress shell bench help
