"""The one place where bytes become text."""

import codecs
import os
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from skgeouq._utils import warn
from skgeouq.io._options import option

FilePath: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 2_000_000_000
MAX_SETTINGS_BYTES = 1_000_000
MAX_LAYER_BYTES = 1_000_000_000  # Of a GeoPackage, or of a part of a shapefile.
MAX_GEOJSON_BYTES = 200_000_000  # Parsed, it takes over ten times as much.

_MARKS = {  # UTF-32 first: its mark begins like that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ESCAPED_TO_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


def most_bytes(name: FilePath) -> int:
    """The limit for a file of this name."""
    suffix = Path(name).suffix.lower()
    if suffix in (".geojson", ".json"):
        return MAX_GEOJSON_BYTES
    return MAX_LAYER_BYTES if suffix in (".gpkg", ".shp", ".dbf") else MAX_FILE_BYTES


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"{path} holds {size / 1e6:,.0f} MB, and the limit for this kind of file is "
            f"{limit / 1e6:,.0f} MB. Check that it is the right file, or split it."
        )


def local_path(name: FilePath) -> Path:
    """The path, unless it is a URL or one of GDAL's virtual file systems."""
    path = Path(name)
    if re.match(r"[\w+.-]{2,}:/|/vsi", path.as_posix()) and not path.is_file():
        raise ValueError(f"{name} is not a local file, and only those are read. Download it first.")
    return path


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    check_size(path, path.stat().st_size, limit)
    return path.read_bytes()


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The text, with ``\\n`` for every line end and without the debris of copying."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or marked or _unmarked_utf16(data[:200])
    if encoding is None and re.search(rb"[\x01-\x08]", data[:1000]):
        raise ValueError(
            f"{path} is not a text file. Save it as CSV, GSLIB or xlsx; if it is packed, end its "
            "name in .gz or .zip."
        )
    try:
        text = data.decode(encoding) if encoding else _utf8_or_western(data, path)
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{path} cannot be read as {encoding} ({error}). Give the right "
            f"{option('encoding')}, or save the file as UTF-8."
        ) from None
    if "\r" in text:
        text = re.sub(r"\r\r?\n", "\n", text).replace("\r", "\n")
    for debris in "\ufeff\0\x1a":  # Byte-order marks, padding, and DOS's end of file.
        text = text.replace(debris, "")
    if "```" in text or "\x1b" in text:  # Code fences, and a terminal's colours.
        text = re.sub(r"(?m)^```\w* *$|\x1b\[[\d;]*m", "", text)
    if not text or text.isspace():
        raise ValueError(f"{path} is empty. Save or export it again.")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 3:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _utf8_or_western(data: bytes, path: Path) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
    # Digits are the same in every code page, so a wrong guess can spoil only names.
    warn(
        f"{path} is not UTF-8 (see line {line}) and was read as Western European, cp1252. "
        f"If names look wrong, give its {option('encoding')}, such as cp1251 or gbk."
    )
    return data.decode(errors="surrogateescape").translate(_ESCAPED_TO_WESTERN)


def tab_separated(rows: Sequence[Sequence[Any]], marks: Sequence[str]) -> str:
    """Typed cells as text, one line a row, so that one reader serves every format.

    ``marks`` has the decimal mark of each column.
    """
    return "\n".join(
        "\t".join(map(_spell, row, marks)) + "\t" * (len(marks) - len(row)) for row in rows
    )


def _spell(cell: Any, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    text = "" if cell is None else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
