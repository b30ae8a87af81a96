"""What a result comes to, in plain words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....core import Result, Status, Verdict
from ....core.adjustment.snooping import error_text
from ....core.arrays import FloatArray, IntArray
from ....core.i18n import tr
from ....core.messages import listed
from ....core.network.instrument import ARC_SECOND, MILLIMETRE
from ...figures import fixed, grouped, millimetres, ratio
from ..page import Finding, Tone

UNCHECKED = 0.01  # a redundancy number below which an observation has no check to speak of


def judge(result: Result) -> tuple[Tone, str, list[Finding]]:
    """The tone is GOOD only if some test was passed and nothing calls for a look."""
    findings = [
        *_undetermined(result),
        *_tolerances(result),
        *_weakest_points(result),
        *_weakest_sides(result),
        *_global_test(result),
        *_outliers(result),
        *_checks(result),
    ]
    test, doubtful = result.global_test, any(finding.tone in (Tone.WARN, Tone.BAD) for finding in findings)
    if result.points.undetermined.any():
        tone, headline = Tone.BAD, tr("Some points are not determined")
    elif result.passed is False:
        tone, headline = Tone.BAD, tr("The network fails the tolerances")
    elif test and (result.sigma0 or 0) > test.upper:
        tone, headline = Tone.BAD, tr("The measurements disagree more than their sigmas allow")
    elif (result.observations.status == Status.REMOVED).any():
        tone, headline = Tone.WARN, tr("Outliers were removed: check them before using the result")
    elif result.observations.outlier.any():
        tone, headline = Tone.WARN, tr("Check the suspected outliers before using the result")
    elif result.passed and doubtful:
        tone, headline = Tone.WARN, tr("The network meets the tolerances, with reservations")
    elif result.passed:
        tone, headline = Tone.GOOD, tr("The network meets the tolerances")
    elif test and not test.passed:
        tone, headline = Tone.WARN, tr("The measurements agree better than their sigmas predict")
    elif doubtful:
        tone, headline = Tone.WARN, tr("All points are determined, with reservations")
    elif test:
        tone, headline = Tone.GOOD, tr("The adjustment passes its tests")
    else:
        tone, headline = Tone.INFO, tr("All points are determined; no tolerances judge them")
    return tone, headline, findings


def _undetermined(result: Result) -> Iterator[Finding]:
    names = result.points.ids[result.points.undetermined]
    if len(names):
        text = tr("{names}. The notes say what each lacks.").format(names=listed(names, len(names)))
        yield Finding(Tone.BAD, tr("Not determined"), text)


def idle_tolerances(result: Result) -> list[str]:
    """Those that are set, and have nothing to judge."""
    return [text for _, _, rules in _rules(result) for limit, figures, text in rules if limit and _none(figures)]


def _none(figures: FloatArray) -> bool:
    """A fixed point's zero is no figure to judge."""
    return not (figures > 0).any()


def _rules(result: Result) -> list[tuple[str, IntArray, list[tuple[float, FloatArray, str]]]]:
    """Each table's name and verdicts, and its tolerances: the limit, the figures that it judges, and its wording."""
    limits, points, sides, rows = result.options.tolerances, result.points, result.sides, result.observations

    def rule(limit: float, unit: float, figures: FloatArray, text: str) -> tuple[float, FloatArray, str]:
        return limit, figures, text.format(limit=grouped(limit / unit))

    of_points = [
        rule(limits.position, MILLIMETRE, points.sd_position, tr("position error ≤ {limit} mm")),
        rule(limits.height, MILLIMETRE, points.sd_height, tr("height error ≤ {limit} mm")),
    ]
    of_sides = [
        rule(limits.relative, 1, sides.sd_length, tr("1:{limit} or better")),
        rule(limits.azimuth, ARC_SECOND, sides.sd_azimuth, tr("azimuth error ≤ {limit}″")),
    ]
    of_rows = [rule(limits.redundancy, 1, rows.verdict.astype(float), tr("redundancy ≥ {limit}"))]
    return [
        (tr("Points"), points.verdict, of_points),
        (tr("Sides"), sides.verdict, of_sides),
        (tr("Observations"), rows.verdict, of_rows),
    ]


def _tolerances(result: Result) -> Iterator[Finding]:
    for topic, verdict, rules in _rules(result):
        failed, judged = int((verdict == Verdict.FAIL).sum()), np.count_nonzero(verdict)
        if rule := ", ".join(text for limit, figures, text in rules if limit and not _none(figures)):
            tone, text = Tone.GOOD, tr("all {judged} within tolerance ({rule})")
            if failed:
                tone, text = Tone.BAD, tr("{failed} of {judged} out of tolerance ({rule})")
            yield Finding(tone, topic, text.format(failed=grouped(failed), judged=grouped(judged), rule=rule))
        if rule := ", ".join(text for limit, figures, text in rules if limit and _none(figures)):
            text = tr("the tolerance ({rule}) applies to nothing in this network")
            yield Finding(Tone.WARN, topic, text.format(rule=rule))


def _weakest_points(result: Result) -> Iterator[Finding]:
    points = result.points
    if (points.sd_position > 0).any():
        row = np.nanargmax(points.sd_position)
        major, minor = points.ellipses[row, :2] * result.ellipse_factor
        text = tr("{id} has a position error of {error} mm (1σ); {percent:g} % semi-axes {major} and {minor} mm")
        text = text.format(
            id=points.ids[row],
            error=millimetres(points.sd_position[row]),
            percent=100 * result.options.confidence,
            major=millimetres(major),
            minor=millimetres(minor),
        )
        yield Finding(Tone.INFO, tr("Weakest point"), text)
    if (points.sd_height > 0).any():
        row = np.nanargmax(points.sd_height)
        text = tr("{id} has a height error of {error} mm (1σ)")
        yield Finding(
            Tone.INFO, tr("Weakest height"), text.format(id=points.ids[row], error=millimetres(points.sd_height[row]))
        )


def _weakest_sides(result: Result) -> Iterator[Finding]:
    sides, side = result.sides, result.sides.weakest()
    if side:
        text = tr("{side.from_id} – {side.to_id}, {ratio} ({error} mm in {side.length:.1f} m)")
        text = text.format(side=side, ratio=ratio(side.relative), error=millimetres(side.sd_length))
        yield Finding(Tone.INFO, tr("Weakest side"), text)
    elif (sides.sd_dh > 0).any():
        row = np.nanargmax(sides.sd_dh)
        text = tr("{start} – {end}, error of the height difference {error} mm")
        text = text.format(start=sides.from_ids[row], end=sides.to_ids[row], error=millimetres(sides.sd_dh[row]))
        yield Finding(Tone.INFO, tr("Weakest side"), text)


def _global_test(result: Result) -> Iterator[Finding]:
    test, sigma0 = result.global_test, result.sigma0
    if test is None or sigma0 is None:
        return
    if test.passed:
        tone, text = Tone.GOOD, tr("passed. The residuals are as large as the sigmas predict {figures}.")
    elif sigma0 > test.upper:
        tone = Tone.BAD
        text = tr(
            "failed, too high {figures}. Look for a mistake in the measurements or the control points; if there is "
            "none, the sigmas are too optimistic."
        )
    else:
        tone = Tone.WARN
        text = tr(
            "failed, too low {figures}. This is no sign of a mistake: the sigmas are too pessimistic, or "
            "the values were adjusted before."
        )
        if result.a_posteriori:
            text += " " + tr("The errors reported here are scaled down by that ratio.")
    figures = tr("(sigma ratio {sigma0:.2f}, expected {test.lower:.2f} to {test.upper:.2f})")
    yield Finding(tone, tr("Global test"), text.format(figures=figures.format(sigma0=sigma0, test=test)))


def _outliers(result: Result) -> Iterator[Finding]:
    rows = result.observations
    removed, sizes = rows.status == Status.REMOVED, np.nan_to_num(np.abs(rows.w))
    tested, count = int(np.isfinite(rows.w).sum()), int((rows.outlier & ~removed).sum())
    if removed.any():
        worst = int((sizes * removed).argmax())
        text = tr("{count}. The worst is {what}, off by {size}.")
        size = error_text(rows.blunder[worst], result.network.observations.trait("angular")[worst])
        yield Finding(
            Tone.WARN, tr("Removed"), text.format(count=removed.sum(), what=result.network.describe(worst), size=size)
        )
    if count:
        worst = int((sizes * ~removed).argmax())
        text = tr("{count} suspected. Check the worst first, as one mistake taints its neighbours: {what}, w = {w}.")
        text = text.format(count=grouped(count), what=result.network.describe(worst), w=fixed(rows.w[worst], 1, True))
        by_chance = round(tested * result.options.significance)
        if by_chance:
            text += " " + tr("Chance alone would flag about {count}.").format(count=grouped(by_chance))
        yield Finding(Tone.WARN, tr("Outliers"), text)
    elif tested and not removed.any():
        text = tr("none found (no |w| above {limit:.2f})").format(limit=result.critical_w)
        if result.options.outlier_test == "tau":
            text = tr("none found (no |τ| above {limit:.2f})").format(limit=result.critical_tau)
        yield Finding(Tone.GOOD, tr("Outliers"), text)


def _checks(result: Result) -> Iterator[Finding]:
    used = result.observations.status == Status.USED
    unchecked = int((result.observations.redundancy[used] < UNCHECKED).sum())
    if unchecked:
        text = tr("{count} of {total} observations; a mistake in them would go unseen")
        text = text.format(count=grouped(unchecked), total=grouped(int(used.sum())))
        yield Finding(Tone.INFO if result.dof else Tone.WARN, tr("Unchecked"), text)
    warnings = sum(note.warning for note in result.notes)
    if warnings:
        yield Finding(Tone.WARN, tr("Warnings"), tr("{count}, see the notes").format(count=warnings))
