"""One run to an instrument at a time, on this PC, and the way for `pimlab off` to end it."""

import hashlib
import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

from ..errors import BenchFault
from ..store.file_lock import FileLock, LockHeld, open_for_all_users
from .roles import Connection, Identity

# Not the user's own temporary folder: a lock must hold between accounts.
_FOLDER = (
    Path(os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp")
    / "pimlab-locks"
)


def resource_key(resource: str) -> str:
    """The same for the usual spellings of one address."""
    key = re.sub(r"^(tcpip|gpib|usb)0::", r"\1::", resource.strip().lower())
    key = re.sub(r"(::inst0)?(::instr)?$", "", key.replace("localhost", "127.0.0.1"))
    return re.sub(r"^(asrl)?com", "asrl", key)


def lock_path(key: str, suffix: str) -> Path:
    with suppress(FileExistsError):
        _FOLDER.mkdir()
        _FOLDER.chmod(0o777)
    return _FOLDER / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.{suffix}"


def request_stop(connection: Connection) -> None:
    """Tell the run that holds this instrument, if any, to end."""
    with suppress(OSError):  # that run will still find its RF off
        descriptor = open_for_all_users(lock_path(resource_key(connection.resource), "stop"))
        with os.fdopen(descriptor, "wb") as file:
            file.write(f"{time.time_ns():024d}".encode())


class InstrumentLocks:
    def __init__(self) -> None:
        self._held: dict[str, FileLock] = {}
        self._stop_files: dict[Path, bytes] = {}

    def claim(self, connection: Connection) -> None:
        if connection.resource:
            key = resource_key(connection.resource)
            self._take(key, connection)
            self._stop_files[lock_path(key, "stop")] = _contents(lock_path(key, "stop"))

    def claim_identity(self, connection: Connection, identity: Identity) -> None:
        """One instrument has many addresses, but one serial number. Stand-ins may share theirs."""
        if identity.serial.strip("0") and "127.0.0.1" not in resource_key(connection.resource):
            self._take(f"{identity.model}/{identity.serial}", connection)

    def stop_requested(self) -> bool:
        return any(_contents(path) != before for path, before in list(self._stop_files.items()))

    def release(self) -> None:
        while self._held:
            self._held.popitem()[1].release()

    def _take(self, key: str, connection: Connection) -> None:
        try:
            if key not in self._held:
                self._held[key] = FileLock(lock_path(key, "lock"))
        except LockHeld:
            raise BenchFault(
                f"{connection} is in use by another pimlab run, which holds its lock. "
                "Wait for that run, or end it with `pimlab off`."
            ) from None
        except OSError as error:
            raise BenchFault(
                f"{connection} cannot be locked ({error}). Make {_FOLDER} writable for all users."
            ) from error


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""
