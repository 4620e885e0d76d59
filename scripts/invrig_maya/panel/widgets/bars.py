"""The current frame's weights, and the key to the heat map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from ..labels import brief_names
from ..results.heat_map import RAMP
from .canvas import Canvas, Painter
from .parts import BLUE, lines
from .qt import Qt, QtCore, QtGui


class WeightBars(Canvas):
    """As tall as its bars need."""

    _ROW = 1.15

    def __init__(self, select: Callable[[str], None]) -> None:
        super().__init__("weight_bars", "The controls that are on now. Click one to select it.", 1)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._select = select
        self.setMaximumHeight(2**20)
        self.weights: Sequence[tuple[str, float]] = ()
        self._controllers: Sequence[str] = ()
        self._labels: dict[str, str] = {}
        self._label_width = 0
        self._is_measured = False

    def display(self, weights: Sequence[tuple[str, float]] | None, controllers: Sequence[str]) -> None:
        """None while the face is not measured."""
        if controllers != self._controllers:
            self._controllers, self._labels = controllers, brief_names(controllers)
            self._label_width = max(
                map(self.fontMetrics().horizontalAdvance, self._labels.values()), default=0
            )
        self.weights, self._is_measured = weights or (), weights is not None
        self.setMinimumHeight(lines(self, self._ROW * len(self.weights) + 0.4))
        self.update()

    def place_of(self, row: int) -> float:
        return (0.2 + (row + 0.5) * self._ROW) * lines(self, 1)

    def pick(self, x: float, y: float) -> None:
        for row, (name, _) in enumerate(self.weights):
            if abs(y - self.place_of(row)) <= lines(self, 1) * self._ROW / 2:
                self._select(name)
                return

    def draw(self, painter: Painter) -> None:
        unit = painter.unit
        left, right = min(self._label_width + unit, 0.62 * self.width()), self.width() - 2.7 * unit
        if self._is_measured and not self.weights:
            painter.write(self.width() / 2, self.height() / 2, "No control is on", 0.5, 0.7)
        for row, (name, weight) in enumerate(self.weights):
            y = self.place_of(row)
            shown = self.fontMetrics().elidedText(
                self._labels[name], Qt.TextElideMode.ElideMiddle, int(left - 0.8 * unit)
            )
            painter.write(left - 0.4 * unit, y, shown, 1, 1.0)
            for share, colour in ((1.0, QtGui.QColor(128, 128, 128, 45)), (weight, QtGui.QColor(BLUE))):
                painter.fillRect(
                    QtCore.QRectF(left, y - 0.28 * unit, share * (right - left), 0.56 * unit), colour
                )
            painter.write(self.width() - 0.4 * unit, y, f"{weight:.2f}", 1)


class HeatKey(Canvas):
    def __init__(self) -> None:
        super().__init__("heat_key", "The colours of the heat map. Grey was not compared with the scan.", 1.3)
        self.top_mm = 0.0

    def draw(self, painter: Painter) -> None:
        unit, middle, end = painter.unit, self.height() / 2, f"{self.top_mm:g} mm"
        left, right = 1.3 * unit, self.width() - self.fontMetrics().horizontalAdvance(end) - 0.8 * unit
        gradient = QtGui.QLinearGradient(left, 0, right, 0)
        for index, colour in enumerate(RAMP.tolist()):
            gradient.setColorAt(index / (len(RAMP) - 1), QtGui.QColor.fromRgbF(*colour))
        painter.fillRect(
            QtCore.QRectF(left, middle - 0.3 * unit, right - left, 0.6 * unit), QtGui.QBrush(gradient)
        )
        painter.write(0.4 * unit, middle, "0")
        painter.write(self.width() - 0.4 * unit, middle, end, 1)
