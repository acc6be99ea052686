/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef _NP_QUANTUM_H
#define _NP_QUANTUM_H

#define NP_QUANTUM	16	/* every block is a multiple of this */

#endif /* _NP_QUANTUM_H */
