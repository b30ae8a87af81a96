"""A DEM as a pale topographic base."""

from __future__ import annotations

from qgis.core import QgsRasterContourRenderer, QgsRasterLayer

from .symbols import line, ramp

_BROWN = "#c2a381"
_TINTS = ("#e2efda", "#faf7e6", "#ecd9bd")


def contours(layer: QgsRasterLayer) -> None:
    renderer = QgsRasterContourRenderer(layer.dataProvider())
    renderer.setContourInterval(5)
    renderer.setContourIndexInterval(25)
    renderer.setContourSymbol(line(_BROWN, 0.1))
    renderer.setContourIndexSymbol(line(_BROWN, 0.3))
    layer.setRenderer(renderer)


def tints(layer: QgsRasterLayer) -> None:
    found = layer.dataProvider().bandStatistics(1)
    low, high = round(found.minimumValue), round(found.maximumValue)
    renderer = ramp(layer, [(at, tint, f"{at:g}") for at, tint in zip((low, (low + high) / 2, high), _TINTS)])
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)
