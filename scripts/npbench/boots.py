# SPDX-License-Identifier: GPL-2.0-only
"""The guests that "make bench" boots for the speed and memory parts."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from npbench import parts
from npbench.guest import SCRIPTS, GuestError
from npbench.plan import Inputs
from npbench.rows import Row

_BARE = "init_on_alloc=0 mitigations=off"
# khugepaged would move the free count by 2 MiB at a time.
_QUIET = f"{_BARE} transparent_hugepage=never"


@dataclass(frozen=True)
class Boot:
    """For PART=part, one guest replays the parts.PARTS in names. Its rows carry measure."""

    part: str
    title: str
    measure: str
    names: str
    kernel: str = "6.12"
    arguments: str = _BARE
    cpus: int = 1
    memory_mib: int = 2048
    icount: bool = False
    passes: int = 1

    def run(self, inputs: Inputs) -> list[Row]:
        inputs = replace(inputs, cpus=self.cpus, possible_cpus=self.cpus)
        plan = parts.make_plan(self.names.split(), inputs, self.passes)
        with tempfile.TemporaryDirectory() as overlay:
            Path(overlay, "plan").write_text(plan.text())
            guest = subprocess.run(
                [SCRIPTS / "guest", *["-i"] * self.icount, "-c", str(self.cpus),
                 "-m", str(self.memory_mib), "-a", self.arguments, "-f", overlay, self.kernel,
                 "insmod /modules/nettypool.ko && insmod /modules/np_bench.ko trials=5 && "
                 f"awk {' '.join(parts.REPLAY)} /plan"],
                stdout=subprocess.PIPE, text=True, errors="replace")
        if guest.returncode:
            sys.stderr.writelines(line for line in guest.stdout.splitlines(keepends=True)
                                  if not line.startswith("answer "))
            raise GuestError("the guest failed")
        return parts.best_of_passes(plan.rows(self.measure, guest.stdout))


_counted = partial(Boot, icount=True)
# Real time is noisy, and the host's load comes and goes.
_timed = partial(Boot, arguments="init_on_alloc=0", passes=6)
_weighed = partial(Boot, arguments=_QUIET, cpus=4, memory_mib=1024)

BOOTS = (
    _counted("footprint", "footprint on 6.12", "footprint", "footprint"),
    _counted("instructions", "instructions on the newest kernel", "new_instructions",
             "table sweep mixes", "newest"),
    _counted("instructions", "instructions on 6.12", "instructions", "table sweep mixes"),
    _counted("reserve", "a pool with a reserve", "reserve", "reserve"),
    _timed("ns", "nanoseconds on the newest kernel", "new_ns", "table mixes", "uml-smp"),
    _timed("ns", "the same with init_on_alloc", "new_ns_init", "table mixes", "uml-smp",
           arguments="init_on_alloc=1"),
    _timed("ns", "nanoseconds on 6.12", "ns", "table sweep mixes", "uml"),
    _timed("ns", "the same with init_on_alloc", "ns_init", "table mixes", "uml",
           arguments="init_on_alloc=1"),
    _timed("throughput", "two real cores", "throughput", "cpus", "uml-smp", cpus=2, passes=12),
    _counted("layouts", "the layouts' memory", "layouts", "layouts", arguments=_QUIET),
    _weighed("loads", "memory under chosen loads", "memory", "noise loads"),
    _weighed("loads", "the same on the newest kernel", "new_memory", "noise loads", "newest"),
    _weighed("histories", "memory in random histories", "memory", "histories"),
    # Clearing memory and preemption both widen the race.
    _weighed("threads", "memory when threads miss together", "memory", "threads",
             arguments=f"{_QUIET} init_on_alloc=1 preempt=full"),
    _weighed("program", "a program after a peak", "memory", "program", cpus=2, memory_mib=600),
    _weighed("kvmalloc", "memory on its way back", "memory", "kvmalloc", cpus=1),
    # The kernel ignores the empty sockets of an emulated machine, so these CPUs are present but
    # offline. With so many, a slow host can take half a minute over one step of the boot.
    _weighed("unused", "an unused pool", "memory", "unused", cpus=255,
             arguments=f"{_QUIET} maxcpus=1 watchdog_thresh=60"),
    _weighed("creep", "creep", "memory", "creep", cpus=1, icount=True),
)
