# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The client, with Debian's server.

# shellcheck source=selftests/ported/nfs.sh
. "$HERE/nfs.sh"
