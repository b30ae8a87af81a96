"""The solver of starting coordinates, on the path that large systems take."""

import numpy as np
import pytest
from scipy import sparse

from geoaccuracy.core import Role, adjust
from geoaccuracy.core.sparse import definite
from geoaccuracy.scripts.benchmark.networks import free_with_directions, unplaced


@pytest.fixture(autouse=True)
def all_are_large(monkeypatch):
    monkeypatch.setattr(definite, "_QUICK", 0)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("size", [1, 40, 400])
def test_it_equals_a_dense_solution(size, placed):
    random = np.random.default_rng(size)
    design = sparse.random(3 * size, size, min(3 / size, 1), random_state=size)
    matrix, right = design.T @ design + 0.01 * sparse.identity(size), random.normal(size=size)
    found = definite.solve_definite(matrix, right, random.normal(size=(size, 2)) if placed else None)
    assert found == pytest.approx(np.linalg.solve(matrix.toarray(), right), rel=1e-9, abs=1e-9)


def test_a_network_with_no_starting_coordinates_ends_where_it_does_with_them():
    network = free_with_directions(20, 30)
    network.points.role[:2] = Role.FIXED
    found, expected = (adjust(each).points.coordinates[:, :2] for each in (unplaced(network), network))
    assert found == pytest.approx(expected, rel=0, abs=1e-5)
