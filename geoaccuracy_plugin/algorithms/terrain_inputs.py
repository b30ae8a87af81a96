"""The parameter `DEM`, and the points that stand on it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingContext, QgsProcessingException

from ...core import GeoAccuracyError, Note
from ...core.i18n import tr
from ...core.progress import Progress
from ...core.tables.headers import FieldMap
from ...core.terrain.reading import POINT_COLUMNS
from ..layers.dem import Dem
from ..layers.source import Source
from .base import Algorithm, Run
from .table_inputs import read_point_layer


class TerrainAlgorithm(Algorithm):
    _dem: Dem | GeoAccuracyError | None = None

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        """The raster layer may be touched only here, in its own thread."""
        run = Run(self, parameters, context, feedback)
        if not run.given("DEM"):
            return True
        if (layer := run.get("RasterLayer", "DEM")) is None:
            raise QgsProcessingException(self.invalidRasterError(parameters, "DEM"))
        try:
            band = max(run.get("Int", "BAND"), 1) if run.offers("BAND") else 1  # the dialog gives -1 for "not set"
            unit = run.get("Double", "DEM_UNIT") if run.offers("DEM_UNIT") else None
            self._dem = Dem(layer, context.transformContext(), band, unit)
        except GeoAccuracyError as error:
            self._dem = error  # raised from here, it would reach the user as a traceback
        return True

    def take_dem(self) -> Dem | None:
        """Once, so that its file closes with the run."""
        dem, self._dem = self._dem, None
        if isinstance(dem, GeoAccuracyError):
            raise dem
        return dem


def read_stations(
    run: Run, dem: Dem | None, field_map: FieldMap, progress: Progress
) -> tuple[Source, QgsCoordinateReferenceSystem]:
    """`POINTS`, and their CRS: the DEM's if they have none."""
    source, crs = read_point_layer(run, "POINTS", field_map, progress)
    if dem and crs.isValid() != dem.crs.isValid():
        crs = crs if crs.isValid() else dem.crs
        message = tr("Either the points or the DEM have no CRS, so both are taken to be in {crs}.")
        run.tell([Note("assumed_crs", message.format(crs=crs.description()))])
    source.sheet.recognise(POINT_COLUMNS, field_map)
    return source, crs
