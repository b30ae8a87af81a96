"""Output layers are written as drafts, which replace earlier outputs only when all are complete."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorFileWriter,
)

from ...core import GeoAccuracyError
from ...core.formats.files import unwritable
from ...core.i18n import tr
from ...core.progress import Progress, silent, stage
from ..layers import packages
from ..layers.cleanup import Cleanup
from ..layers.stored_styles import store_style
from ..layers.table import Table
from .destinations import destination_place, destination_text


class _FileDraft:
    """Under its own name, in a hidden folder beside its place. Some formats have several files."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        known = QgsVectorFileWriter.driverForExtension(path.suffix)
        self._path = path if known else path.with_name(f"{path.name}.gpkg")
        self._folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(dir=path.parent, prefix=".geoaccuracy-")))
        self.destination, self.output = str(self._folder / self._path.name), str(self._path)

    def commit(self) -> None:
        if self._path.suffix.lower() == ".shp":
            QgsVectorFileWriter.deleteShapeFile(self.output)  # with its index and projection
        for file in self._folder.iterdir():
            (packages.replace_package if _is_package(file) else os.replace)(file, self._path.with_name(file.name))


class _LayerDraft:
    """Under another name, in the GeoPackage that is to hold it."""

    def __init__(self, text: str, path: Path, name: str, cleanup: ExitStack) -> None:
        self._path, self._name, self._draft = path, name, f"geoaccuracy_draft_{uuid.uuid4().hex}"
        self.destination = text.replace(f'table="{name}"', f'table="{self._draft}"')
        self.output = f"{path}|layername={name}"
        cleanup.callback(packages.drop_layer, path, self._draft)

    def commit(self) -> None:
        packages.rename_layer(self._path, self._draft, self._name)


class Sinks:
    """The feature sinks of one run."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        crs: QgsCoordinateReferenceSystem,
    ) -> None:
        self._algorithm, self._parameters, self._context, self._crs = algorithm, parameters, context, crs

    def write(self, makers: Mapping[str, Callable[[], Table]], progress: Progress) -> dict[str, tuple[str, Table]]:
        """Each output's value and table. What can have no draft, such as a database, goes last and is not cancelled."""
        tables, outputs, drafts = {}, {}, {}
        try:
            with Cleanup() as cleanup:
                for number, (name, make) in enumerate(makers.items()):
                    report = stage(progress, number / len(makers), (number + 1) / len(makers))
                    report(0)
                    tables[name], value = make(), self._parameters[name]
                    if draft := self._draft(value, cleanup):
                        drafts[name], outputs[name] = draft, draft.output
                        self._fill(name, _redirected(value, draft.destination), tables[name], report, cleanup)
                    elif destination_text(value, self._context).startswith(("memory:", "TEMPORARY_OUTPUT")):
                        outputs[name] = self._fill(name, value, tables[name], report)
                progress(1)
                for name in (name for name in tables if name not in outputs):
                    outputs[name] = self._fill(name, self._parameters[name], tables[name], silent)
                for name, draft in drafts.items():
                    draft.commit()
                    self._load_if_asked(name, draft.output)
        except OSError as error:
            raise unwritable(error.filename2 or error.filename, error) from None
        for name, draft in drafts.items():
            path, _, layer = draft.output.partition("|layername=")
            if _is_package(Path(path)):
                store_style(Path(path), layer, tables[name])
        return {name: (outputs[name], table) for name, table in tables.items()}

    def _draft(self, value: Any, cleanup: ExitStack) -> _FileDraft | _LayerDraft | None:
        place, text = destination_place(value, self._context), destination_text(value, self._context)
        if place is None or (isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()):
            return None
        path, layer = place
        if layer:
            return _LayerDraft(text, path, layer, cleanup) if _is_package(path) else None
        return None if "|" in text or path.suffix.lower() == ".gdb" else _FileDraft(path, cleanup)

    def _fill(self, name: str, value: Any, table: Table, progress: Progress, cleanup: Cleanup | None = None) -> str:
        message = tr("{output} cannot be written. Choose another file or format.")
        message = message.format(output=destination_text(self._parameters[name], self._context) or name)
        try:
            sink, output = self._algorithm.parameterAsSink(
                {name: value}, name, self._context, table.fields(), table.geometry, self._crs
            )
        except QgsProcessingException as error:
            raise GeoAccuracyError(message, [str(error)]) from None
        if sink is None:
            raise GeoAccuracyError(message)
        held = [sink]
        del sink
        with cleanup.releasing(held) if cleanup else nullcontext():
            for features in table.batches(progress):
                if not held[0].addFeatures(features, QgsFeatureSink.Flag.FastInsert):
                    raise GeoAccuracyError(message, [held[0].lastError()])
        held.clear()
        if (temporary := self._context.temporaryLayerStore().mapLayer(output)) is not None:
            temporary.setCrs(self._crs)  # with none, a memory layer calls itself WGS 84
        return str(output)

    def _load_if_asked(self, name: str, output: str) -> None:
        value = self._parameters[name]
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            details = QgsProcessingContext.LayerDetails(
                value.destinationName, value.destinationProject, name, QgsProcessingUtils.LayerHint.Vector
            )
            self._context.addLayerToLoadOnCompletion(output, details)


def _is_package(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def _redirected(value: Any, destination: str) -> QgsProcessingOutputLayerDefinition:
    """With its encoding and other options, but not to be loaded."""
    definition = QgsProcessingOutputLayerDefinition(destination)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        definition.createOptions = value.createOptions
    return definition
