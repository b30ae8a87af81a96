"""10,000 points from layers to layers, against a plain PyQGIS loop that copies the four output layers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...core import Network
from ...geoaccuracy_plugin.layers.geopackage import layer_uri, write_network
from .application import in_qgis
from .measuring import Target, seconds
from .networks import CRS, on_ground, roughly_placed, trilateration

OUTPUTS = ("OUTPUT_POINTS", "OUTPUT_ELLIPSES", "OUTPUT_OBSERVATIONS", "OUTPUT_SIDES")


def stored(network: Network, folder: Path) -> dict[str, str]:
    """The parameters that name a network in a new GeoPackage."""
    path = folder / "network.gpkg"
    write_network(network, path, QgsCoordinateReferenceSystem(CRS))
    return {name.upper(): layer_uri(path, name) for name in ("points", "observations")}


def destinations(folder: Path | None) -> dict[str, str]:
    """A GeoPackage for each output, or else temporary layers."""
    return {name: str(folder / f"{name}.gpkg") if folder else "memory:" for name in OUTPUTS}


def _copy(layers: list[QgsVectorLayer], places: dict[str, str], rebuild: bool) -> None:
    """Unless it must `rebuild` each feature, no attribute or geometry passes through Python."""
    context = QgsProcessingContext()
    for layer, place in zip(layers, places.values()):
        fields = layer.fields()
        sink = QgsProcessingUtils.createFeatureSink(place, context, fields, layer.wkbType(), layer.crs())[0]
        for feature in layer.getFeatures():
            copy = QgsFeature(fields) if rebuild else feature
            if rebuild:
                copy.setAttributes(feature.attributes())
                copy.setGeometry(feature.geometry())
            sink.addFeature(copy)
        del sink


def _ratios(folder: Path) -> list[Target]:
    import processing

    inputs = stored(on_ground(roughly_placed(trilateration(100, 100))), folder)
    found = []
    for algorithm in ("preanalysis", "adjust"):
        run = partial(processing.run, f"geoaccuracy:{algorithm}")
        outputs = run({**inputs, **destinations(None)})
        layers = [outputs[name] for name in OUTPUTS]
        for form, places in (("temporary layers", destinations(None)), ("GeoPackages", destinations(folder))):
            works = (
                partial(run, {**inputs, **places}),
                *(partial(_copy, layers, places, rebuild) for rebuild in (True, False)),
            )
            ours, plain, bare = map(min, zip(*([seconds(work) for work in works] for _ in range(3))))
            print(f"  {f'{algorithm}, to {form}':<36}{ours:>7.2f} s, the copy {plain:.2f} s, handed on {bare:.2f} s")
            found.append(Target(f"10,000 points, {algorithm} to {form}: time over the copy's", ours / plain, 3))
    return found


def targets() -> Iterator[Target]:
    yield from in_qgis(_ratios)
