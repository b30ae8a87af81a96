"""Data snooping (Baarda): the worst observation leaves, and the rest are tested again."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import FloatArray, IntArray
from ..i18n import tr
from ..messages import Note, listed
from ..progress import Progress, round_stage, stage
from .fit import Fit, critical_tau, critical_w, fit, studentised
from .options import Options
from .problem import Problem
from .results import Status
from .robust import guiltiest, keep_soft

_LINEAR = 300  # up to this w, a removal moves the points too little to need a new solution
_UPDATES = 50  # removals between solutions
_ALIKE = 3.84  # χ²(1) at 95 %: two explanations whose vᵀPv differ by less are equally good


def snoop(
    problem: Problem, current: Fit, options: Options, pairs: IntArray, progress: Progress, only_gross: bool = False
) -> Fit:
    """Rows that the screening left soft go first. A row that fits once its neighbours are gone comes back, once."""
    returned = np.zeros(len(problem.status), bool)
    most, number = max(10, (current.dof + current.removed.sum()) // 4), 0
    while True:
        report = round_stage(progress, number, 0.85)
        room, size = most - current.removed.sum(), np.nan_to_num(np.abs(current.w))
        innocent = current.removed & ~current.outliers(options) & ~returned[current.rows]
        if ((current.inflation > 1) & ~current.removed).any():
            gross = keep_soft(problem, current.solution.residual)
            if gross.any() and room > 0:
                order = np.argsort(-size)
                suspects = current.rows[order[(current.outliers(options) & ~current.removed)[order]]]
                problem.remove(guiltiest(problem, current.rows[np.argmax(size * gross)], suspects, stage(report, 0, 0)))
            else:
                problem.soften(np.ones(len(size)))
        elif (
            not only_gross and room > 0 and (worst := list(_worst_rows(current, options, min(room, _UPDATES), report)))
        ):
            problem.remove(current.rows[worst])
        elif innocent.any() and not only_gross:
            row = current.rows[np.where(innocent, size, np.inf).argmin()]
            problem.status[row], problem.inflation[row], returned[row] = Status.USED, 1, True
        else:
            return current
        rough = bool((problem.inflation[problem.status == Status.USED] > 1).any())
        current, number = fit(problem, pairs, report, rough), number + 1


def _worst_rows(current: Fit, options: Options, most: int, progress: Progress) -> Iterator[int]:
    """In the order of their removal. Each one changes P·Qᵥ·P by a matrix of rank one, which spares a solution."""
    weighted = current.reliability.weighted_residual.copy()
    checked = np.where(current.removed, np.nan, current.reliability.checked)
    least = 1e-6 * (checked + current.reliability.absorbed)
    misfit, updates = current.misfit, np.empty((0, len(checked)))
    for dof in range(current.dof, max(current.dof - most, 0), -1):
        progress(0)
        w = np.nan_to_num(weighted / np.sqrt(checked))
        row = int(np.abs(w).argmax())
        if options.outlier_test == "w":
            suspect = abs(w[row]) > critical_w(options)
        else:
            suspect = abs(studentised(w, misfit, dof)[row]) > critical_tau(options, dof)
        if not suspect:
            return
        yield row
        if abs(w[row]) > _LINEAR:
            return
        update = (current.echo(row) - updates.T @ updates[:, row]) / np.sqrt(checked[row])
        updates = np.vstack([updates, update])
        weighted -= update * w[row]
        checked -= update**2
        checked[~(checked > least)] = checked[row] = np.nan
        misfit -= w[row] ** 2


def removal_notes(problem: Problem, final: Fit, options: Options, progress: Progress) -> Iterator[Note]:
    network = final.solution.network
    removed = np.flatnonzero(final.removed)
    removed = removed[np.argsort(-np.abs(final.w[removed]))]
    if len(removed):
        angular = network.observations.trait("angular")
        details = tuple(
            f"{network.describe(row)}: {error_text(final.blunder[row], angular[row])} "
            f"± {error_text(final.sd_blunder[row], angular[row], '')}"
            for row in removed
        )
        yield Note(
            "removed", tr("These observations are removed as outliers. Each is too large by the amount shown."), details
        )
    worst = np.argsort(-np.nan_to_num(np.abs(final.w)))
    # While a mistake is in the solution, only the worst of the rows that it taints is a true suspect.
    suspects = worst[final.muted[worst]] if final.muted.any() else worst[final.outliers(options)[worst]][:1]
    twins = []
    for row in suspects[:_UPDATES]:
        progress(1)
        others = _inseparable(final, row, options)
        if len(others):
            text = tr("{suspect}, or as well: {others}")
            twins.append(
                text.format(suspect=network.describe(row), others=listed(map(network.describe, others), len(others)))
            )
    if twins:
        message = tr(
            "These suspects cannot be told apart: a mistake in either explains the residuals. "
            "Check or measure them all."
        )
        yield Note("inseparable", message, tuple(twins))
    if options.remove_outliers and (final.outliers(options) & ~final.removed).any():
        message = tr(
            "The removal stopped at a quarter of the degrees of freedom. So many outliers point to sigmas that are too "
            "optimistic, or to wrong control points: try the τ test, or variance components."
        )
        yield Note("too_many_outliers", message)


def error_text(size: float, angular: bool, sign: str = "+") -> str:
    if not angular:
        if abs(size) >= 1:
            return tr("{size} m").format(size=f"{size:{sign}.3f}")
        return tr("{size} mm").format(size=f"{1000 * size:{sign}.1f}")
    degrees = np.degrees(size)
    return f"{degrees:{sign}.4f}°" if abs(degrees) > 0.1 else f"{3600 * degrees:{sign}.1f}″"


def _inseparable(final: Fit, row: int, options: Options) -> IntArray:
    """The rows whose removal, in place of this one's, would lower vᵀPv by about as much."""
    w: FloatArray = final.w
    if final.muted[row]:  # put it back first
        link = final.echo(row) / final.reliability.checked[row] / final.sd_blunder[row]
        checked = np.nan_to_num(final.reliability.checked) + link**2
        weighted = np.where(np.isnan(w), 0, final.reliability.weighted_residual) + link * w[row]
        seen = checked > 1e-6 * final.reliability.absorbed
        w = np.where(seen & ~final.solution.held, weighted, 0) / np.sqrt(np.where(seen, checked, 1))
        correlation = link / np.sqrt(np.where(seen, checked, np.inf))
    else:
        correlation = final.echo(row) / np.sqrt(final.reliability.checked * final.reliability.checked[row])
    yardstick = max(final.misfit / max(final.dof, 1), 1e-4) if options.outlier_test == "tau" and final.muted[row] else 1
    rivals = (final.w[row] ** 2 * (1 - 1e-9) - w**2 < _ALIKE * yardstick) & (np.abs(correlation) > 0.5) & ~final.muted
    return np.flatnonzero(rivals & (np.arange(len(w)) != row))
