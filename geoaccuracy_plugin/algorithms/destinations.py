"""Outputs are checked before any work, so that a run neither destroys an input nor fails half-way through writing."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
)

from ...core import GeoAccuracyError
from ...core.i18n import tr
from ..layers.source import Place, place_of


def input_layer(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: QgsProcessingContext
) -> QgsVectorLayer | None:
    """The layer behind a feature source, even when only its selection is used."""
    value = parameters.get(name)
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        return QgsProcessingUtils.mapLayerFromString(
            value.source.valueAsString(context.expressionContext())[0], context
        )
    return algorithm.parameterAsVectorLayer(parameters, name, context)


def check_destinations(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> None:
    taken = []
    for definition in algorithm.parameterDefinitions():
        if definition.type() == "source":
            taken.append((definition, place_of(input_layer(algorithm, parameters, definition.name(), context))))
        elif definition.type() == "raster":
            raster = place_of(algorithm.parameterAsRasterLayer(parameters, definition.name(), context))
            taken.append((definition, raster and (raster[0], raster[1] or raster[0].stem)))
        elif definition.type() == "file":
            taken.append(
                (definition, (Path(algorithm.parameterAsFile(parameters, definition.name(), context)).resolve(), ""))
            )
    for definition in algorithm.destinationParameterDefinitions():
        place = destination_place(parameters.get(definition.name()), context)
        if place is None:
            continue
        path, layer = place
        for other, used in taken:
            if used and used[0] == path and (not layer or not used[1] or layer.lower() == used[1].lower()):
                message = tr(
                    "'{output}' would overwrite '{other}' in {file}. Choose another file, or another layer in it."
                )
                raise GeoAccuracyError(
                    message.format(output=definition.description(), other=other.description(), file=path)
                )
        existing = next(each for each in (path, *path.parents) if each.exists())
        if existing.is_dir() == (existing == path) or not os.access(existing, os.W_OK):
            raise GeoAccuracyError(tr("{file} cannot be written. Choose another place.").format(file=path))
        path.parent.mkdir(parents=True, exist_ok=True)
        taken.append((definition, place))


def destination_text(value: Any, context: QgsProcessingContext) -> str:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return value if isinstance(value, str) else ""


def destination_place(value: Any, context: QgsProcessingContext) -> Place | None:
    """None for what is no local file."""
    text = destination_text(value, context)
    if text in ("", "TEMPORARY_OUTPUT"):
        return None
    if table := re.match(r"""ogr:dbname='(.+)' table="([^"]+)\"""", text):
        return Path(table[1].replace("\\'", "'")).resolve(), table[2]
    return None if re.match(r"\w\w+:|/vsi", text) else (Path(text.partition("|")[0]).resolve(), "")
