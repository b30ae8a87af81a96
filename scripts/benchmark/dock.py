"""The design dock's time from an edit to new ellipses painted on the canvas, for 300 simulated points."""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas
from scipy.spatial import Delaunay

from ...core import Kind, Network, Observations, Points, Role
from ...geoaccuracy_plugin.dock.dock import DesignDock
from ...geoaccuracy_plugin.layers.geopackage import layer_uri, write_network
from .application import in_qgis
from .measuring import Target

REPEATS = 21
CRS = "EPSG:32635"


def simulated() -> Network:
    """Triangles over a jittered grid of 20 by 15, with a distance and two directions on each side."""
    grid = np.mgrid[:20, :15].reshape(2, -1).T
    places = [500_000, 5_500_000] + 500 * (grid + np.random.default_rng(1).uniform(-0.25, 0.25, grid.shape))
    start, end = np.unique(np.sort(Delaunay(places).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0).T
    roles = np.where(np.isin(np.arange(300), (0, 14, 285, 299)), Role.FIXED, Role.NEW)
    kinds = np.repeat([Kind.DISTANCE, Kind.DIRECTION, Kind.DIRECTION], len(start))
    rows = Observations.create(kinds, np.concatenate([start, start, end]), np.concatenate([end, end, start]))
    return Network(Points.create([f"P{number}" for number in range(300)], places, role=roles), rows, crs=CRS)


def measure(title: str, points: QgsVectorLayer, lines: QgsVectorLayer) -> float:
    """The median time of the slowest kind of edit, in milliseconds."""
    from support.dock import Desk, Mouse, settle  # type: ignore[import-not-found]

    canvas = QgsMapCanvas()
    canvas.resize(1000, 750)
    canvas.show()
    canvas.setDestinationCrs(points.crs())
    canvas.setExtent(points.extent().buffered(300))
    dock = DesignDock(Desk(canvas))
    dock.show()
    session: Any = dock.session
    mouse = Mouse(canvas)
    session.set_layers(points, lines)
    session.configure(MAX_POSITION_MM=4, MIN_RELATIVE=300_000)
    mark = session.editor.mark(settle(session).points.ids[157])
    x, y = mark.place.x(), mark.place.y()
    print(f"  {title}: {lines.featureCount()} features, {len(session.network.observations)} observations")

    def timed(name: str, edit: Callable[[int], Any], prepare: Callable[[int], Any] = int) -> float:
        times = []
        for step in range(REPEATS):
            prepare(step)
            settle(session)
            QgsApplication.processEvents()
            before, start = dock.overlay.ellipses, (time.perf_counter(), time.process_time())
            edit(step)
            settle(session)
            QgsApplication.processEvents()  # paints the canvas and the dock
            times.append(1000 * (np.array([time.perf_counter(), time.process_time()]) - start))
            assert not np.array_equal(before, dock.overlay.ellipses)
        (clock, processor), worst = np.median(times, axis=0), np.max(times, axis=0)[0]
        print(f"    {name:<20} median {clock:4.0f} ms, worst {worst:4.0f} ms, processor {processor:4.0f} ms")
        return float(clock)

    def place(name: str) -> tuple[float, float]:
        return tuple(session.editor.mark(name).place)

    def lift(step: int) -> None:
        mouse.press(place(mark.id))
        mouse.move((x + 100 * (-1) ** step, y))

    def aim(step: int) -> None:
        dock.tools["connect"].abandon()
        mouse.click(place("P200"))
        mouse.press(ends[step])

    dock.tools["move"].action().trigger()
    mouse.press((x, y))
    medians = [timed("drag a point", lambda step: mouse.move((x + 60 + 15 * step, y + 60)))]
    mouse.release((x, y))
    medians.append(timed("drop a point", lambda step: mouse.release((x + 150 * (-1) ** step, y)), lift))
    dock.tools["role"].action().trigger()
    here, ends = place(mark.id), [place(f"P{20 + step}") for step in range(REPEATS)]
    medians.append(timed("fix or free a point", lambda _: mouse.release(here), lambda _: mouse.press(here)))
    dock.tools["connect"].action().trigger()
    medians.append(timed("connect two points", lambda step: mouse.release(ends[step]), aim))
    dock.close_down()
    points.rollBack()
    lines.rollBack()
    return max(medians)


def slowest_edit(folder: Path) -> float:
    from support.layers import line, make_layer  # type: ignore[import-not-found]

    network, path = simulated(), folder / "network.gpkg"
    write_network(network, path, QgsCoordinateReferenceSystem(CRS))
    points, typed = (QgsVectorLayer(layer_uri(path, name), name) for name in ("points", "observations"))
    rows = network.observations.take(network.observations.kind == Kind.DISTANCE)
    bare = make_layer("LineString", [line(*ends) for ends in network.points.coordinates[rows.ends[:, :2], :2]], CRS)
    QgsProject.instance().addMapLayers([points, typed, bare])
    return max(measure("A feature for each observation", points, typed), measure("Bare lines", points, bare))


def targets() -> Iterator[Target]:
    yield Target("The dock, 300 points: median of the slowest kind of edit, ms", in_qgis(slowest_edit), 100)
