"""numba's cache never stops a program. Each run is a new process, as a user's would be."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lobcore
from lobcore.compiling import compiled

PROGRAM = """
from lobcore.compiling import compiled

@compiled
def double(x):
    return 2 * x

print(double(21))
"""


@pytest.fixture
def run(tmp_path):
    """Run a program in a folder of its own, for a user whose home is a file and holds nothing."""
    (tmp_path / "program.py").write_text(PROGRAM)
    home = str(tmp_path / "program.py")
    variables = os.environ | {"PYTHONPATH": str(Path(lobcore.__file__).parents[1])}
    variables |= {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_DEBUG_CACHE": "1"}
    variables.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "program.py"]
    return lambda: subprocess.check_output(command, cwd=tmp_path, env=variables, text=True)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="elsewhere HOME does not say where the cache is")
def test_it_runs_with_nowhere_to_write(run, tmp_path):
    (tmp_path / "__pycache__").write_text("in the way, even for the superuser")
    assert run() == "42\n"


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[: len(old) // 2], bytes.upper])
def test_a_damaged_cache_is_passed_over_and_then_made_again(run, tmp_path, suffix, damage):
    assert "data saved" in run()
    (file,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert run().endswith("42\n")
    assert "data saved" in run() and "data loaded" in run()


def _count_and_fail(calls):
    calls[0] += 1
    raise KeyError


def test_a_function_that_fails_is_not_run_twice():
    calls = np.zeros(1)
    with pytest.raises(KeyError):
        compiled(_count_and_fail)(calls)
    assert calls[0] == 1
