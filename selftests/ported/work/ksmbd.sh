# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# The SMB server, with Debian's client. It clears a block of over 1 MiB for each listing.

FEW=50

prepare() {
	make_files share "1,$FILES"
	make_files share/few "1,$FEW"
	mkdir -p /etc/ksmbd /run
	printf '[global]\n[share]\npath = %s\n' "$SCRATCH/share" >/etc/ksmbd/ksmbd.conf
	echo "bench:x:1000:1000::/:/bin/sh" >>/etc/passwd
	quietly ksmbd.adduser --add-user=bench --password=bench
}

work() {
	local _
	ksmbd.mountd --nodetach >mountd.log 2>&1 &
	for _ in $(seq 60); do
		! netstat -ltn 2>/dev/null | grep -q ':445 ' || break
		sleep 1
	done
	# With a lease on the folder, the client would not ask the server again.
	mount -t cifs -o ip=127.0.0.1,username=bench,password=bench,nohandlecache //localhost/share /mnt ||
		die "the share does not mount: $(cat mountd.log)"
	measure "list 500 real names" list_names /mnt/real "$FILES"
	measure "list 50 real names" list_names /mnt/few/real $FEW
	measure "ls -l of 500" list_long /mnt/real
	umount /mnt
	ksmbd.control --shutdown >/dev/null
	wait
}
