"""How the layers look. A style needs nothing but the layer's own fields and data."""

from __future__ import annotations

from typing import Callable, Optional

from qgis.core import QgsVectorLayer

Style = Optional[Callable[[QgsVectorLayer], None]]


def dress(layer: QgsVectorLayer, style: Style, aliases: dict[str, str]) -> None:
    for number, name in enumerate(layer.fields().names() if aliases else ()):  # a raster has none
        if aliases.get(name):
            layer.setFieldAlias(number, aliases[name])
    if style:
        style(layer)
        layer.triggerRepaint()
