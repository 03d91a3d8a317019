"""What the machine, or the container, has to offer."""

import ctypes
import gc
import os
import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8  # of glibc's mallopt
_LARGEST_FROM_HEAP = 32 * 2**20  # bytes: the most to which glibc would raise that threshold by itself
_PR_SET_THP_DISABLE = 41  # of Linux's prctl
_EPHEMERAL = {"overlay", "fuse.fuse-overlayfs", "aufs", "tmpfs", "ramfs"}  # a container's layer, or memory


@cache
def memory_bytes(root: Path = Path("/")) -> int | None:
    """Return the least of the machine's memory and our control groups' limits. Windows tells neither."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for folder in _control_groups(root, "memory"):
        for name in "memory.limit_in_bytes", "memory.max":  # of cgroup v1, and of v2
            limits += [int(text) for text in _lines(folder / name) if text.isdigit()]
    return min(limits, default=None)


def cores(root: Path = Path("/")) -> int:
    """Return the least of the cores that we may use and the quotas of our control groups, in whole cores."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _control_groups(root, "cpu"):
        of_v1 = " ".join(_lines(folder / "cpu.cfs_quota_us") + _lines(folder / "cpu.cfs_period_us"))
        for text in of_v1, *_lines(folder / "cpu.max"):
            # Both are in microseconds: the quota is the processor time that we may use in each period.
            if limit := re.fullmatch(r"(?P<quota>\d+) (?P<period>[1-9]\d*)", text):
                limits.append(int(limit["quota"]) // int(limit["period"]))
    return max(min(limits), 1)


def _control_groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of our control group and of its parents, whose limits bind too.

    A container may see its own group as the root.
    """
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            path = PurePosixPath(group.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / folder for folder in (path, *path.parents))


def is_ephemeral(path: Path, mounts: Path = Path("/proc/self/mounts")) -> bool:
    """Return whether the path is on a file system that goes with its container, or with the power."""
    file_systems = {}
    for line in _lines(mounts):
        _, mount_point, file_system, *_ = line.split(" ")
        file_systems[Path(_unescaped(mount_point))] = file_system
    for folder in path, *path.parents:
        if folder in file_systems:
            return file_systems[folder] in _EPHEMERAL
    return False


def _unescaped(mount_point: str) -> str:
    """Return a path from the list of mounts, which writes spaces and the like as octal codes."""
    return re.sub(r"\\(?P<octal>[0-7]{3})", lambda code: chr(int(code["octal"], 8)), mount_point)


def share_one_heap() -> None:
    """Make all threads use one heap.

    glibc gives each thread a heap of its own, and each would grow to the size of a large fit.
    """
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, 1)


def keep_free_memory() -> None:
    """Keep some freed memory for the next array.

    A fit makes and drops thousands of arrays, and glibc would ask the system anew for the pages of many.
    """
    if glibc := _glibc():
        glibc.mallopt(_M_MMAP_THRESHOLD, _LARGEST_FROM_HEAP)
        glibc.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_FROM_HEAP)


def refuse_huge_pages() -> None:
    """Turn off huge pages, with which Linux fills gaps in the heap that had been given back.

    NumPy asks for them, for speed.
    """
    if glibc := _glibc():
        glibc.prctl(_PR_SET_THP_DISABLE, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def return_free_memory() -> None:
    """Give back what is no longer used, since a container's limit counts it.

    A cycle of references, such as a refusal with its traceback, can hold a whole table. Python's collector
    counts objects and not bytes, so it may leave that for long. glibc then keeps the gaps in the heap.
    """
    gc.collect()
    if glibc := _glibc():
        glibc.malloc_trim(0)


@cache
def _glibc() -> ctypes.CDLL | None:
    library, _version = platform.libc_ver()
    return ctypes.CDLL(None) if library == "glibc" else None


def _lines(file: Path) -> list[str]:
    try:
        return file.read_text("utf-8", "replace").splitlines()
    except OSError:
        return []
