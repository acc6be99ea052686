# SPDX-License-Identifier: GPL-2.0-only
#
# For arch/um/os-Linux/smp.c. As it comes, user-mode Linux makes a system call whenever
# interrupts go off or on, to mask its IPI signal, and that would be most of what a
# benchmark times. With this the signal is masked only once one has arrived too early.
# It is raised again, and is delivered when interrupts come back on.

/^static pthread_t cpu_threads/a\
static __thread volatile int lazy_ipi_masked = 1;

/^\t__local_ipi_set(0);/c\
\t/* lazy_ipi: left to the handler */

/^\t__local_ipi_set(1);/c\
\tif (lazy_ipi_masked && (lazy_ipi_masked = 0, 1)) __local_ipi_set(1);

/^\tint save_errno = errno;/a\
\tif (!signals_enabled) {\
\t\tlazy_ipi_masked = 1;\
\t\tsigaddset(&((ucontext_t *)uc)->uc_sigmask, sig);\
\t\tpthread_sigqueue(pthread_self(), sig, si->si_value);\
\t\treturn;\
\t}
