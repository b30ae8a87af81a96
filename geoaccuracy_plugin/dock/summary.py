"""The verdict and the weakest places, in a few lines."""

from __future__ import annotations

from html import escape

from ...core import Result, Verdict
from ...core.i18n import tr
from ..figures import millimetres, ratio
from ..report.network.verdict import idle_tolerances
from ..styles.symbols import AMBER, BLUE, GREEN, GREY, RED
from .sketch import Sketch


def summary(sketch: Sketch, stale: bool) -> tuple[str, str]:
    """A colour, and HTML with links to "point", "side", "notes" and "settings"."""
    if stale:
        return GREY, f"<b>{tr('Computing…')}</b>"
    result = sketch.result
    if result is None:
        colour, lines = GREY, [escape(sketch.obstacle).replace("\n", "<br>")]
    else:
        colour, headline = _verdict(result, bool(sketch.faults))
        lines = [f"<b>{headline}</b>", *_weakest(result)]
        if count := int(result.points.undetermined.sum()):
            lines.append(tr("Points not yet determined: {count}").format(count=count))
        if result.defect:
            lines.append(_link("notes", tr("Free network: the control does not fix its datum")))
        if not result.dof:
            lines.append(tr("No observation is checked by another"))
    if sketch.faults:
        lines.append(
            _link("notes", tr("Faults, whose features are left out: {count}").format(count=len(sketch.faults)))
        )
    return colour, "<br>".join(lines)


def _link(target: str, text: str) -> str:
    return f'<a href="{target}">{escape(text)}</a>'


def _verdict(result: Result, faulty: bool) -> tuple[str, str]:
    if result.passed is None:
        return BLUE, tr("No tolerance applies.") + " " + _link("settings", tr("Set one"))
    if result.passed and not result.points.undetermined.any():
        if idle := idle_tolerances(result):
            return AMBER, escape(tr("Nothing to judge by {rules}; the rest passes").format(rules=", ".join(idle)))
        return (AMBER, tr("What can be read meets the tolerances")) if faulty else (GREEN, tr("Meets the tolerances"))
    counts = (
        (tr("points: {count}"), result.points.verdict[~result.points.undetermined]),
        (tr("sides: {count}"), result.sides.verdict),
        (tr("observations: {count}"), result.observations.verdict),
    )
    failing = [text.format(count=count) for text, verdict in counts if (count := (verdict == Verdict.FAIL).sum())]
    if not failing:
        return AMBER, tr("Unfinished: the rest meets the tolerances")
    return RED, tr("Out of tolerance ({what})").format(what=", ".join(failing))


def _weakest(result: Result) -> list[str]:
    lines, points = [], result.points
    if (name := points.weakest()) is not None:
        row = points.index(name)
        plane = points.sd_position[row] > 0
        text = tr("Weakest point: {id}, ±{error} mm") if plane else tr("Weakest point: {id}, ±{error} mm in height")
        error = (points.sd_position if plane else points.sd_height)[row]
        lines.append(text.format(id=_link("point", name), error=millimetres(error)))
    if side := result.sides.weakest():
        link = _link("side", f"{side.from_id} – {side.to_id}")
        lines.append(tr("Weakest side: {side}, {ratio}").format(side=link, ratio=ratio(side.relative)))
    return lines
