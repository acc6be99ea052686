# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# Work that several filesystems share. /files-N.tar holds the first 100 or 500 of the headers
# that "names" lists, and /files-N.sums their checksums.
# shellcheck disable=SC2034,SC2154 # workloads sets measuring, and measure.sh reads took

FILES=500

# make_files FOLDER LINES: empty files with those of the real names, and as many numbered ones.
make_files() {
	mkdir -p "$1/real" "$1/numbered"
	sed -n "$2s,^,$1/real/,p" "$HERE/names" | xargs touch
	seq $FILES | sed -n "$2s,.*,$1/numbered/document-&.txt,p" | xargs touch
}

# list_names FOLDER COUNT: the cost is the mean of many listings.
list_names() {
	local result times=2
	[ -z "$measuring" ] || times=50
	result=$(list "$1" $times)
	expect "names in $1" "$2" "${result% *}"
	took=${result#* }
}

long_listing() { ls -l "$1" >"$SCRATCH/listing"; }

# list_long FOLDER: of the real names.
list_long() {
	timed long_listing "$1"
	awk 'NR > 1 { print $NF }' "$SCRATCH/listing" | sort | cmp - "$HERE/names" ||
		die "ls -l shows the wrong names"
}

# check_files SUMS: /mnt has these files and no others.
check_files() {
	(cd /mnt && sha256sum -c -s "$1") || die "the files read back wrong"
	expect files "$(wc -l <"$1")" "$(find /mnt -type f | wc -l)"
}

unpack() {
	mkdir -p "$1"
	tar -C "$1" -xof "/files-$FILES.tar"
	sync
}

delete() {
	rm -r /mnt/linux
	sync
}

# unpack_and_delete MOUNT_ARGUMENT...: the check is on a new mount, so it reads what was stored.
unpack_and_delete() {
	mount "$@" /mnt
	timed unpack /mnt
	umount /mnt
	mount "$@" /mnt
	check_files "/files-$FILES.sums"
	timed delete
	expect "what is left" '' "$(ls /mnt)"
	umount /mnt
}

read_all() { find /mnt -type f -exec cat {} + >/dev/null; }

# read_image TYPE IMAGE SUMS: on a new mount, so nothing is cached.
read_image() {
	mount -t "$1" -o loop,ro "$2" /mnt
	timed read_all
	check_files "$3"
	umount /mnt
}

# make_disk: /dev/ram0, of the least size that mkfs.xfs accepts. Only what is written takes memory.
make_disk() {
	rmmod brd
	insmod "$HERE/debian/brd.ko" rd_nr=1 rd_size=$((300 * 1024))
}
