# SPDX-License-Identifier: GPL-2.0-only
#
# User-mode Linux 6.12 has room for 2,696 bytes of XSAVE area. A host with AMX has 11,008,
# and ptrace refuses to set less than all, so that init dies. Pad the area with zeroes;
# ptrace ignores what is more than the host has.
/^int restore_fp_registers/,/^}/ {
	s/struct iovec iov;/& static unsigned long padded[2048];/
	s/iov_base = fp_regs;/iov_base = __builtin_memcpy(padded, fp_regs, FP_SIZE * sizeof(long));/
	s/iov_len = .*;/iov_len = sizeof(padded);/
}
