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

# For kbuild. Debug information would only be stripped again, and scripts/lint runs kernel-doc.
# shellcheck disable=SC2034
QUICK_BUILD=(KCFLAGS=-g0 CONFIG_DEBUG_INFO_BTF_MODULES= cmd_checkdoc=)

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

# Whether this is Debian 12 or 13. On any other host, nothing is installed.
on_debian() {
	grep -qsE '^1[23]\.' /etc/debian_version && command -v apt-get >/dev/null
}

# with_apt COMMAND...: scripts that run side by side take turns, since apt would fail.
with_apt() {
	mkdir -p "$CACHE"
	(flock 8 && "$@" 8>&-) 8>"$CACHE/apt.lock"
}

update_stale_lists() {
	local stamp=$CACHE/apt.updated

	if [ -n "$(find "$stamp" -mmin -60 2>/dev/null)" ] &&
		compgen -G '/var/lib/apt/lists/*_Packages*' >/dev/null; then
		return
	fi
	say "Refreshing apt's package lists"
	# One unreachable third-party source must not stop us.
	if as_root apt-get -qq --error-on=any update >&2; then
		touch "$stamp"
	else
		say "Some package lists could not be refreshed"
	fi
}

# Unless that was done within the hour.
refresh_package_lists() {
	with_apt update_stale_lists
}

DEBIAN_KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

# provided_by PACKAGE: the command or file for which Debian's package is wanted.
provided_by() {
	case $1 in
	apt) echo apt-get ;;
	binutils-*) echo "${1#binutils-}-ld" ;;
	debian-archive-keyring) echo "$DEBIAN_KEYRING" ;;
	dpkg) echo dpkg-deb ;;
	gcc-12) echo "$(uname -m)-linux-gnu-gcc-12" ;;
	gcc-12-*) echo "${1#gcc-12-}-gcc-12" ;;
	kmod) echo depmod ;;
	libc6-dev) echo /usr/include/stdio.h ;;
	libc6-dev-arm64-cross) echo /usr/aarch64-linux-gnu/include/stdio.h ;;
	libelf-dev) echo /usr/include/libelf.h ;;
	python3-sphinx) echo sphinx-build ;;
	qemu-system-arm) echo qemu-system-aarch64 ;;
	qemu-system-x86) echo qemu-system-x86_64 ;;
	squashfs-tools) echo mksquashfs ;;
	xz-utils) echo xz ;;
	*) echo "$1" ;;
	esac
}

# lacking PACKAGE...: a line for each whose command or file is not on this machine.
lacking() {
	local package thing

	for package; do
		thing=$(provided_by "$package")
		case $thing in
		/*) [ -e "$thing" ] ;;
		*) command -v "$thing" >/dev/null ;;
		esac || echo "  $thing (Debian's package $package)"
	done
}

install_packages() {
	local package missing=()

	for package; do
		[ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
			missing+=("$package")
	done
	[ ${#missing[@]} -gt 0 ] || return 0
	refresh_package_lists
	say "Installing ${missing[*]}"
	with_apt logged "$CACHE/apt.log" as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y --no-install-recommends "${missing[@]}"
}

# need_packages PACKAGE...: installs them on Debian, and elsewhere names what is missing.
need_packages() {
	local missing

	if on_debian; then
		install_packages "$@"
	else
		missing=$(lacking "$@")
		[ -z "$missing" ] || die "install these, then try again:"$'\n'"$missing"
	fi
}

# The options with which apt finds the packages that are to be unpacked.
apt_options=()

# host_mirror LABEL: the first of the host's sources that has this label, if any.
host_mirror() {
	# shellcheck disable=SC2016
	apt-get indextargets --format '$(REPO_URI)' "Label: $1" | sed -n 1p
}

# What a download from Debian needs and does not find, a line each.
lacking_for_downloads() {
	lacking apt dpkg debian-archive-keyring
	[ -n "${NETTYPOOL_MIRROR:-$(host_mirror Debian 2>/dev/null)}" ] ||
		echo "  the address of a Debian mirror, in NETTYPOOL_MIRROR"
}

can_download() {
	on_debian || [ -z "$(lacking_for_downloads)" ]
}

# debian_sources SUITE...: lines for a sources.list, on the mirrors that the host uses
# unless NETTYPOOL_MIRROR names another.
debian_sources() {
	local suite mirror=${NETTYPOOL_MIRROR:-} security='' deb=deb

	if [ -z "$mirror" ]; then
		mirror=$(host_mirror Debian)
		security=$(host_mirror Debian-Security)
	fi
	[ -n "$mirror" ] || die "none of apt's sources is a mirror of Debian; name one in NETTYPOOL_MIRROR"
	on_debian || deb+=" [signed-by=$DEBIAN_KEYRING]"
	for suite; do
		case $suite in
		*-security) echo "$deb ${security:-${mirror%/}-security} $suite main" ;;
		*) echo "$deb $mirror $suite main" ;;
		esac
	done
}

update_own_lists() {
	local state=$1
	shift

	[ -z "$(find "$state/updated" -mmin -60 2>/dev/null)" ] || return 0
	say "Refreshing the package lists of $*"
	mkdir -p "$state"/{lists/partial,cache,empty}
	touch "$state/status"
	debian_sources "$@" >"$state/sources.list" || return
	apt-get "${apt_options[@]}" -qq --error-on=any update >&2 && touch "$state/updated"
}

# use_archive ARCHITECTURE SUITE...: from here on, packages to unpack come from these
# suites. apt gets a state of its own, in which nothing is installed, and the host's
# stays as it is.
use_archive() {
	local architecture=$1 state=$CACHE/apt/$2-$1
	shift

	if on_debian; then
		need_packages debian-archive-keyring
		compgen -G '/var/lib/apt/lists/*_Packages*' >/dev/null || refresh_package_lists
	fi
	can_download || die "$CACHE lacks some of Debian's packages." \
		"Fill it on Debian 12 or 13, under the same path, or provide these" \
		"to download them here, which installs nothing:"$'\n'"$(lacking_for_downloads)"
	apt_options=(-o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts="$state/empty"
		-o Dir::Etc::Preferences="$state/none" -o Dir::Etc::PreferencesParts="$state/empty"
		-o Dir::State::Lists="$state/lists" -o Dir::State::status="$state/status"
		-o Dir::Cache="$state/cache" -o Dir::Cache::pkgcache=pkgcache.bin
		-o APT::Architecture="$architecture" -o APT::Architectures="$architecture"
		-o APT::Default-Release="${*: -1}" -o APT::Sandbox::User="$(id -un)"
		-o Acquire::Languages=none -c "$REPO/scripts/apt.conf")
	with_apt update_own_lists "$state" "$@" && return
	[ -f "$state/updated" ] || die "the package lists of $* could not be fetched"
	say "Going on with the lists of $(date -r "$state/updated" +%F)"
}

# unpack_packages DIR PACKAGE...: for packages that would change /boot, or
# rebuild the host's initramfs, if they were installed.
unpack_packages() {
	local dir=$1 deb
	shift
	mkdir -p "$dir/debs"
	(cd "$dir/debs" && logged "$dir/debs/log" apt-get "${apt_options[@]}" download "$@")
	for deb in "$dir"/debs/*.deb; do
		dpkg-deb -x "$deb" "$dir"
	done
	rm -r "$dir/debs"
}
