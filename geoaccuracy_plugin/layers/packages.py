"""Changing a GeoPackage that QGIS may have open."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core import GeoAccuracyError
from ...core.i18n import tr

_LOCKED = (5, 6)  # SQLITE_BUSY and SQLITE_LOCKED


def checked(outcome: Any) -> Any:
    """GDAL raises or returns nothing, as another plugin may have chosen."""
    if outcome is None or outcome is False:
        raise RuntimeError(gdal.GetLastErrorMsg())
    return outcome


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns the failures of GDAL, SQLite and the system into the user's error."""
    try:
        yield
    except (OSError, RuntimeError, sqlite3.Error) as error:
        message = tr("{file} cannot be written as a GeoPackage. Close it in other programs, or choose another name.")
        raise GeoAccuracyError(message.format(file=path), [str(error)]) from None


def open_for_update(path: Path) -> Any:
    return checked(gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"]))


def copy_package(source: Path, target: Path) -> None:
    """In one transaction, which is safe while QGIS has either file open."""

    def stop_if_locked(status: int, *_: int) -> None:
        if status in _LOCKED:
            raise sqlite3.OperationalError(tr("The file is locked."))

    with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy, progress=stop_if_locked)


def replace_package(draft: Path, target: Path) -> None:
    """An earlier one is written over in place: QGIS would go on reading a file that was moved away."""
    with writing(target):
        if _is_package(target):
            copy_package(draft, target)
        else:
            os.replace(draft, target)


def _is_package(path: Path) -> bool:
    return path.is_file() and gdal.IdentifyDriverEx(str(path), allowed_drivers=["GPKG"]) is not None


def drop_layer(path: Path, name: str) -> None:
    """If there is one."""
    with writing(path):
        if _is_package(path):
            delete_layer(open_for_update(path), name)


def rename_layer(path: Path, name: str, new_name: str) -> None:
    """It takes the place of any layer with the new name, or else nothing changes."""
    with writing(path):
        package = open_for_update(path)
        checked(package.StartTransaction() == ogr.OGRERR_NONE)
        try:
            delete_layer(package, new_name)
            package.ExecuteSQL(f'ALTER TABLE "{name}" RENAME TO "{new_name}"')
            checked(package.GetLayerByName(new_name))
        except RuntimeError:
            package.RollbackTransaction()
            raise
        checked(package.CommitTransaction() == ogr.OGRERR_NONE)


def layer_names(package: Any) -> list[str]:
    return [package.GetLayer(number).GetName() for number in range(package.GetLayerCount())]


def delete_layer(package: Any, name: str) -> None:
    """If there is one; SQLite's names know no case."""
    names = [each.lower() for each in layer_names(package)]
    if name.lower() in names:
        checked(package.DeleteLayer(names.index(name.lower())) == ogr.OGRERR_NONE)
