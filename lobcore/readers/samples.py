"""The free real samples: where they are looked for, and how they are fetched."""

import hashlib
import http.client
import os
import sys
import urllib.request
from pathlib import Path
from typing import NamedTuple

import platformdirs
from tqdm import tqdm

from lobcore.atomic import atomic_write


class Sample(NamedTuple):
    """A file of the book's panel, the address of its folder, and its SHA-256."""

    name: str
    folder: str
    sha256: str


_LOBSTER = "https://php.lobsterdata.com/info/sample/"
_NAUTILUS = (
    "https://raw.githubusercontent.com/nautechsystems/nautilus_trader/"
    "a95c8042b00133829d252ae8cf68f78fc176a973/tests/test_data/databento/"
)
SAMPLES = (
    Sample(
        "LOBSTER_SampleFile_AAPL_2012-06-21_1.zip",
        _LOBSTER,
        "b50994786f2996ae3c349d6b11a07b412c981a417a17ece44f068f9e12e45058",
    ),
    Sample(
        "LOBSTER_SampleFile_AMZN_2012-06-21_5.zip",
        _LOBSTER,
        "23290152d0a588359ac59a969d385748112de5733065c81f5ba3ae9d770f74db",
    ),
    Sample(
        "LOBSTER_SampleFile_GOOG_2012-06-21_5.zip",
        _LOBSTER,
        "a1146b74a3951cc34a8571c75940b7fd498445e48949123cae88a29a4e8b5441",
    ),
    Sample(
        "esh4-glbx-mdp3-20231225.mbo.dbn.zst",
        _NAUTILUS,
        "04597c542c1f0a9d0f6c5e8b73c7624db67d978061b42742b86e09ae608c0bc5",
    ),
)
TERMS = (
    "The samples belong to their vendors: LOBSTER and Nasdaq (the stocks), and Databento\n"
    "and CME (the E-mini). lobcore's licence does not cover them, and the vendors grant no\n"
    "licence to pass them on. Their terms, at lobsterdata.com and databento.com, apply."
)
MAX_DOWNLOAD = 50 * 10**6  # bytes; the largest sample has 2.5 million


def cache_folder() -> Path:
    """Return the folder in the user's cache that holds the samples."""
    return platformdirs.user_cache_path("lobcore")


def _chosen() -> list[Path]:
    parts = os.environ.get("LOBCORE_DATA", "").split(os.pathsep)
    return [Path(part).expanduser() for part in parts if part]


def _samples_in(folder: Path) -> list[Path]:
    return [folder / sample.name for sample in SAMPLES if (folder / sample.name).is_file()]


def panel_files() -> list[Path]:
    """Return the files of the book's panel. The list is empty if there is no real data.

    ``LOBCORE_DATA`` names files or folders, separated as in ``PATH``. A folder that holds any of
    the samples stands for those alone, and any other for all its data. If the variable is not
    set, the samples are looked for in the user's cache.
    """
    if not (chosen := _chosen()):
        return _samples_in(cache_folder())
    from lobcore.readers.detect import data_files

    files: list[Path] = []
    for path in chosen:
        if not path.exists():
            raise FileNotFoundError(f"LOBCORE_DATA names {path}, which does not exist")
        files += (_samples_in(path) or data_files(path)) if path.is_dir() else [path]
    return [file.absolute() for file in files]


def download_samples(
    directory: str | os.PathLike[str] | None = None, *, progress: bool = True
) -> list[Path]:
    """Fetch the free samples of the book's panel. Nothing else in lobcore uses the network.

    Parameters
    ----------
    directory : path, optional
        Where to put them: by default the folder ``LOBCORE_DATA`` if it is new, empty or already
        holds a sample, and otherwise the user's cache.
    progress : bool
        Print the vendors' terms and progress on standard error.

    Returns
    -------
    list of Path
        The samples, each checked against its hash. One that is already there is not fetched.

    Raises
    ------
    OSError
        With the cause for each sample that could not be fetched. The others are kept.
    """
    folder = Path(directory).expanduser() if directory is not None else _default_folder()
    folder.mkdir(parents=True, exist_ok=True)
    if progress:
        print(TERMS, file=sys.stderr)
    failures: dict[str, list[str]] = {}
    for sample in SAMPLES:
        path = folder / sample.name
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sample.sha256:
            continue
        try:
            _fetch(sample, path, progress)
        except (OSError, http.client.HTTPException) as error:
            cause = f"{sample.folder}: {getattr(error, 'reason', None) or error}"
            failures.setdefault(cause, []).append(sample.name)
    if failures:
        causes = "; ".join(f"{', '.join(names)} from {why}" for why, names in failures.items())
        raise OSError(
            f"could not fetch {causes}\nYou can get them by hand and put them in {folder}"
        )
    return [folder / sample.name for sample in SAMPLES]


def _default_folder() -> Path:
    """Never a folder of the user's own data, which the samples would hide from the book."""
    for path in _chosen()[:1]:
        if not path.exists() or path.is_dir() and (_samples_in(path) or not any(path.iterdir())):
            return path
    return cache_folder()


def _fetch(sample: Sample, path: Path, progress: bool) -> None:
    request = urllib.request.Request(sample.folder + sample.name, headers={"User-Agent": "lobcore"})
    data = bytearray()
    with urllib.request.urlopen(request, timeout=30) as answer:
        size, quiet = answer.length, None if progress else True
        with tqdm(desc=sample.name, total=size, unit="B", unit_scale=True, disable=quiet) as bar:
            while block := answer.read(2**16):
                data += block
                bar.update(len(block))
                if len(data) > MAX_DOWNLOAD:
                    raise OSError("the answer is far larger than the sample")
    if hashlib.sha256(data).hexdigest() != sample.sha256:
        if data[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise OSError("the server sent an HTML page; the file has moved or needs a login")
        if size and len(data) < size:
            raise OSError("the download was cut off")
        raise OSError("the file is not the expected one (its SHA-256 hash differs)")
    with atomic_write(path) as temporary:
        temporary.write_bytes(data)
