"""Making layers, running algorithms and reading what they give, as a script of a user's would."""

from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from geoaccuracy.geoaccuracy_plugin.compat import make_field, plain

LAYERS = ("OUTPUT_POINTS", "OUTPUT_ELLIPSES", "OUTPUT_OBSERVATIONS", "OUTPUT_SIDES")


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings = [], []

    def pushInfo(self, text):
        self.infos.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


def make_layer(geometry, rows, crs="", name="layer"):
    """Each row is a dict of attributes, with its geometry under "wkt"."""
    layer = QgsVectorLayer(geometry, name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs))
    kinds = {}
    for row in rows:
        for field, value in row.items():
            if field != "wkt" and value is not None and kinds.get(field) in (None, int):
                kinds[field] = float if isinstance(value, float) else type(value)
    layer.dataProvider().addAttributes([make_field(field, kind) for field, kind in kinds.items()])
    layer.updateFields()
    features = []
    for row in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setAttributes([float(v) if isinstance(v, float) else v for v in map(row.get, kinds)])
        if row.get("wkt"):
            features[-1].setGeometry(QgsGeometry.fromWkt(row["wkt"]))
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def write_dem(path, heights, frame, crs="", **band):
    """`band` is what to set on it, such as NoDataValue=5."""
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *heights.shape[::-1], 1, gdal.GDT_Float32)
    dataset.SetGeoTransform(frame)
    dataset.SetProjection(QgsCoordinateReferenceSystem(crs).toWkt())
    dataset.WriteRaster(0, 0, *heights.shape[::-1], heights.astype("f4").tobytes())
    for name, value in band.items():
        getattr(dataset.GetRasterBand(1), f"Set{name}")(value)
    return str(path)


def point(*place, **fields):
    return {"wkt": f"Point{' Z' * (len(place) == 3)} ({' '.join(map(str, place))})", **fields}


def line(*places, **fields):
    return {"wkt": "LineString (" + ", ".join(f"{x} {y}" for x, y in places) + ")", **fields}


def run(algorithm, log=None, **parameters):
    import processing

    if algorithm in ("preanalysis", "adjust"):
        parameters = {**dict.fromkeys((*LAYERS, "REPORT"), "TEMPORARY_OUTPUT"), **parameters}
    return processing.run(f"geoaccuracy:{algorithm}", parameters, feedback=log or Log())


def imported(file, folder, **parameters):
    """The inputs of an adjustment, from a file."""
    return inputs_in(
        run("importnetwork", INPUT=str(file), OUTPUT=str(folder / f"{file.stem}.gpkg"), **parameters)["OUTPUT"]
    )


def inputs_in(package):
    return {"POINTS": f"{package}|layername=points", "OBSERVATIONS": f"{package}|layername=observations"}


def records(layer):
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    return [dict(zip(layer.fields().names(), map(plain, feature.attributes()))) for feature in layer.getFeatures()]


def by_id(layer):
    return {row["id"]: row for row in records(layer)}


def report_of(outputs):
    return Path(outputs["REPORT"]).read_text(encoding="utf-8")
