"""Locks that the operating system drops when their process dies.

Lock libraries write to the file in order to test it; `is_locked` must work in a read-only folder.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    import msvcrt

    _SAFE_OPEN = 0

    def _lock(descriptor: int, *, shared: bool) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    _SAFE_OPEN = os.O_NOFOLLOW

    def _lock(descriptor: int, *, shared: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


class LockHeld(Exception):
    pass


def open_for_all_users(path: Path) -> int:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | _SAFE_OPEN, 0o666)
    with suppress(OSError):  # another user made it, and has done this already
        path.chmod(0o666)
    return descriptor


class FileLock:
    """Held from construction to `release`. The short default wait outlasts an `is_locked`."""

    def __init__(self, path: Path, wait_s: float = 0.3) -> None:
        self._descriptor = open_for_all_users(path)
        deadline = time.monotonic() + wait_s
        while not _try_lock(self._descriptor, shared=False):
            if time.monotonic() > deadline:
                self.release()
                raise LockHeld(path)
            time.sleep(0.02)

    def release(self) -> None:
        descriptor, self._descriptor = self._descriptor, -1
        if descriptor >= 0:  # a second close could hit another file
            os.close(descriptor)


def is_locked(path: Path) -> bool:
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except OSError:
        return False
    try:
        return not _try_lock(descriptor, shared=True)
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int, *, shared: bool) -> bool:
    try:
        _lock(descriptor, shared=shared)
    except (BlockingIOError, PermissionError):
        return False
    return True
