"""All precision figures of a million points."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from .core import precision
from .measuring import Target, measure
from .networks import trilateration


def targets() -> Iterator[Target]:
    figures = measure("1,000,000 points of trilateration", precision, partial(trilateration, 1000, 1000), repeats=1)
    yield Target("1,000,000 points: peak memory, GB", figures.peak, 8)
