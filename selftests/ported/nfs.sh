# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=dash
#
# NFS 4.2 over the loopback, for the ports of both the client and the server.

# Each costs several round trips, which QEMU is slow to emulate.
FILES=100

# answer CACHE WORD...: what rpc.mountd would tell the server when asked.
answer() {
	local cache="$1"
	shift
	printf '%s\n' "$*" >"/proc/net/rpc/$cache/channel"
}

start_server() {
	local share="$SCRATCH/share" expiry=$(($(date +%s) + 86400))
	# NFSEXP_FSID and NFSEXP_NOSUBTREECHECK
	local flags=$((0x2000 | 0x400))

	mkdir "$share"
	mount -t tmpfs share "$share"
	mount -t nfsd nfsd /proc/fs/nfsd
	echo "-3 +4" >/proc/fs/nfsd/versions
	echo 10 >/proc/fs/nfsd/nfsv4gracetime
	echo "tcp 2049" >/proc/fs/nfsd/portlist
	echo 2 >/proc/fs/nfsd/threads
	answer auth.unix.ip nfsd 127.0.0.1 $expiry guest
	answer nfsd.export guest "$share" $expiry $flags 65534 65534 0
	answer nfsd.fh guest 1 '\x00000000' $expiry "$share"
	# No file can be opened in the grace period.
	sleep 12
}

stop_server() {
	echo 0 >/proc/fs/nfsd/threads
	umount /proc/fs/nfsd "$SCRATCH/share"
}

work() {
	start_server
	measure "unpack, delete $FILES files" \
		unpack_and_delete -t nfs4 -o vers=4.2,addr=127.0.0.1,clientaddr=127.0.0.1 127.0.0.1:/
	stop_server
}
