# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Sourced by the scripts that run on the development machine: where things are
# kept, how progress is reported, and how missing packages are installed.

set -euo pipefail

REPO=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
CACHE=${NETTYPOOL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/nettypool}
# What is built from this checkout; checkouts share only their kernels.
WORK=$CACHE/work/$(printf %s "$REPO" | sha256sum | cut -c1-12)
export REPO CACHE WORK

# A calling make's options and variables are not meant for the kernel's.
unset MAKEFLAGS MAKELEVEL MFLAGS KDIR
PATH=$PATH:/usr/sbin:/sbin

say() {
	echo "==> $*" >&2
}

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# logged LOG COMMAND...: run quietly, and show the log's end on failure.
logged() {
	local log=$1
	shift
	mkdir -p "${log%/*}"
	"$@" >"$log" 2>&1 && return
	tail -n 40 "$log" >&2
	die "failed: $* (whole log: $log)"
}

as_root() {
	if [ "$(id -u)" = 0 ]; then
		"$@"
	elif command -v sudo >/dev/null; then
		sudo "$@"
	else
		die "sudo is missing; run this as root, then try again: $*"
	fi
}

need_apt() {
	command -v apt-get >/dev/null ||
		die "test kernels come from Debian 12 packages, and this machine has no apt"
}

refresh_package_lists() {
	need_apt
	say "Refreshing apt's package lists"
	# One unreachable third-party source must not stop us.
	as_root apt-get -qq update >&2 || say "Some package lists could not be refreshed"
}

need_packages() {
	local package missing=()

	need_apt
	for package; do
		[ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
			missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	refresh_package_lists
	say "Installing ${missing[*]}"
	logged "$CACHE/apt.log" as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y --no-install-recommends "${missing[@]}"
}

# unpack_packages DIR PACKAGE...: for packages that would change /boot, or
# rebuild the host's initramfs, if they were installed.
unpack_packages() {
	local dir=$1 deb
	shift
	mkdir -p "$dir/debs"
	(cd "$dir/debs" && logged "$CACHE/apt.log" apt-get download "$@")
	for deb in "$dir"/debs/*.deb; do
		dpkg-deb -x "$deb" "$dir"
	done
	rm -r "$dir/debs"
}
