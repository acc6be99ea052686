# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The server, with Debian's client.

# shellcheck source=selftests/ported/nfs.sh
. "$HERE/nfs.sh"
