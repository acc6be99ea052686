# SPDX-License-Identifier: GPL-2.0-only
"""Runs speed and memory parts on this machine, where np_bench.ko must be loaded."""

import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

from npbench import parts
from npbench.guest import SCRIPTS
from npbench.plan import Inputs
from npbench.rows import Row


def run(names: list[str], inputs: Inputs, passes: int, measure: str) -> list[Row]:
    if not os.access("/sys/kernel/debug/np_bench/measure", os.W_OK):
        raise OSError("load np_bench.ko, mount debugfs, and be root")
    last_cpu = re.findall(r"\d+", Path("/sys/devices/system/cpu/possible").read_text())[-1]
    inputs = replace(inputs, cpus=len(os.sched_getaffinity(0)), possible_cpus=int(last_cpu) + 1)
    plan = parts.make_plan(names, inputs, passes)
    replay = subprocess.run(["awk", *parts.REPLAY], cwd=SCRIPTS.parent / "selftests",
                            input=plan.text(), stdout=subprocess.PIPE, text=True)
    if replay.returncode:
        raise OSError("the replay failed")
    return parts.best_of_passes(plan.rows(measure, replay.stdout))
