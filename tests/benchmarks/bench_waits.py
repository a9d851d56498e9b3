"""The waits that a person feels, each in a new process. Set LOBCORE_DATA to the samples.

Today's files are copied to a scratch folder and installed there from their pins. With --against,
so is an earlier commit, and the two take turns.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
from timing import report

from lobcore.cli.arguments import CHUNK_SIZE

ROOT = Path(__file__).parents[2]
TRADES = "50_000_000"
STUDY = """
import time, numpy, lobcore
year = lobcore.simulate(860_000, seed=0)
year["day"] = numpy.arange(len(year)) * 254 // len(year)
study, start = lobcore.study, time.perf_counter()
study(year, order=500)
print(time.perf_counter() - start)
"""


def run(folder, *command, **variables):
    """Return the seconds that a command took in `folder`, and what it printed."""
    environment, start = os.environ | variables, time.perf_counter()
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{command} failed in {folder}:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return time.perf_counter() - start, done.stdout


def python(folder, *words, **variables):
    return run(folder, folder / ".venv/bin/python", *words, **variables)


def install(scratch, commit):
    """Return the folders of the files as they are now, and of `commit` if there is one."""
    folders = [today := scratch / "today"]
    if commit:
        folders.append(scratch / "earlier")
        run(ROOT, "git", "archive", "--output", scratch / "earlier.zip", commit)
        shutil.unpack_archive(scratch / "earlier.zip", folders[1])
    for name in run(ROOT, "git", "ls-files", "-co", "--exclude-standard")[1].splitlines():
        if (ROOT / name).exists():
            (today / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, today / name)
    for folder in folders:
        run(folder, "make", ".venv/.made")
        python(folder, "-m", "compileall", "-qj0", ".venv/lib", "lobcore", "-x", "tests?/")
        python(folder, "-c", "import lobcore; lobcore.simulate(1, seed=1)")
    return folders


def start(folder):
    with tempfile.TemporaryDirectory() as empty:
        code = "import lobcore; lobcore.simulate(1000, seed=1)"
        return python(folder, "-c", code, NUMBA_CACHE_DIR=empty)[0]


def study(folder):
    return float(python(folder, "-c", STUDY)[1])


def study_on_one_core(folder):
    return float(run(folder, "taskset", "-c", "0", ".venv/bin/python", "-c", STUDY)[1])


def parquet(folder):
    chunks = f"lobcore.simulate_chunks({TRADES}, seed=1, chunk_size={CHUNK_SIZE})"
    code = f"import lobcore\nfor _ in {chunks}: pass"
    words = ["-m", "lobcore", "simulate", "--trades", TRADES, "--seed", "1", "-o", "x.parquet"]
    alone, written = python(folder, "-c", code)[0], python(folder, *words)[0]
    (folder / "x.parquet").unlink()
    return written, alone / written


def test(folder):
    return run(folder, "make", "test")[0]


def book(folder):
    shutil.rmtree(folder / "_build", ignore_errors=True)
    return run(folder, "make", "book")[0]


def edit(folder):
    """Return the seconds to see an edited page: in the preview, or by a build if there is none."""
    if not (folder / "_build").exists():
        book(folder)
    chapter, words = folder / "notebooks/impact.py", f"Edited at {time.time_ns()}."
    edited = f"{chapter.read_text('utf-8')}\n# %% [markdown]\n# {words}\n"
    if not (folder / "book/_ext/lobbook/preview.py").exists():
        chapter.write_text(edited, "utf-8")
        return run(folder, "make", "book")[0]
    options = {"cwd": folder, "stdout": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([".venv/bin/lobcore", "book", "--preview"], **options) as server:
        try:
            line = next(line for line in server.stdout if line.startswith("Open http"))
            address = re.search(r"http\S+", line)[0] + "notebooks/impact.html"
            chapter.write_text(edited, "utf-8")
            begun = time.perf_counter()
            assert words in build_opener(ProxyHandler({})).open(address).read().decode()
            return time.perf_counter() - begun
        finally:
            os.killpg(server.pid, signal.SIGTERM)


WAITS = {
    start: (5, "from import to the first trades, with nothing compiled"),
    study: (7, "study of 860,000 trades on 254 days at p = 500"),
    study_on_one_core: (7, "that study on one core"),
    parquet: (3, f"lobcore simulate of {int(TRADES):,} trades to Parquet"),
    test: (2, "make test"),
    book: (2, "make book with no cached chapter"),
    edit: (3, "from an edit of a chapter's prose to its page"),
}


def compare(wait, folders):
    """The versions take turns at going first, so that a drift of the machine favours neither."""
    rounds, title = WAITS[wait]
    found = {folder: [] for folder in folders}
    for turn in range(rounds):
        for folder in folders[:: (-1) ** turn]:
            found[folder].append(np.atleast_1d(wait(folder)))
    results = {folder.name: np.transpose(found[folder]) for folder in folders}
    print(title)
    for name, (seconds, *speed) in results.items():
        report(f"  {name}, seconds", seconds, 1)
        if speed:
            report(f"  {name}, speed over that of its engine alone", speed)
    if "earlier" in results:
        report("  today / earlier", results["today"][0] / results["earlier"][0])
    sys.stdout.flush()


if __name__ == "__main__":
    names = {wait.__name__: wait for wait in WAITS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("waits", nargs="*", help=f"some of {', '.join(names)}; all by default")
    parser.add_argument("--against", metavar="COMMIT")
    args = parser.parse_args()
    if unknown := set(args.waits) - set(names):
        sys.exit(f"choose among {', '.join(names)}, not {', '.join(unknown)}")
    if os.environ.get("LOBCORE_DATA"):
        os.environ["LOBCORE_DATA"] = os.path.abspath(os.environ["LOBCORE_DATA"])
    else:
        print("LOBCORE_DATA is not set: the tests on real data will skip, and the book may too.")
    with tempfile.TemporaryDirectory() as scratch:
        folders = install(Path(scratch), args.against)
        for name in args.waits or names:
            compare(names[name], folders)
