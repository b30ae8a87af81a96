"""The order in which an adjustment screens, snoops and reweighs, as its options ask."""

from __future__ import annotations

from dataclasses import replace

from ..arrays import IntArray
from ..i18n import tr
from ..messages import GeoAccuracyError, Note
from ..progress import Progress, stage
from .fit import Fit, fit
from .options import Options
from .problem import Problem
from .refusals import NoConvergence
from .results import Status
from .robust import gross_rows, robust_fit, screen
from .snooping import snoop
from .variance import reweigh

_BLATANT = 1e-9  # |w| above 6


def best_fit(problem: Problem, options: Options, pairs: IntArray, progress: Progress) -> Fit:
    if not problem.measured:
        return fit(problem, pairs, progress)
    if options.remove_outliers or options.robust:
        softened = screen(problem, stage(progress, 0, 0.1))
        current = fit(problem, pairs, stage(progress, 0.1, 0.3), rough=softened)
    else:
        current = _plain_fit(problem, options, pairs, stage(progress, 0, 0.3 if options.variance_components else 1))
    # Outliers spoil the variance components, and wrong sigmas spoil the tests: with both, each is done twice.
    turns = 2 if options.variance_components and (options.remove_outliers or options.robust) else 1
    for turn in range(turns):
        report = stage(progress, 0.3 + 0.7 * turn / turns, 0.3 + 0.7 * (turn + 1) / turns)
        if options.remove_outliers:
            current = snoop(problem, current, options, pairs, stage(report, 0, 0.5))
        if options.robust and not options.remove_outliers:
            blatant = replace(options, outlier_test="w", significance=_BLATANT)
            current = snoop(problem, current, blatant, pairs, stage(report, 0, 0.5))
            problem.status[problem.status == Status.REMOVED] = Status.USED
        if options.robust:
            current = robust_fit(problem, current, pairs, stage(report, 0.5, 0.75))
        if options.variance_components:
            current = reweigh(problem, current, pairs, stage(report, 0.75, 1))
    return current


def _plain_fit(problem: Problem, options: Options, pairs: IntArray, progress: Progress) -> Fit:
    """Every row stays if a solution can be had with it. A gross mistake is named either way."""
    spare = problem.copy()
    try:
        current = fit(problem, pairs, stage(progress, 0, 0.9))
    except NoConvergence as failure:
        rescued = _without_gross(spare, options, pairs, stage(progress, 0.9, 1))
        if rescued is None:
            raise failure from None
        vars(problem).update(vars(spare))
        message = tr("The adjustment does not converge with all observations, so the grossly wrong ones are removed.")
        problem.notes.append(Note("rescued", message))
        return rescued
    if gross_rows(problem, current.solution.residual).any() or len(problem.lacks) > len(spare.lacks):
        rescued = _without_gross(spare, options, pairs, stage(progress, 0.9, 1))
        if rescued is not None:
            message = tr(
                "These observations are grossly wrong, and distort the whole result. Check their names and values, or "
                "turn on the removal of outliers."
            )
            problem.notes.append(Note("gross", message, rescued.solution.network.describe_all(rescued.removed)))
    return current


def _without_gross(problem: Problem, options: Options, pairs: IntArray, progress: Progress) -> Fit | None:
    """None unless a few gross rows are all that is wrong."""
    try:
        if not screen(problem, stage(progress, 0, 0.5)):
            return None
        first = fit(problem, pairs, stage(progress, 0.5, 0.6), rough=True)
        found = snoop(problem, first, options, pairs, stage(progress, 0.6, 1), only_gross=True)
    except GeoAccuracyError:
        return None
    return found if found.removed.any() and not gross_rows(problem, found.solution.residual).any() else None
