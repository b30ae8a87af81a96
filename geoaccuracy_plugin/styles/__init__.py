"""How the layers look. A style needs nothing but the layer's own fields and data."""

from __future__ import annotations

from typing import Callable, Union

from qgis.core import QgsVectorLayer

from . import inputs, results

Style = Union[str, Callable[[QgsVectorLayer], None]]  # one of those below by its name, or any other
_STYLES = {
    "points": results.points,
    "ellipses": results.ellipses,
    "sides": results.sides,
    "observations": results.observations,
    "misclosures": results.misclosures,
    "input_points": inputs.points,
    "input_observations": inputs.observations,
}


def apply_style(layer: QgsVectorLayer, style: Style) -> None:
    (style if callable(style) else _STYLES[style])(layer)
    layer.triggerRepaint()


def dress(layer: QgsVectorLayer, style: Style, aliases: dict[str, str]) -> None:
    for number, name in enumerate(layer.fields().names() if aliases else ()):  # a raster has none
        if aliases.get(name):
            layer.setFieldAlias(number, aliases[name])
    if style:
        apply_style(layer, style)
