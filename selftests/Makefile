# SPDX-License-Identifier: GPL-2.0-only
#
# Builds the test modules beside ./run, for a test machine where nettypool is
# installed. For one that is built in this checkout, give NETTYPOOL=.. instead.

modules: echo-client

modules clean:
	$(MAKE) -f ../Documentation/examples/Makefile $@
	$(MAKE) -C bench -f ../../Documentation/examples/Makefile $@ \
		$(if $(NETTYPOOL),NETTYPOOL=$(abspath $(NETTYPOOL)))
	$(MAKE) -C ../Documentation/examples $@ $(if $(NETTYPOOL),NETTYPOOL=$(abspath $(NETTYPOOL)))
	$(if $(filter modules,$@),cp ../Documentation/examples/*.ko .,rm -f echo-client)

.PHONY: modules clean
