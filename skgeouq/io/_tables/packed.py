"""Unpack gz and zip files, once their unpacked size is known to be within the limit."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from skgeouq.io._options import choose_part
from skgeouq.io._text import FilePath, check_size, local_path, most_bytes, read_bytes

ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DAMAGE = (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, NotImplementedError)
_HAS_PASSWORD = 1  # A bit of a member's flags.


class Source(NamedTuple):
    """A file's content, unpacked."""

    path: Path
    data: bytes
    suffix: str  # Of the unpacked name, in lower case.
    part: str | int | None  # The sheet or layer that is wanted.
    member: str | None = None  # The name within a zip.


def unpack(name: FilePath, part: str | int | None) -> Source:
    """Read a file. ``part`` chooses among the files of a zip, or else is passed on."""
    path = local_path(name)
    data, suffix = read_bytes(path, most_bytes(path)), path.suffix.lower()
    if suffix == ".gz":  # A browser may have unpacked it and kept the name.
        data = _gunzip(data, path) if data.startswith(_GZIP) else data
        return Source(path, data, Path(path.stem).suffix.lower(), part)
    if suffix != ".zip" or not data.startswith(ZIP):
        return Source(path, data, suffix, part)
    with open_zip(data, path) as archive:
        if "[Content_Types].xml" in archive.namelist():  # A workbook under another name.
            return Source(path, data, suffix, part)
        members = files_in(archive)
        members = [file for file in members if file.filename.lower().endswith(".shp")] or members
        if not members:
            raise ValueError(f"{path} holds no file. Pack it again.")
        if len(members) > 1:
            names = [member.filename for member in members]
            members, part = [members[choose_part(path, names, part, "file")]], None
        inner = members[0].filename
        data = read_member(archive, members[0], path)
    return Source(path, data, PurePosixPath(inner).suffix.lower(), part, inner)


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise ValueError(f"{path} is damaged or cut short ({error}). Get it again.") from None


@contextmanager
def open_zip(data: bytes, path: Path) -> Iterator[zipfile.ZipFile]:
    with _unpacking(path), zipfile.ZipFile(io.BytesIO(data)) as archive:
        yield archive


def files_in(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The members, without folders and the hidden files that macOS adds."""
    files = (member for member in archive.infolist() if not member.is_dir())
    return [file for file in files if not PurePosixPath(file.filename).name.startswith(".")]


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> bytes:
    check_size(path, member.file_size, most_bytes(member.filename))
    # Python can stop only these two methods at the stated size, should that be false.
    is_bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    if member.flag_bits & _HAS_PASSWORD or not is_bounded:
        raise ValueError(f"{path} has a password or an unusual compression. Unpack it first.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _gunzip(data: bytes, path: Path) -> bytes:
    limit = most_bytes(path.stem)
    with _unpacking(path), gzip.open(io.BytesIO(data)) as file:
        # The size that a gz file states is modulo 4 GB, so count it, keeping nothing.
        if file.seek(limit + 1) > limit:
            raise ValueError(
                f"{path} unpacks to more than the limit, which is {limit / 1e6:,.0f} MB. "
                "Check that it is the right file, or split it."
            )
        file.seek(0)
        return file.read()
