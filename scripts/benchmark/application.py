"""QGIS without a window, for the cases that need it."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject

from ... import classFactory
from .measuring import isolated

_alive: list[Any] = []


def in_qgis(function: Callable[[Path], Any]) -> Any:
    """The value of `function(scratch_folder)`, from a new process with QGIS, the provider and the tests' helpers."""
    return isolated(_started, function)


def _started(function: Callable[[Path], Any]) -> Any:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    _alive.append(QgsApplication([], True))
    QgsApplication.initQgis()
    sys.path += [str(Path(QgsApplication.pkgDataPath()) / "python/plugins"), str(Path(__file__).parents[2] / "tests")]
    _alive.append(classFactory(None))
    _alive[-1].initProcessing()
    with tempfile.TemporaryDirectory() as folder:
        try:
            return function(Path(folder))
        finally:
            QgsProject.instance().clear()
            sys.stdout.flush()
