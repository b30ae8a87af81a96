"""One solution with its cofactors, and the tests of single observations that they allow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri, stdtrit

from ..arrays import BoolArray, FloatArray, IntArray
from ..progress import Progress, stage
from .normal import Cofactors
from .options import Options
from .problem import Problem
from .reliability import Reliability, assess
from .results import Status
from .solver import Solution, solve

_LEAST_SIGMA = 0.01  # a smaller sigma ratio is rounding, and no yardstick for τ


@dataclass(frozen=True, eq=False)
class Fit:
    """Arrays by row cover the rows in use; `rows` are their places in the problem."""

    solution: Solution
    cofactors: Cofactors
    reliability: Reliability
    rows: IntArray
    inflation: FloatArray
    removed: BoolArray

    @property
    def dof(self) -> int:
        return self.solution.dof - int(self.removed.sum())

    @property
    def muted(self) -> BoolArray:
        """Removed, or left with no weight to speak of."""
        return self.inflation > 10

    @cached_property
    def misfit(self) -> float:
        """vᵀPv."""
        whitened = (self.solution.weights.whitening @ self.solution.residual)[~self.solution.held & ~self.removed]
        return float(whitened @ whitened)

    @cached_property
    def blunder(self) -> FloatArray:
        """Measured, minus what the other rows predict."""
        return -self.reliability.weighted_residual / self.reliability.checked

    @cached_property
    def sd_blunder(self) -> FloatArray:
        """With the row's own sigma as it was given, however much its weight has been lowered."""
        checked, absorbed = self.reliability.checked, self.reliability.absorbed
        return np.sqrt((absorbed / checked + self.inflation**-2) / (checked + absorbed))

    @property
    def w(self) -> FloatArray:
        return -self.blunder / self.sd_blunder

    @property
    def tau(self) -> FloatArray:
        """w over the sigma ratio; for a removed row, over the ratio that there would be with it."""
        return studentised(self.w, self.misfit + self.removed * self.w**2, self.dof + self.removed)

    def outliers(self, options: Options) -> BoolArray:
        if options.outlier_test == "w":
            return np.abs(self.w) > critical_w(options)
        return np.abs(self.tau) > np.where(
            self.removed, critical_tau(options, self.dof + 1), critical_tau(options, self.dof)
        )

    def echo(self, row: int) -> FloatArray:
        """One column of P·Qᵥ·P: what an error of -1 in the row adds to each weighted residual."""
        whitening = self.solution.weights.whitening
        error = whitening @ (np.arange(len(self.rows)) == row).astype(float) * ~self.solution.held
        fitted = whitening @ (self.solution.derivatives @ self.solution.normal.correction(error))
        return whitening.T @ (error - fitted)


def fit(problem: Problem, pairs: IntArray, progress: Progress, rough: bool = False) -> Fit:
    """The problem's coordinates become the solution's, so that the next fit starts from them."""
    solution = solve(problem, stage(progress, 0, 0.65), pairs, rough)
    problem.coordinates = solution.coordinates
    cofactors = solution.normal.cofactors(solution.fit, stage(progress, 0.65, 0.88))
    reliability = assess(solution, cofactors, stage(progress, 0.88, 1))
    rows = np.flatnonzero(problem.used)
    return Fit(solution, cofactors, reliability, rows, problem.inflation[rows], problem.status[rows] == Status.REMOVED)


def studentised(w: FloatArray, misfit: float | FloatArray, dof: int | IntArray) -> FloatArray:
    return w / np.sqrt(np.maximum(misfit / np.maximum(dof, 1), _LEAST_SIGMA**2))


def critical_w(options: Options) -> float:
    return float(ndtri(1 - options.significance / 2))


def critical_tau(options: Options, dof: int) -> float:
    """Pope's distribution. With one degree of freedom every τ is 1, and nothing can be tested."""
    if dof < 2:
        return np.inf
    student = stdtrit(dof - 1, 1 - options.significance / 2)
    return float(student * np.sqrt(dof / (dof - 1 + student**2)))
