"""How much memory this process may still take."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
# Where each version of Linux's control groups keeps the limit, by its list of controllers.
_CGROUP_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def memory_limit() -> float:
    """Bytes: the least of the machine's memory and what the container and process limits leave.

    It is infinite where none of them can be read.
    """
    mapped, resident, data = _in_use()
    rooms = [*_machine(), *(limit - resident for limit in _cgroup_limits())]
    with suppress(ImportError):  # Windows has no such limits.
        import resource

        for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(limit - used)
    return max(min(rooms, default=math.inf), 0)


def _in_use() -> list[int]:
    """The bytes that this process has mapped, resident and as data; zeros outside Linux."""
    sizes = _kilobytes("proc/self/status")
    return [1024 * sizes.get(name, 0) for name in ("VmSize", "VmRSS", "VmData")]


def _machine() -> Iterator[int]:
    if sys.platform == "win32":
        # MEMORYSTATUSEX in 64-bit words: its length, the physical total, ..., free address space.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            yield from (status[1], status[6])
    elif total := _kilobytes("proc/meminfo").get("MemTotal"):
        yield 1024 * total
    with suppress(AttributeError, ValueError, OSError):
        if (total := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")) > 0:
            yield total


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control group, and of those above it."""
    for line in ["0::/", "0:memory:/", *_read("proc/self/cgroup").splitlines()]:
        _, controllers, path = line.split(":", 2)
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            mount, name = _CGROUP_FILES[controller]
            group = PurePosixPath(path.lstrip("/"))
            for folder in (group, *group.parents):
                if (limit := _read(f"sys/fs/cgroup/{mount}/{folder}/{name}").strip()).isdigit():
                    yield int(limit)


def _kilobytes(path: str) -> dict[str, int]:
    rows = (line.split() for line in _read(path).splitlines() if line.endswith(" kB"))
    return {row[0].rstrip(":"): int(row[1]) for row in rows if row[1].isdigit()}


def _read(path: str) -> str:
    try:
        return (_ROOT / path).read_text(errors="replace")
    except OSError:
        return ""
