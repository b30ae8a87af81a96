"""Awkward shapes of 20,000 points, each against a regular mesh with as many observations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Callable

from ...core import Network, adjust
from .core import precision
from .measuring import Target, Work, measure
from .networks import corridor, gnss_base, levelling, mesh, roughly_placed, side_shots, unplaced

# With how each starts an adjustment.
_SHAPES = {
    "A long corridor": (corridor, roughly_placed),
    "One GNSS base": (gnss_base, unplaced),
    "One station's side shots": (side_shots, unplaced),
    "Levelling with no coordinates": (levelling, unplaced),
}


def adjustment(make: Callable[[], Network], start: Callable[[Network], Network]) -> Work:
    network = start(make())

    def work() -> None:
        result = adjust(network)
        if result.points.undetermined.any() or (result.dof > 1000 and abs((result.sigma0 or 0) - 1) > 0.05):
            raise RuntimeError("Points are undetermined, or the residuals do not fit the simulated errors.")

    return work


def targets() -> Iterator[Target]:
    for name, (make, start) in _SHAPES.items():
        regular = partial(mesh, len(make().observations))
        ratio = measure(f"{name}: design", precision, make).seconds / measure("  mesh", precision, regular).seconds
        yield Target(f"{name}: design, time over the mesh's", ratio, 3)
        awkward = measure(f"{name}: adjustment", adjustment, make, start)
        ratio = awkward.seconds / measure("  mesh", adjustment, regular, roughly_placed).seconds
        yield Target(f"{name}: adjustment, time over the mesh's", ratio, 3)
