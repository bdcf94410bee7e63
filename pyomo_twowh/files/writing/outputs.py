"""The files that results go to."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ...errors import InputError

PAGE_SUFFIXES = (".html", ".htm")


def check_output(path: Path, inputs: Iterable[Path], suffixes: tuple[str, ...]) -> None:
    """Refuse a bad place for the output before any work is done."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"The output's name must end in one of {', '.join(suffixes)}.", str(path))
    if path.is_dir() or not path.parent.is_dir():
        raise InputError("The output cannot be written there: name a file in a folder that exists.", str(path))
    try:
        tempfile.TemporaryFile(dir=path.parent).close()  # Permissions alone do not show a read-only disk or share.
    except OSError as error:
        reason = f"The folder {path.parent} cannot be written to ({error.strerror}): choose another."
        raise InputError(reason, str(path)) from None
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError("This file is an input, and inputs are never overwritten: choose another.", str(path))


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"The file cannot be written: {error.strerror}. Is it open elsewhere?", str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
