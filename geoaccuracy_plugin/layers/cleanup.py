"""Closing and removing drafts. Closing a large GeoPackage takes seconds, to index it, and cannot be stopped."""

from __future__ import annotations

import traceback
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any

from ...core.progress import checkpoint

_PATIENCE = 0.5  # seconds


class Cleanup(ExitStack):
    """Its work is done in another thread, which a cancelled or failed run leaves to finish by itself."""

    def __init__(self) -> None:
        super().__init__()
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="geoaccuracy-drafts")

    def __exit__(self, *failure: Any) -> None:
        done = self._worker.submit(super().__exit__, None, None, None)
        self._worker.shutdown(wait=False)
        wait([done], _PATIENCE if any(failure) else None)

    @contextmanager
    def releasing(self, held: list[Any]) -> Iterator[None]:
        """`held` has the last reference to an open file, which closes when that goes."""
        try:
            yield
        except BaseException as error:
            traceback.clear_frames(error.__traceback__)  # they would keep the file open
            raise
        finally:
            closed = self._worker.submit(held.clear)
        while wait([closed], 0.1).not_done:
            checkpoint()
