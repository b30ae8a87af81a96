"""Reading and writing whole files, with errors that a user can act on."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..i18n import tr
from ..messages import GeoAccuracyError

MAX_FILE_BYTES = 200 << 20


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            message = tr("{file} is larger than the limit of {limit} MB. Split it, or load it as layers.")
            raise GeoAccuracyError(message.format(file=path.name, limit=MAX_FILE_BYTES >> 20))
        data = path.read_bytes()
    except OSError as error:
        message = tr("{file} cannot be read ({reason}). Check its name and permissions.")
        raise GeoAccuracyError(message.format(file=path, reason=error.strerror)) from None
    if not data.strip():
        raise GeoAccuracyError(tr("{file} is empty. Choose the file that holds the network.").format(file=path.name))
    return data


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block ends well."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".geoaccuracy-") as folder:
            draft = Path(folder) / path.name
            yield draft
            os.replace(draft, path)
    except OSError as error:
        raise unwritable(path, error) from None


def unwritable(path: Path | str, error: OSError) -> GeoAccuracyError:
    message = tr("{file} cannot be written ({reason}). Close it in other programs, or choose another place.")
    return GeoAccuracyError(message.format(file=path, reason=error.strerror))
