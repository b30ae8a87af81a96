"""How long a run on 100,000 points can go on after Cancel is pressed, and how large its report is."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingFeedback

from ...core import Network
from .application import in_qgis
from .layers import destinations, stored
from .measuring import Target
from .networks import CRS, on_ground, roughly_placed, trilateration

_PRESSES = {"preanalysis": (95,), "adjust": (15, 50, 80, 95)}  # per cent done


class Watch(QgsProcessingFeedback):
    """Notes each time that a run looks at the button. It presses it once `press` per cent are done."""

    def __init__(self, press: float = np.inf) -> None:
        super().__init__()
        self._press, self.looks = press, [time.perf_counter()]

    def isCanceled(self) -> bool:
        self.looks.append(time.perf_counter())
        return bool(self.progress() >= self._press)


def _runs(folder: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    """Later ones read what earlier ones wrote."""

    def file(name: str) -> str:
        return str(folder / name)

    network = on_ground(roughly_placed(trilateration(250, 400)))
    inputs, outputs, report = stored(network, folder), destinations(folder), {"REPORT": file("report.html")}
    adjusted = outputs["OUTPUT_POINTS"]
    yield "preanalysis", {**inputs, **destinations(None), **report}
    yield "adjust", {**inputs, **outputs, **report}
    yield "exportgama", {**inputs, "OUTPUT": file("network.gkf")}
    yield "importnetwork", {"INPUT": file("network.gkf"), "OUTPUT": file("imported.gpkg")}
    yield "togausskruger", {"INPUT": adjusted, "TARGET_CRS": "EPSG:28406", "OUTPUT": file("zone.gpkg"), **report}
    fit = {"OUTPUT": file("fitted.gpkg"), "OUTPUT_FIT": file("fit.json"), **report}
    yield "fittransform", {"SOURCE": inputs["POINTS"], "TARGET": adjusted, **fit}
    yield "applytransform", {"INPUT": inputs["POINTS"], "FIT": file("fit.json"), "OUTPUT": file("moved.gpkg")}
    epochs = {"EPOCH_1": adjusted, "EPOCH_2": inputs["POINTS"], "SIGMA_MM": 100}
    yield "strain", {**epochs, "OUTPUT_TRIANGLES": file("strain.gpkg"), "OUTPUT_CROSSES": "memory:"}
    terrain = {"DEM": _plain(network, file("dem.tif")), "MAX_RANGE": 400}
    yield "intervisibility", {"POINTS": inputs["POINTS"], **terrain, "OUTPUT": file("sights.gpkg")}


def _plain(network: Network, path: str) -> str:
    """A level DEM under the network, with cells of 100 m."""
    places = network.points.coordinates[:, :2]
    (west, _), (_, north) = places.min(axis=0) - 500, places.max(axis=0) + 500
    columns, rows = (np.ptp(places, axis=0) // 100 + 10).astype(int).tolist()
    raster = gdal.GetDriverByName("GTiff").Create(path, columns, rows, 1, gdal.GDT_Float32)
    raster.SetGeoTransform((west, 100, 0, north, 0, -100))
    raster.SetProjection(QgsCoordinateReferenceSystem(CRS).toWkt())
    raster.GetRasterBand(1).Fill(200)
    return path


def _waits(folder: Path) -> list[Target]:
    import processing

    processing.run("geoaccuracy:trigprediction", {})  # Processing's own start is no part of a run
    waits, sizes = [], []
    for algorithm, parameters in _runs(folder):
        watch = Watch()
        outputs = processing.run(f"geoaccuracy:{algorithm}", parameters, feedback=watch)
        steps = np.diff([*watch.looks, time.perf_counter()])
        del outputs  # only now, as freeing temporary layers is no part of the run
        waits.append(steps.max())
        print(f"  {algorithm:<16} runs {steps.sum():5.1f} s, and at most {steps.max():.2f} s unwatched", flush=True)
        if "REPORT" in parameters:
            sizes.append(Path(parameters["REPORT"]).stat().st_size / 1e6)
        for press in _PRESSES.get(algorithm, ()):
            watch = Watch(press)
            processing.run(f"geoaccuracy:{algorithm}", parameters, feedback=watch)
            waits.append(time.perf_counter() - watch.looks[-2])
            print(f"    cancelled at {press} %, it ends in {waits[-1]:.2f} s", flush=True)
    return [
        Target("100,000 points: the longest wait after Cancel, s", max(waits), 2),
        Target("100,000 points: the largest report, MB", max(sizes), 2),
    ]


def targets() -> Iterator[Target]:
    yield from in_qgis(_waits)
