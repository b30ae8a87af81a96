"""Simulated planning cases, and their true optimum by trying every plan with dense algebra of its own."""

from itertools import combinations, product

import numpy as np

from geoaccuracy.core import Kind, Points, Role

from .networks import SECOND


def scattered(seed, count, fixed=2):
    places = np.random.default_rng(seed).uniform(0, 1000, (count, 2))
    points = Points.create(
        [f"P{n}" for n in range(count)], places, role=np.where(np.arange(count) < fixed, Role.FIXED, Role.NEW)
    )
    return points, np.array(list(combinations(range(count), 2)))


def optimum(points, sights, kinds, most, costs, limits):
    """With the default instrument and two fixed points or more. Infinite if no plan passes."""
    places, count = points.coordinates[:, :2], len(points)
    free = np.flatnonzero(np.repeat(points.role != Role.FIXED, 2))
    rows = [
        (Kind.DISTANCE, a, b) for a, b in sights if Kind.DISTANCE in kinds and (points.role[[a, b]] != Role.FIXED).any()
    ]
    rows += [(Kind.DIRECTION, *ends) for a, b in sights for ends in ((a, b), (b, a)) if Kind.DIRECTION in kinds]
    design, weight = np.zeros((len(rows), 3 * count)), np.zeros((len(rows), most + 1))
    root = np.sqrt(np.arange(1, most + 1))
    for row, (kind, a, b) in enumerate(rows):
        offset = places[b] - places[a]
        length = np.hypot(*offset)
        if kind == Kind.DISTANCE:
            slope, variance = offset / length, (0.002 / root + 2e-6 * length) ** 2 + 2e-6
        else:
            slope, variance = offset[::-1] * [1, -1] / length**2, (2 * SECOND / root) ** 2 + 2e-6 / length**2
            design[row, 2 * count + a] = -1
        design[row, 2 * a : 2 * a + 2], design[row, 2 * b : 2 * b + 2], weight[row, 1:] = -slope, slope, 1 / variance
    design = design[:, [*free, *range(2 * count, 3 * count)]]
    plans = np.indices((most + 1,) * len(rows), np.int8).reshape(len(rows), -1).T
    set_ups = np.full(len(plans), count)
    for occupied in product((False, True), repeat=count):
        barred = [not (occupied[a] or (kind == Kind.DISTANCE and occupied[b])) for kind, a, b in rows]
        set_ups = np.where(plans[:, barred].any(axis=1), set_ups, np.minimum(set_ups, sum(occupied)))
    cost = costs.set_up * set_ups + plans @ np.array(
        [costs.distance if k == Kind.DISTANCE else costs.direction for k, _, _ in rows]
    )
    order = np.argsort(cost)
    for chunk in np.array_split(order, len(order) // 2000 + 1):
        weights = weight[np.arange(len(rows)), plans[chunk]]
        normal = (design.T * weights[:, None, :]) @ design + 1e-4 * np.eye(design.shape[1])
        inverse = np.linalg.inv(normal)
        position = np.einsum("pii->pi", inverse)[:, : len(free)].reshape(len(chunk), -1, 2).sum(axis=2)
        redundancy = 1 - weights * ((design @ inverse) * design).sum(axis=2)
        good = (position.max(axis=1) <= limits.position**2) & (redundancy.min(axis=1) >= limits.redundancy)
        if good.any():
            return cost[chunk][good].min()
    return np.inf
