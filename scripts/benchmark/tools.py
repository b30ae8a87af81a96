"""Time the core against its targets. Each case runs in a process of its own, so that its peak memory is its own.

python scripts/benchmark.py [CASE ...]
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from geoaccuracy.core import (
    Kind,
    Network,
    Observations,
    Options,
    Points,
    Role,
    Tolerances,
    adjust,
    preanalyse,
    read_gama,
)
from geoaccuracy.core.network.equations import jacobian
from geoaccuracy.core.planning.plan import optimise
from geoaccuracy.core.transformation.conversion import choose_conversion

RAILWAY = Path(__file__).resolve().parents[2] / "shared" / "networks" / "railway-survey.gkf"
Work = Callable[[], Any]


class Figures(NamedTuple):
    seconds: float
    gigabytes: float


def trilateration(rows: int = 250, columns: int = 400) -> Network:
    """A simulated grid of triangles with three distances per point and fixed corners, numbered row by row."""
    number = np.arange(rows * columns).reshape(rows, columns)
    places = np.column_stack(np.divmod(number.ravel(), columns)[::-1]).astype(float)
    places = 500 * (places + np.random.default_rng(0).uniform(-0.2, 0.2, places.shape))
    neighbours = [(number[:, :-1], number[:, 1:]), (number[:-1], number[1:]), (number[:-1, :-1], number[1:, 1:])]
    station, target = (np.concatenate([pair[end].ravel() for pair in neighbours]) for end in (0, 1))
    braced = np.linspace(0, (rows - 1) * (columns - 1) - 1, 3 * number.size - len(station)).astype(int)
    station = np.append(station, number[:-1, 1:].ravel()[braced])
    target = np.append(target, number[1:, :-1].ravel()[braced])
    role = np.full(number.size, Role.NEW)
    role[number[[0, 0, -1, -1], [0, -1, 0, -1]]] = Role.FIXED
    points = Points.create([str(name) for name in range(number.size)], places, role=role)
    return Network(points, Observations.create(Kind.DISTANCE, station, target, sigma=0.003))


def design() -> Work:
    network = trilateration()

    def work() -> None:
        result = preanalyse(network)
        figures = (result.points.ellipses, result.sides.ellipses, result.observations.redundancy)
        if not all(np.isfinite(table).all() for table in figures) or abs(figures[2].sum() - result.dof) > 0.01:
            raise SystemExit("The figures are incomplete, or the redundancies do not sum to the degrees of freedom.")

    return work


def factoring(**options: Any) -> Work:
    network = trilateration()
    rows, points = network.observations, network.points
    unknown = (points.role != Role.FIXED)[:, None] & np.array([True, True, False])
    whitened = sparse.diags(1 / rows.sigma) @ jacobian(rows, points.coordinates, rows.orientations())
    whitened = whitened[:, np.flatnonzero(unknown)]
    return partial(splu, (whitened.T @ whitened).tocsc(), **options)


def railway() -> Work:
    if not RAILWAY.exists():
        raise FileNotFoundError("../shared/networks/railway-survey.gkf is absent")
    return lambda: adjust(read_gama(RAILWAY))


def gps_points() -> Any:
    """A million simulated longitudes, latitudes and heights in zone 5."""
    return np.random.default_rng(0).uniform([24, 48, 0], [30, 52, 1000], (1_000_000, 3))


def gauss_kruger() -> Work:
    places = gps_points()
    choose_conversion("EPSG:4326", "", places[:2]).apply(places[:2])
    return lambda: choose_conversion("EPSG:4326", "", places).apply(places)


def bare_pyproj() -> Work:
    from pyproj import Transformer

    places = gps_points()
    transformer = Transformer.from_pipeline(choose_conversion("EPSG:4326", "", places[:2]).pipeline)
    return partial(transformer.transform, *places.T.copy())


def planning() -> Work:
    """The 1,000 shortest sights among 100 simulated points; each offers a distance and two directions."""
    points = trilateration(10, 10).points
    pairs = np.column_stack(np.triu_indices(len(points), 1))
    lengths = np.hypot(*np.diff(points.coordinates[pairs, :2], axis=1)[:, 0].T)
    options = Options(tolerances=Tolerances(position=0.005, relative=100_000, redundancy=0.1))

    def work() -> None:
        if not optimise(points, pairs[np.argsort(lengths)[:1000]], options).passed:
            raise SystemExit("The plan misses the tolerances.")

    return work


# Each case sets up, untimed, and returns the work to time.
CASES: dict[str, tuple[str, Callable[[], Work]]] = {
    "design": ("preanalyse: 100,000 points, 300,000 distances", design),
    "splu": ("splu, default options: factor only", factoring),
    "splu-symmetric": (
        "splu, symmetric mode: factor only",
        partial(factoring, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}),
    ),
    "railway": ("read and adjust railway-survey.gkf", railway),
    "gauss-kruger": ("choose, check and convert 1,000,000 points", gauss_kruger),
    "pyproj": ("pyproj's transform alone, the same points", bare_pyproj),
    "optimise": ("optimise: 100 points, 1,000 sights", planning),
}


def targets(found: dict[str, Figures]) -> Iterator[tuple[str, float, float]]:
    """What is judged, its figure and its limit."""
    if "design" in found:
        if "splu" in found:
            yield "design: time over that of default splu", found["design"].seconds / found["splu"].seconds, 2.0
        yield "design: peak memory, GB", found["design"].gigabytes, 1.5
    if "railway" in found:
        yield "railway: seconds (about one)", found["railway"].seconds, 1.5
    if "optimise" in found:
        yield "optimise: seconds", found["optimise"].seconds, 60.0
    if "gauss-kruger" in found and "pyproj" in found:
        yield "gauss-kruger: time over that of pyproj", found["gauss-kruger"].seconds / found["pyproj"].seconds, 1.5


def measure(case: str) -> Figures | str:
    """The case's figures in this process, or the reason to skip it."""
    try:
        work = CASES[case][1]()
    except FileNotFoundError as missing:
        return str(missing)
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Figures(seconds, peak / 1e9)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--measure", choices=CASES, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.measure)))
        return 0
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")

    found = {}
    print(f"{'Case':<48}{'Seconds':>9}{'Peak GB':>9}")
    for case in arguments.cases or CASES:
        answer = json.loads(subprocess.check_output([sys.executable, __file__, "--measure", case]))
        if isinstance(answer, str):
            print(f"{CASES[case][0]:<48}  skipped: {answer}")
        else:
            found[case] = Figures(*answer)
            print(f"{CASES[case][0]:<48}{found[case].seconds:>9.2f}{found[case].gigabytes:>9.2f}", flush=True)
    print(f"\n{'Target':<48}{'Figure':>9}{'Limit':>9}")
    for name, figure, limit in targets(found):
        print(f"{name:<48}{figure:>9.2f}{limit:>9.2f}  {'holds' if figure <= limit else 'MISSED'}")
    return int(any(figure > limit for _, figure, limit in targets(found)))


if __name__ == "__main__":
    sys.exit(main())
