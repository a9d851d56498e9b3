"""Start kernels as copies of a process that has the libraries loaded. This is for Linux alone.

Importing them anew for each chapter would take an eighth of a build.
"""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.provisioning import LocalProvisioner

_asking = threading.Lock()


@lru_cache(maxsize=1)
def _spawner(**environment: str) -> subprocess.Popen[str]:
    """Start `spawner`, which ends when its input is closed. Ctrl-C is left to this one."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("spawner.py"))]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, start_new_session=True, **pipes)


class Fork:
    """What Jupyter asks of a kernel's process, for one that is not our own child."""

    stdin = stdout = stderr = None

    def __init__(self, pid: int) -> None:
        self.pid = pid

    def poll(self) -> int | None:
        return None if psutil.pid_exists(self.pid) else 0

    wait = poll  # Jupyter calls it only once the process has ended

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.kill(self.pid, number)

    def kill(self) -> None:
        self.send_signal(signal.SIGKILL)


class Provisioner(LocalProvisioner):
    """Jupyter's way of starting a kernel, with a fork in place of a new Python."""

    common: dict[str, str]  # the environment in which the libraries are imported

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        request = [cmd[cmd.index("-f") :], options["env"], options["cwd"]]
        with _asking:
            spawner: Any = _spawner(**self.common)
            print(json.dumps(request), file=spawner.stdin, flush=True)
            self.pid = self.pgid = int(spawner.stdout.readline())
        self.process = Fork(self.pid)  # type: ignore[assignment]
        return self.connection_info
