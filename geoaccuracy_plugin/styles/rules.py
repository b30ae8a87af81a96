"""Renderers and labels from expressions, in which {name} is a field, or NULL if the layer lacks it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from qgis.core import (
    QgsAggregateCalculator,
    QgsExpression,
    QgsFeatureRequest,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from .symbols import INK, WHITE

_CROWD = 5000  # features
_DEGREE = 111_000  # metres


class Rule(NamedTuple):
    label: str
    condition: str
    symbol: QgsSymbol


def classify(layer: QgsVectorLayer, rules: Sequence[Rule], *, keep_unused: bool = False) -> None:
    """A feature takes the first rule that it meets, and earlier rules lie on top. The last should be TRUE."""
    if not layer.isSpatial():
        return
    root = QgsRuleBasedRenderer.Rule(None)
    earlier: list[str] = []
    for number, (title, condition, symbol) in enumerate(rules):
        met = f"coalesce({_filled(layer, condition)}, FALSE)"
        expression = " AND NOT ".join([met, *earlier])
        if keep_unused or may_occur(layer, expression) or (number == len(rules) - 1 and not earlier):
            symbol.symbolLayer(0).setRenderingPass(len(rules) - number)
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=expression, label=title))
            earlier.append(met)
    layer.setRenderer(QgsRuleBasedRenderer(root))


def label(layer: QgsVectorLayer, text: str, *, colour: str = INK, urgent: str = "FALSE", rank: int = 5) -> None:
    """Labels with a halo. Where room is short, those that meet `urgent` win, then those of higher `rank`."""
    if not layer.isSpatial():
        return
    look = QgsTextFormat()
    look.setSize(8)
    look.setColor(QColor(colour))
    look.buffer().setEnabled(True)
    look.buffer().setSize(0.7)
    look.buffer().setColor(QColor(WHITE))
    settings = QgsPalLayerSettings()
    settings.setFormat(look)
    settings.obstacleSettings().setIsObstacle(False)
    settings.fieldName, settings.isExpression = _filled(layer, text), True
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement, settings.dist = QgsPalLayerSettings.Placement.Line, 1.0
    else:
        # Always in one place, so that a result's label takes the place of its input's and no name stands twice.
        settings.placement, settings.xOffset, settings.yOffset = QgsPalLayerSettings.Placement.OverPoint, 1.5, -1.0
        above_right = QgsProperty.fromValue(2)
        settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.OffsetQuad, above_right)
    priority = QgsProperty.fromExpression(f"if({_filled(layer, urgent)}, 10, {rank})")
    settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.Priority, priority)
    if layer.featureCount() > _CROWD:
        # Placing them all would stall the map, so they appear once neighbours are some millimetres apart.
        size = max(layer.extent().width(), layer.extent().height()) * (_DEGREE if layer.crs().isGeographic() else 1)
        settings.scaleVisibility, settings.minimumScale = True, size / layer.featureCount() ** 0.5 / 0.004
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def extreme(layer: QgsVectorLayer, name: str, *, least: bool = False) -> float | None:
    """A numeric field's largest or least value, if it has any."""
    index, kinds = layer.fields().lookupField(name), QgsAggregateCalculator.Aggregate
    if index < 0:
        return None
    if layer.storageType() == "GPKG":  # its own SQL is quick, while a memory layer would scan every field
        value = layer.minimumValue(index) if least else layer.maximumValue(index)
    else:
        value = layer.aggregate(kinds.Min if least else kinds.Max, layer.fields()[index].name())[0]
    return float(value) if isinstance(value, (int, float)) and math.isfinite(value) else None


def _filled(layer: QgsVectorLayer, template: str) -> str:
    def field(match: re.Match[str]) -> str:
        index = layer.fields().lookupField(match[1])
        return QgsExpression.quotedColumnRef(layer.fields()[index].name()) if index >= 0 else "NULL"

    return re.sub(r"\{(\w+)\}", field, template)


def may_occur(layer: QgsVectorLayer, condition: str) -> bool:
    """A large layer is not searched, which would stall QGIS."""
    return bool(layer.featureCount() > _CROWD) or occurs(layer, condition)


def occurs(layer: QgsVectorLayer, condition: str) -> bool:
    request = QgsFeatureRequest().setFilterExpression(_filled(layer, condition)).setLimit(1)
    return bool(list(layer.getFeatures(request)))
