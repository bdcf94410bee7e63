"""The files that results go to. Each has one writer at a time, and is replaced only by a whole file."""

import errno
import logging
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ...errors import InputError

PAGE_SUFFIXES = (".html", ".htm")
_IS_LOCKED = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)
_REMEDIES = {
    **dict.fromkeys([errno.ENOSPC, errno.EDQUOT, errno.EFBIG], "Make room, or choose another place."),
    **dict.fromkeys([errno.EACCES, errno.EPERM], "Close it if it is open elsewhere, and check its permissions."),
}


def check_output(path: Path, inputs: Iterable[Path], suffixes: tuple[str, ...]) -> None:
    """Refuse a bad place for the output before any work is done."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The output's name must end in one of {', '.join(suffixes)}.", str(path))
    if path.is_dir() or not target_of(path).parent.is_dir():
        raise InputError("The output cannot be written there: name a file in a folder that exists.", str(path))
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError("This file is an input, and inputs are never overwritten: choose another.", str(path))


def target_of(path: Path) -> Path:
    """The file to which any symbolic links lead."""
    return Path(os.path.realpath(path))  # Unlike `resolve`, it does not raise on a circle of links.


def _is_stream(path: Path) -> bool:
    """A device or a named pipe can be written to, but must not be replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def reserved(path: Path) -> Iterator[None]:
    """Keep other processes from this output. The system frees the lock however this process ends."""
    if _is_stream(path):
        yield
        return
    target = target_of(path)
    lock = target.with_name(f".{target.name}.lock")
    with _locked(lock, path):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows cannot remove an open file. Unlocked, it does no harm.
                lock.unlink()


def _locked(lock: Path, output: Path) -> IO[bytes]:
    while True:
        try:
            file = lock.open("ab")
        except OSError as error:  # Permissions alone would not show a read-only disk or share.
            reason = f"The folder {lock.parent} cannot be written to ({error.strerror}): choose another."
            raise InputError(reason, str(output)) from None
        try:
            _lock(file)
        except OSError as error:
            if error.errno in _IS_LOCKED:
                file.close()
                reason = "Another run is writing this file: wait until it ends, or choose another output."
                raise InputError(reason, str(output)) from None
            logging.getLogger(__name__).warning(f"{output} cannot be locked, so start no other run that writes it.")
        with suppress(FileNotFoundError):  # The last holder may have removed the file since it was opened here.
            if os.path.samestat(os.fstat(file.fileno()), lock.stat()):
                return file
        file.close()


def _lock(file: IO[bytes]) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        # Forked workers would inherit a lock by `flock`, and could keep it after their parent was killed.
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    try:
        with path.open("wb") if _is_stream(path) else _draft_of(target_of(path)) as file:
            yield file
    except OSError as error:
        reason = f"The file cannot be written: {error.strerror or error}. {_REMEDIES.get(error.errno or 0, '')}"
        raise InputError(reason.rstrip(), str(path)) from None


@contextmanager
def _draft_of(target: Path) -> Iterator[IO[bytes]]:
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            if target.exists():
                _copy_permissions(target.stat(), draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(earlier: os.stat_result, draft: Path) -> None:
    if sys.platform != "win32":
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with suppress(OSError):  # Only root may give a file away.
                os.chown(draft, owner, group)
    with suppress(PermissionError):  # Some shares have no modes.
        draft.chmod(stat.S_IMODE(earlier.st_mode))
