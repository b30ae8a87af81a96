"""A small measured network as rows of cells, and ways to save and spell them."""

import math
import zipfile
from xml.sax.saxutils import escape

PLACES = {"Пп1": (0, 0), "007": (913.2, 127.9), "7": (1041.7, 866.3), "Гора": (-83.6, 1012.4)}
EAST, NORTH = 5_700_000, 5_020_000  # in the area of EPSG:28405 only this way round


def points():
    rows = [[name, "new", EAST + east, NORTH + north] for name, (east, north) in PLACES.items()]
    rows[0][1] = rows[1][1] = "fixed"
    return [["id", "role", "east", "north"], *rows]


def sights():
    """Station, target, direction in degrees and distance, with small errors."""
    pairs = [(one, other) for one in PLACES for other in PLACES if one != other]
    for number, (one, other) in enumerate(pairs):
        east, north = (b - a for a, b in zip(PLACES[one], PLACES[other]))
        seconds = round((math.degrees(math.atan2(east, north)) + 77.7 * len(one)) % 360 * 3600 + math.sin(number), 1)
        yield one, other, seconds / 3600, round(math.hypot(east, north) + 0.002 * math.cos(number), 4)


def observations(angle=float):
    rows = [["type", "from_id", "to_id", "value"]]
    for one, other, direction, distance in sights():
        rows += [["direction", one, other, angle(direction)], ["distance", one, other, distance]]
    return rows


def sexagesimal(pattern):
    def spell(degrees):
        minutes, tenths = divmod(round(degrees * 36000), 600)
        return pattern.format(d=minutes // 60, m=minutes % 60, s=tenths / 10, t=tenths)

    return spell


packed = sexagesimal("{d}.{m:02}{t:03}")


def gon(degrees):
    return degrees / 0.9


def as_csv(rows, separator=",", decimal="."):
    cells = [
        [str(cell).replace(".", decimal) if isinstance(cell, float) else str(cell) for cell in row] for row in rows
    ]
    return "".join(separator.join(row) + "\r\n" for row in cells)


def write_xlsx(path, rows):
    """GDAL makes the workbook; the cells are put in past it, so that a column may mix text and numbers."""
    from osgeo import ogr  # the core's tests use this module without GDAL

    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    book.CreateLayer("sheet").CreateField(ogr.FieldDefn("a"))
    del book
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    body = "".join(
        f'<row r="{number}">{"".join(cell(f"{letter}{number}", value) for letter, value in zip("ABCDEFGH", row))}</row>'
        for number, row in enumerate(rows, 1)
        if row
    )
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return str(path)
