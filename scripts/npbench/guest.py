# SPDX-License-Identifier: GPL-2.0-only
"""A guest that runs np_bench's scripts from snapshots, and counts their instructions."""

import json
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

SCRIPTS = Path(__file__).resolve().parent.parent
CPUS = 8
MEMORY_MIB = 1024
TIMEOUT_S = 600
LONGEST_SCRIPT = 3800  # with the commands around it, a line of the guest's terminal
# The last three stop work that the kernel would do twice a second on an idle machine.
KERNEL_ARGUMENTS = ("init_on_alloc=0 mitigations=off "
                    "tsc=reliable nowatchdog sysctl.vm.compaction_proactiveness=0")
# Each line from the host is a shell command, which sets $answer. The clock of an idle
# guest races, so a spinner holds it while the host takes its time.
SERVER = """
insmod /modules/nettypool.ko && insmod /modules/np_bench.ko &&
    modprobe null_blk irqmode=0 || exit
B=/sys/kernel/debug/np_bench
exec 3<>/dev/ttyS2
stty -echo <&3
sleep 30
while :; do :; done &
spinner=$!
echo ready >&3
while read -r command <&3; do
    kill -STOP $spinner
    eval "$command"
    kill -CONT $spinner
    echo "$answer" >&3
done
"""


class GuestError(Exception):
    """The guest died, or refused a script."""


def parse_answer(line: str) -> dict[str, str]:
    """The "key value" pairs of np_bench/load."""
    words = line.split()
    answer = dict(zip(words[::2], words[1::2], strict=False))
    if answer.get("error") != "0":
        raise GuestError(f"the guest answered: {line.strip()}")
    return answer


class Guest:
    """One boot of a kernel. Every run() starts from a snapshot, so none changes the next."""

    def __init__(self, kernel: str, cpus: int = CPUS, memory_mib: int = MEMORY_MIB,
                 arguments: str = "") -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._process = subprocess.Popen(
            [SCRIPTS / "guest", "-q", self._folder.name, "-c", str(cpus), "-m", str(memory_mib),
             "-t", "86400", "-a", f"{KERNEL_ARGUMENTS} {arguments}", kernel, SERVER])
        self._qmp = self._connect("qmp").makefile("rw")
        self._serial = self._connect("serial").makefile("rw")
        self._pauses = 0
        self._snapshots: dict[str, str] = {}
        self._ask("qmp_capabilities")
        self._read_line()

    def _connect(self, name: str) -> socket.socket:
        while self._process.poll() is None:
            connection = socket.socket(socket.AF_UNIX)
            if connection.connect_ex(f"{self._folder.name}/{name}") == 0:
                connection.settimeout(TIMEOUT_S)
                return connection
            connection.close()
            time.sleep(0.1)
        raise GuestError("the guest did not start")

    def _read_message(self) -> dict[str, Any]:
        line = self._qmp.readline()
        if not line:
            raise GuestError("the guest has stopped")
        message: dict[str, Any] = json.loads(line)
        if "error" in message:
            raise GuestError(message["error"]["desc"])
        self._pauses += message.get("event") == "STOP"
        return message

    def _ask(self, command: str, arguments: dict[str, str] | None = None) -> Any:
        print(json.dumps({"execute": command, "arguments": arguments or {}}), file=self._qmp,
              flush=True)
        while "return" not in (message := self._read_message()):
            pass
        return message["return"]

    def _monitor(self, command: str) -> None:
        complaint = self._ask("human-monitor-command", {"command-line": command})
        if complaint:
            raise GuestError(f"{command}: {complaint}")
        self._pauses = 0

    def _read_line(self) -> str:
        while (line := self._serial.readline()) == "\n":
            pass
        if not line:
            raise GuestError("the guest has stopped")
        return line

    def _send(self, command: str) -> None:
        print(command, file=self._serial, flush=True)

    def _instructions_at_pause(self) -> int:
        while not self._pauses:
            self._read_message()
        self._pauses -= 1
        count = int(self._ask("query-replay")["icount"])
        self._ask("cont")
        return count

    def _run(self, script: str) -> dict[str, str]:
        if len(script) > LONGEST_SCRIPT:
            raise GuestError(f"a script of {len(script)} bytes is too long for the guest")
        pauses = [step.strip() for step in script.split(";")].count("count")
        self._send(f"echo '{script}' >$B/load; read -r answer <$B/load")
        counts = [self._instructions_at_pause() for _ in range(pauses)]
        answer = parse_answer(self._read_line())
        answer["instructions"] = str(sum(counts[1::2]) - sum(counts[::2]))
        return answer

    def set_histogram(self, histogram: list[tuple[int, int]]) -> None:
        """Call before the first run."""
        for first in range(0, len(histogram), 32):
            rows = " ".join(f"'{size} {count}'" for size, count in histogram[first:first + 32])
            self._send(f"for row in {rows}; do echo $row >$B/sizes; done; answer=done")
            self._read_line()

    def _restore(self, setup: str) -> None:
        if setup in self._snapshots:
            self._monitor(f"loadvm {self._snapshots[setup]}")
            return
        if setup:
            self._restore("")
            self._run(setup)
        self._snapshots[setup] = f"state{len(self._snapshots)}"
        self._monitor(f"savevm {self._snapshots[setup]}")

    def run(self, setup: str, script: str) -> dict[str, str]:
        """Run a script on the machine that the steps of setup have prepared."""
        self._restore(setup)
        return self._run(script)

    def count(self, script: str) -> int:
        """Run a script on the machine as it is, and return the instructions that it counts."""
        return int(self._run(script)["instructions"])

    def close(self) -> None:
        """Power off. Fails if the kernel has logged anything unexpected."""
        try:
            self._restore("")
            self._send("exit")
            status = self._process.wait(TIMEOUT_S)
        except (GuestError, OSError, subprocess.TimeoutExpired):
            self.kill()
            raise
        self._folder.cleanup()
        if status:
            raise GuestError("the guest failed")

    def kill(self) -> None:
        """Stop a guest in any state."""
        try:
            self._ask("quit")
        except (GuestError, OSError):
            pass
        self._process.wait()
        self._folder.cleanup()
