# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# It allocates a block for each name in a merged folder, and its inodes have a constructor.

prepare() {
	make_files lower "1,$((FILES / 2))"
	make_files upper "$((FILES / 2 + 1)),$FILES"
	mkdir work lower/changed
	seq 20 | while read -r name; do echo "old $name" >"lower/changed/$name"; done
}

# Copies ten files up, and hides the other ten.
change_files() {
	local name
	for name in $(seq 10); do
		echo new >>"/mnt/changed/$name"
		rm "/mnt/changed/$((name + 10))"
	done
	echo 2 >/proc/sys/vm/drop_caches
	expect "the changed files" "$(seq 10 | sort | sed 's/.*/old &\nnew/')" "$(cat /mnt/changed/*)"
	expect "a lower file" "old 1" "$(cat lower/changed/1)"
}

work() {
	mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=work overlay /mnt
	measure "list 500 real names" list_names /mnt/real "$FILES"
	measure "list 500 numbered names" list_names /mnt/numbered "$FILES"
	measure "ls -l of 500" list_long /mnt/real
	change_files
	umount /mnt
}
