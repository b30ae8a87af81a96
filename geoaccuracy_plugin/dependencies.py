"""The check for libraries that some QGIS installations lack. It must not import the core, which needs them."""

from __future__ import annotations

import importlib
import os
import sys

from .translation.language import translate as tr

_MODULES = {"numpy": "numpy", "scipy": "scipy.sparse.csgraph", "pyproj": "pyproj"}


def missing_libraries() -> str:
    """What to install and how, or nothing if all is there."""
    missing = [library for library, module in _MODULES.items() if not _imports(module)]
    if not missing:
        return ""
    names, packages = " ".join(missing), " ".join(f"python3-{library}" for library in missing)
    if sys.platform == "win32":
        remedy = tr("Run the OSGeo4W Setup, choose Advanced Install and select {packages}.")
    elif os.environ.get("FLATPAK_ID"):
        remedy = tr("Run: flatpak run --command=pip3 org.qgis.qgis install --user {names}")
    elif sys.platform == "darwin":
        remedy = tr("Install them with the pip of QGIS's own Python: python3 -m pip install {names}")
    else:
        remedy = tr("Install them with the package manager; on Debian and Ubuntu: sudo apt install {packages}")
    text = tr("GeoAccuracy needs these Python libraries: {libraries}. {remedy} — then restart QGIS.")
    return text.format(libraries=", ".join(missing), remedy=remedy.format(names=names, packages=packages))


def _imports(module: str) -> bool:
    try:
        importlib.import_module(module)
    except (ImportError, ValueError):  # a build for another numpy raises ValueError
        return False
    return True
