"""Symbols and their colours, from the colour-blind-safe sets of Okabe and Ito, and of Tol. Sizes are in mm."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsColorRampShader,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

INK, GREY, WHITE = "#1c2430", "#76818e", "#ffffff"
BLUE, SKY, GREEN, AMBER, RED, WINE = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#882255"


def marker(shape: str, size: float, fill: str) -> QgsMarkerSymbol:
    outline = WHITE if fill == INK else INK
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "size": str(size), "color": fill, "outline_color": outline, "outline_width": "0.25"}
    )


def line(colour: str, width: float, dashes: str = "") -> QgsLineSymbol:
    """`dashes` is the length of a dash and of a gap, such as "2;1"."""
    properties = {"line_color": colour, "line_width": str(width), "capstyle": "flat"}
    if dashes:
        properties.update(use_custom_dash="1", customdash=dashes)
    return QgsLineSymbol.createSimple(properties)


def tint(colour: str, width: float, alpha: int = 30) -> QgsFillSymbol:
    """An outline, with a fill that the base map shows through."""
    symbol = QgsFillSymbol.createSimple({"outline_color": colour, "outline_width": str(width)})
    symbol.setColor(shade(colour, alpha))
    return symbol


def shade(colour: str, alpha: int = 255) -> QColor:
    result = QColor(colour)
    result.setAlpha(alpha)
    return result


def ramp(layer: QgsRasterLayer, stops: Sequence[tuple[float, str, str]]) -> QgsSingleBandPseudoColorRenderer:
    """For the first band. Each stop is a value, its colour and its label, from the lowest up."""
    low, high = stops[0][0], stops[-1][0]
    colours, shader = QgsColorRampShader(low, high), QgsRasterShader(low, high)
    colours.setColorRampItemList([colours.ColorRampItem(at, QColor(colour), label) for at, colour, label in stops])
    shader.setRasterShaderFunction(colours)
    return QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
