"""Simulated networks: the figures of the papers, and random ones of every kind and datum."""

import csv
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from geoaccuracy.core import Correlations, Kind, Network, Observations, Points, Role

from .dense import covariance_of, is_angular, readings

SECOND = np.pi / 648_000
MU = 0.01  # the error of a side in the papers' figures


def reference(name):
    with open(Path(__file__).parents[1] / "data" / f"{name}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def sketch(places, rows, fixed=(), datum=()):
    """`places` maps ids to coordinates. A row is (kind, station, target) with, optionally, a dict of further fields."""
    ids = list(places)
    number = {name: row for row, name in enumerate(ids)}
    role = [Role.FIXED if name in fixed else Role.DATUM if name in datum else Role.NEW for name in ids]
    fields = [row[3] if len(row) > 3 else {} for row in rows]
    observations = Observations.create(
        [row[0] for row in rows],
        [number[row[1]] for row in rows],
        [number.get(row[2], -1) for row in rows],
        back=[number.get(given.get("back"), -1) for given in fields],
        fixed=[given.get("fixed", False) for given in fields],
        value=[given.get("value", np.nan) for given in fields],
    )
    usual = np.where(is_angular(observations), 2 * SECOND, MU)
    sigma = np.array([given.get("sigma", default) for given, default in zip(fields, usual)])
    return Network(Points.create(ids, list(places.values()), role=role), replace(observations, sigma=sigma))


def distances(pairs):
    return [(Kind.DISTANCE, *pair) for pair in pairs]


def double_row(advance, cells, width=1000.0):
    """Kostetska and Paraniak's double row of trilateration. It runs east from the fixed corner K to the corner L."""

    def name(column, line):
        return {(0, 0): "K", (2 * cells, 0): "L"}.get((column, line), f"{column}-{line}")

    nodes = product(range(2 * cells + 1), range(3))
    places = {name(column, line): (column * advance * width / 2, line * width / 2) for column, line in nodes}
    pairs = set()
    for step in (1, 2):
        for column, line in product(range(0, 2 * cells, step), range(0, 2, step)):
            pairs |= set(combinations([name(*at) for at in product((column, column + step), (line, line + step))], 2))
    held = (Kind.AZIMUTH, "K", name(0, 2), {"fixed": True})
    return sketch(places, [*distances(sorted(pairs)), held], fixed={"K"})


def strip(systems=15, side=1000.0):
    """Kostetskaya's three rows of triangles. Its lines of points are A to D from the top, numbered from 0."""
    lines = zip("ABCD", (1, 2, 2, 1), (0, -0.5, 0, 0.5))
    places = {
        f"{line}{number}": (side * (start + number), -side * depth * np.sqrt(0.75))
        for depth, (line, more, start) in enumerate(lines)
        for number in range(systems + more)
    }
    pairs = [(a, b) for a, b in combinations(places, 2) if np.hypot(*np.subtract(places[a], places[b])) < 1.1 * side]
    held = [(Kind.AZIMUTH, *ends, {"fixed": True}) for ends in (("A0", "B0"), (f"C{systems + 1}", f"D{systems}"))]
    return sketch(places, distances(pairs) + held, fixed={"A0", f"A{systems}", "D0", f"D{systems}"})


def strip_side(side, number):
    """The ids at the ends of a side that strip_azimuths.csv names."""
    if side == "connecting":
        return f"A{(number - 1) // 2}", f"B{number // 2}"
    line = {"edge": "A", "inner": "B"}[side]
    return f"{line}{number - 1}", f"{line}{number}"


def measured(network, random=None, truth=None):
    """With values computed at `truth` (by default the points' own coordinates), and with noise if `random` is given."""
    rows = network.observations
    value = readings(rows, network.points.coordinates if truth is None else truth)
    value -= (rows.kind == Kind.DIRECTION) * (1.7 * rows.station + 2.3 * rows.set)
    if random is not None:
        noise = random.normal(size=len(rows))
        noise = np.linalg.cholesky(covariance_of(network)) @ noise if len(network.correlations) else rows.sigma * noise
        value += noise * ~rows.fixed
    return replace(network, observations=replace(rows, value=np.where(is_angular(rows), value % (2 * np.pi), value)))


def joined(*networks):
    """One network of several that share no point. Ids gain the number of their part: "0.A"."""
    rows, pairs, offset, row_offset = [], [], 0, 0
    for network in networks:
        own = network.observations
        ends = np.where(own.ends >= 0, own.ends + offset, -1)
        rows.append(replace(own, station=ends[:, 0], target=ends[:, 1], back=ends[:, 2]))
        linked = network.correlations
        pairs.append((linked.first + row_offset, linked.second + row_offset, linked.coefficient))
        offset, row_offset = offset + len(network.points), row_offset + len(own)
    columns = {
        name: np.concatenate([getattr(network.points, name) for network in networks])
        for name in ("coordinates", "role", "height_role", "sigma_plane", "sigma_height")
    }
    ids = [f"{part}.{name}" for part, network in enumerate(networks) for name in network.points.ids]
    correlations = Correlations.create(*map(np.concatenate, zip(*pairs)))
    return Network(Points.create(ids, **columns), Observations.concatenate(rows), correlations)


# The kinds on every side, and those on a third of the sides.
STYLES = {
    "levelling": ([Kind.DH], [Kind.DH]),
    "trilateration": ([Kind.DISTANCE], [Kind.DISTANCE]),
    "triangulation": ([Kind.DIRECTION], [Kind.ANGLE]),
    "plane": ([Kind.DISTANCE], [Kind.DIRECTION, Kind.ANGLE]),
    "oriented": ([Kind.DIRECTION], [Kind.DISTANCE, Kind.AZIMUTH]),
    "plane and levelling": ([Kind.DISTANCE, Kind.DH], [Kind.DIRECTION]),
    "total station": ([Kind.SLOPE, Kind.ZENITH], [Kind.DIRECTION]),
    "spatial angles": ([Kind.DIRECTION, Kind.ZENITH], []),
    "gnss": ([Kind.VECTOR_EAST], []),
    "everything": ([Kind.SLOPE, Kind.DH], [*list(Kind)[:6], Kind.VECTOR_EAST]),
}
DATUMS = ("fixed", "weighted", "free", "chosen", "one point", "held", "free and held", "positions")


def random_network(random, count, style, datum, correlated=True, origin=(0, 0)):
    """A triangulated network with noisy values, and its true coordinates. New points start centimetres off."""
    width = int(np.ceil(np.sqrt(count)))
    truth = 300 * (np.column_stack(np.divmod(np.arange(count), width)) + random.uniform(-0.3, 0.3, (count, 2)))
    truth = np.column_stack([truth + origin, random.uniform(200, 300, count)])
    triangles = Delaunay(truth[:, :2] - origin).simplices
    corners = np.vstack([np.roll(triangles, turn, axis=1) for turn in range(3)])
    sides = np.unique(np.sort(corners[:, :2]), axis=0)
    control = random.permutation(count)[:3]

    def some(rows, share):
        return rows[random.permutation(len(rows))[: int(np.ceil(share * len(rows)))]]

    parts, (everywhere, here_and_there) = [], STYLES[style]
    for kind, share in [*((kind, 1) for kind in everywhere), *((kind, 1 / 3) for kind in here_and_there)]:
        chosen = some(sides, share)
        if kind == Kind.ANGLE:
            station, target, back = some(corners, share).T
            parts.append(Observations.create(kind, station, target, back=back))
        elif kind == Kind.DIRECTION:
            both = np.vstack([chosen, chosen[:, ::-1]])
            parts += [Observations.create(kind, *both.T), Observations.create(kind, *some(both, 0.3).T, set=5)]
        elif kind == Kind.VECTOR_EAST:
            parts.append(Observations.create(np.tile(kind + np.arange(3), len(chosen)), *chosen.repeat(3, axis=0).T))
        else:
            parts.append(Observations.create(kind, *chosen.T))
    plane, height = style != "levelling", any(part.trait("height").any() for part in parts)
    if datum == "positions":
        kinds = (Kind.POSITION_EAST + np.arange(3))[[plane, plane, height]]
        parts.append(Observations.create(np.tile(kinds, 3), control.repeat(len(kinds))))
    if "held" in datum:
        for kind in [Kind.AZIMUTH, Kind.DISTANCE] * plane + [Kind.DH] * height:
            parts.append(Observations.create(kind, *sides[random.permutation(len(sides))[:2]].T, fixed=True))
    rows = Observations.concatenate(parts)
    rows = replace(
        rows,
        sigma=np.where(is_angular(rows), 2 * SECOND, 0.003) * random.uniform(0.5, 2, len(rows)),
        instrument_height=random.uniform(1.2, 1.8, len(rows)),
        target_height=random.uniform(0, 2, len(rows)),
    )

    role = np.full(count, Role.NEW)
    if datum in ("fixed", "weighted", "chosen"):
        role[control] = {"fixed": Role.FIXED, "weighted": Role.WEIGHTED, "chosen": Role.DATUM}[datum]
    elif datum in ("one point", "held"):
        role[control[0]] = Role.FIXED
    sigma = np.select([role == Role.FIXED, role == Role.WEIGHTED], [0, 0.005], 0.03)
    start = truth + sigma[:, None] * random.normal(size=truth.shape)
    start[:, [not plane, not plane, not height]] = np.nan
    points = Points.create([f"P{n}" for n in range(count)], start, role=role, sigma_plane=0.005, sigma_height=0.005)
    network = Network(points, rows, _correlations(random, rows) if correlated else Correlations.create())
    return measured(network, random, truth), truth


def _correlations(random, rows):
    """Groups of two to five rows: most at one station, and two scattered over the network."""
    free = np.flatnonzero(~rows.fixed)
    scattered, free = np.split(random.permutation(free), [8])
    groups = [*np.split(scattered, 2)]
    groups += [free[rows.station[free] == at][: random.integers(2, 6)] for at in np.unique(rows.station)[::2]]
    pairs = []
    for group in groups:
        vectors = random.normal(size=(len(group), len(group) + 3))
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        pairs += [(group[a], group[b], vectors[a] @ vectors[b]) for a, b in combinations(range(len(group)), 2)]
    return Correlations.create(*zip(*pairs))


def by_code(result):
    """The notes of a result."""
    return {note.code: note for note in result.notes}
