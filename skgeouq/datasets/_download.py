"""Find a pinned file: in the user's folder, in the cache, or at its source."""

import hashlib
import os
import time
from dataclasses import dataclass
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from skgeouq.io import FilePath, replacing

SOURCE = (
    "https://raw.githubusercontent.com/CcgAlberta/pygeostat/"
    "8064401382a4e5f739682e31a647904e92c2cc4a/src/pygeostat/data/example_data/"
)
TIMEOUT = 60.0  # Seconds, for any one wait and, give or take one wait, for the whole.


@dataclass(frozen=True)
class Pinned:
    """A file whose bytes are known."""

    name: str
    size: int
    sha256: str

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256

    def is_at(self, path: Path) -> bool:
        is_candidate = path.is_file() and path.stat().st_size == self.size
        return is_candidate and self.matches(path.read_bytes())


def locate(file: Pinned, data_home: FilePath | None, download_if_missing: bool) -> Path:
    """The path of a checked copy."""
    if data_home is None and (folder := os.environ.get("SKGEOUQ_DATA")):
        return _in_own_folder(file, Path(folder).expanduser())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "skgeouq")
    path = Path(data_home or cache).expanduser() / file.name
    if file.is_at(path):
        return path
    # The default cache is ours to repair; another folder may hold the user's own file.
    if data_home is not None and path.exists():
        raise _differs(file, path)
    if not download_if_missing:
        raise FileNotFoundError(
            f"{path} is missing or damaged. Allow download_if_missing, or put a copy there."
        )
    _store(_download(file), path)
    return path


def _in_own_folder(file: Pinned, folder: Path) -> Path:
    path = folder / file.name
    if not path.exists():
        raise FileNotFoundError(
            f"SKGEOUQ_DATA names {folder}, which has no {file.name}. Save "
            f"{SOURCE}{file.name} there, or unset the variable to download it."
        )
    if not file.is_at(path):
        raise _differs(file, path)
    return path


def _differs(file: Pinned, path: Path) -> OSError:
    return OSError(
        f"{path} is not the published {file.name}: its SHA-256 checksum differs. Replace it "
        f"with {SOURCE}{file.name}, or read it with skgeouq.io.read_table."
    )


def _download(file: Pinned) -> bytes:
    url, content, deadline = SOURCE + file.name, b"", time.monotonic() + TIMEOUT
    remedy = "Try again, or save the file in a folder and name that in SKGEOUQ_DATA."
    try:
        with urlopen(url, timeout=TIMEOUT) as response:
            # One byte past the known size is enough to tell a wrong file.
            while len(content) <= file.size and (part := response.read1(2**16)):
                content += part
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
    except (OSError, HTTPException) as error:
        if isinstance(error, HTTPError):
            error.close()
        raise OSError(f"Could not download {url}: {error}. {remedy}") from error
    if len(content) > file.size:
        raise OSError(f"{url} sent more than the expected {file.size:,} bytes. {remedy}")
    if not file.matches(content):
        raise OSError(f"The download of {url} fails its SHA-256 checksum. {remedy}")
    return content


def _store(content: bytes, path: Path) -> None:
    """Whole or not at all, so that processes can share the cache."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise OSError(f"Could not save {path}: {error}. Give another data_home.") from error
