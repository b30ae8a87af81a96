"""A design session on given layers, and waiting for it."""

import time
from contextlib import contextmanager

from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent

from geoaccuracy.geoaccuracy_plugin.dock.session import Session


def settle(session):
    """Let the result and all background work arrive."""
    deadline = time.monotonic() + 60
    QgsApplication.processEvents()
    while session.busy:
        assert time.monotonic() < deadline
        time.sleep(0.001)
        QgsApplication.processEvents()
    return session.result


@contextmanager
def ready_session(iface, points, observations, **settings):
    """`with ready_session(qgis_iface, points, lines, MAX_POSITION_MM=5) as session`: settings as in `preanalysis`."""
    QgsProject.instance().addMapLayers([points, observations])
    session = Session(iface)
    try:
        session.set_layers(points, observations)
        session.configure(**settings)
        settle(session)
        yield session
    finally:
        session.close_down()


class Mouse:
    """Qt's own mouse events, sent to a canvas at places in its CRS."""

    def __init__(self, canvas):
        self._canvas, self._held = canvas, Qt.MouseButton.NoButton

    def _send(self, kind, place, button):
        pixel = self._canvas.getCoordinateTransform().transform(QgsPointXY(*place))
        position = QPointF(round(pixel.x()), round(pixel.y()))
        event = QMouseEvent(kind, position, button, self._held, Qt.KeyboardModifier.NoModifier)
        QgsApplication.sendEvent(self._canvas.viewport(), event)

    def move(self, place):
        self._send(QEvent.Type.MouseMove, place, Qt.MouseButton.NoButton)

    def press(self, place):
        self.move(place)
        self._held = Qt.MouseButton.LeftButton
        self._send(QEvent.Type.MouseButtonPress, place, self._held)

    def release(self, place):
        button, self._held = self._held, Qt.MouseButton.NoButton
        self._send(QEvent.Type.MouseButtonRelease, place, button)

    def click(self, *places):
        for place in places:
            self.press(place)
            self.release(place)

    def drag(self, start, end):
        self.press(start)
        self.move(end)
        self.release(end)


class Desk:
    """What the dock asks of QGIS's window, around a canvas of its own."""

    def __init__(self, canvas):
        self._canvas, self._bar = canvas, QgsMessageBar()

    def mapCanvas(self):
        return self._canvas

    def messageBar(self):
        return self._bar

    def setActiveLayer(self, layer):
        pass
