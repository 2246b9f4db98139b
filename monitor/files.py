"""Opening input files and writing output files, with errors that name them."""

from __future__ import annotations

import codecs
import gzip
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

from mfotl.errors import MfotlError, Place, nearest

PathLike = str | os.PathLike[str]

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def _unreadable(path: Path, error: OSError) -> MfotlError:
    remedy = "Check the path and its permissions."
    if isinstance(error, FileNotFoundError) and path.parent.is_dir():
        remedy = f"Check the path. {nearest(path.name, (other.name for other in path.parent.iterdir()))}".strip()
    return MfotlError(f"cannot read the file: {(error.strerror or str(error)).lower()}", Place(str(path)), remedy)


@contextmanager
def open_input(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file for reading, and unpack it if it is gzipped."""
    try:
        with Path(path).open("rb") as file:
            yield cast("IO[bytes]", gzip.GzipFile(fileobj=file)) if file.peek(2)[:2] == b"\x1f\x8b" else file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        cause = "the compressed file is cut off or damaged"
        raise MfotlError(cause, Place(str(path)), "Download or export it again.") from error
    except OSError as error:
        raise _unreadable(Path(path), error) from error


def read_text(path: PathLike) -> str:
    """Read a text file: UTF-8, unless a byte-order mark says otherwise."""
    with open_input(path) as file:
        data = file.read()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        place = Place(str(path), data.count(b"\n", 0, error.start) + 1)
        raise MfotlError("this line is not valid UTF-8", place, "Save the file as UTF-8.") from None


@contextmanager
def open_output(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file that is written whole or not at all."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # A device or a pipe cannot be replaced.
            with target.open("wb") as stream:
                yield stream
            return
        target = target.resolve()
        with tempfile.TemporaryDirectory(prefix=f".{target.name}.", dir=target.parent) as folder:
            draft = Path(folder, target.name)
            with draft.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        cause = f"cannot write the file: {(error.strerror or str(error)).lower()}"
        raise MfotlError(cause, Place(str(path)), "Check that its folder exists and has room.") from error
