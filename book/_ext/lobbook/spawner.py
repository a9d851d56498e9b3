"""A program that imports the chapters' libraries once, and forks a kernel for each line of input.

It never imports lobcore, so each kernel meets that as it is on disk. `forking` starts it.
"""

import gc
import json
import os
import signal
import sys
from importlib import import_module

LIBRARIES = "pandas pyarrow.parquet scipy.linalg scipy.special numba matplotlib.pyplot"


def become_kernel(words: list[str], environment: dict[str, str], folder: str) -> None:
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for stream in (0, 1):  # they belong to the spawner
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment, JPY_PARENT_PID=str(os.getppid()))  # it ends with its parent
    import_module("tempfile").tempdir = None  # type: ignore[attr-defined]
    import_module("ipykernel.kernelapp").launch_new_instance(words)


def main() -> None:
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"  # as a kernel would
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or its debugger prints a warning
    gc.set_threshold(100_000)  # by default, a twentieth of a chapter goes on looking for garbage
    for name in ["ipykernel.kernelapp", "ipykernel.debugger", *LIBRARIES.split()]:
        import_module(name)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a kernel that ends is gone at once
    for line in sys.stdin:
        if (kernel := os.fork()) == 0:
            return become_kernel(*json.loads(line))
        print(kernel, flush=True)


if __name__ == "__main__":
    main()
