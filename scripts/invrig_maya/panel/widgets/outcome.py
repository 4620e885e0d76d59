"""The button that solves, and what came of it."""

from __future__ import annotations

import math
from functools import partial
from typing import Callable

from ..form import picking
from ..notices import Notice
from ..results.result import Result
from ..session import Session
from .parts import Notices, Row, Section, button, check_box, column, lines, scrolling, small_button
from .plots import HeatKey, TakePlot, WeightBars
from .qt import QtGui, QtWidgets

_WORST_FRAMES = 4


class ActionBar(QtWidgets.QWidget):
    def __init__(self, session: Session, solve: Callable[[], None], reveal: Callable[[str], None]) -> None:
        super().__init__()
        self._session = session
        self._solve = button(
            "Solve and Key", "Solve the frames and key them, as one undo step.", solve, "solve"
        )
        font, palette = self._solve.font(), self._solve.palette()
        font.setBold(True)
        for group in (QtGui.QPalette.ColorGroup.Active, QtGui.QPalette.ColorGroup.Inactive):
            palette.setColor(group, QtGui.QPalette.ColorRole.Button, QtGui.QColor("#2f5f82"))
            palette.setColor(group, QtGui.QPalette.ColorRole.ButtonText, QtGui.QColor("white"))
        self._solve.setFont(font)
        self._solve.setPalette(palette)
        self._bar = QtWidgets.QProgressBar()
        self._bar.setObjectName("progress")
        self._bar.setToolTip("You can go on working in Maya meanwhile.")
        cancel = button("Cancel", "Stop, and leave the scene as it is.", session.cancel, "cancel")
        cancel.setMinimumWidth(lines(self, 5.5))
        self._running = Row(None, self._bar, cancel)
        for widget in (self._solve, self._bar, cancel):
            widget.setFixedHeight(lines(self, 2.1))
        self._notices = Notices("solve", reveal)
        layout = column(self, margin=0.45)
        for each in (self._solve, self._running, self._notices):
            layout.addWidget(each)

    def refresh(self) -> None:
        session = self._session
        self._solve.setVisible(session.activity is None)
        self._solve.setEnabled(session.is_ready)
        self._running.setVisible(session.activity is not None)
        next_step = (
            "Now choose the scans." if session.form.mesh else "Select the face, then click Use Selected."
        )
        self._notices.display(session.notices or ([] if session.is_ready else [Notice("info", next_step)]))
        self.show_progress()

    def show_progress(self) -> None:
        if (activity := self._session.activity) is not None:
            done, total = activity.job.reached
            self._bar.setValue(100 * done // max(total, 1))
            self._bar.setFormat(f"{activity.label}: %p%" if done else f"{activity.label}…")


class ResultSection(Section):
    def __init__(self, session: Session) -> None:
        super().__init__("Result", "How well the last solve fits.")
        self._session = session
        self._shown: Result | None = None
        self._worst_frames: list[tuple[int, float]] = []
        self._plot, self._bars, self._key = TakePlot(session.go_to), WeightBars(), HeatKey()
        self._worst = [
            button("", "", partial(self._go_to_worst, rank), f"worst_{rank}") for rank in range(_WORST_FRAMES)
        ]
        for each in self._worst:
            each.setMinimumWidth(lines(self, 2.9))
            each.setSizePolicy(QtWidgets.QSizePolicy.Policy.Minimum, QtWidgets.QSizePolicy.Policy.Fixed)
            each.setMaximumWidth(lines(self, 3.8))
        self._worst_row = Row(None, QtWidgets.QLabel("Worst frames"), *self._worst)
        bars = scrolling(self._bars)
        bars.setFixedHeight(lines(self, 6.15))
        tip = "Colour the face by its distance from the scan. Nothing is saved with the scene."
        self._heat_map = check_box("Heat map", tip, session.set_heat_map, "heat_map")
        self._export = small_button("Export CSV…", "Save the weights as a table.", self._save, "export")
        tip = "Save the head's poses as a table."
        self._export_poses = small_button("Poses…", tip, partial(self._save, poses=True), "export_poses")
        tip = "Save a picture of scan, solved face and error for the worst and some typical frames."
        self._picture = small_button("Picture…", tip, self._draw, "picture")
        buttons = Row(None, self._heat_map, self._picture, self._export_poses, self._export)
        self.add(self._plot, self._worst_row, bars, buttons, self._key)

    def _go_to_worst(self, rank: int) -> None:
        self._session.go_to(self._worst_frames[rank][0])

    def _draw(self) -> None:
        if path := picking.choose_file("InvRig: Save Picture", "Pictures (*.png)", "", to_write=True):
            self._session.draw_picture(path)

    def _save(self, poses: bool = False) -> None:
        caption = f"InvRig: Export {'Head Poses' if poses else 'Weights'}"
        if path := picking.choose_file(caption, "Tables (*.csv)", "", to_write=True):
            self._session.export(path, poses=poses)

    def refresh(self) -> None:
        result, viewport = self._session.result, self._session.viewport
        self.setVisible(result is not None or viewport.preview is not None)
        for widget in (self._plot, self._worst_row, self._picture, self._export):
            widget.setVisible(result is not None)
        self._picture.setEnabled(self._session.activity is None)
        self._export_poses.setVisible(result is not None and result.solution.poses is not None)
        if result is not self._shown:
            self._shown = result
            self.heading.set_note(result.summary() if result else "")
            self._list_worst(result.worst_frames(_WORST_FRAMES) if result else [])
        if result is not None:
            self._plot.display(result, viewport.frame)
        shown, frame = viewport.shown, viewport.frame
        row = None if shown is None else shown.row_of(frame)
        if shown is not None and row is not None and shown.is_lost[row]:
            self._bars.display((), f"The face was not found in frame {frame}")
        elif shown is not None and row is not None:
            self._bars.display(shown.active_weights(frame), f"No controller is on in frame {frame}")
        else:
            self._bars.display((), "" if viewport.is_solving else f"Frame {frame} was not solved")
        self._heat_map.setChecked(viewport.wants_heat_map)
        self._key.setVisible(viewport.heat is not None)
        self._key.top_mm = viewport.heat.top_mm if viewport.heat else 0.0
        self._key.update()

    def _list_worst(self, worst: list[tuple[int, float]]) -> None:
        self._worst_frames = worst
        for rank, each in enumerate(self._worst):
            each.setVisible(rank < len(worst))
        for each, (frame, error) in zip(self._worst, worst):
            each.setText(str(frame))
            fault = "where the face was lost" if error == math.inf else f"which is {error:.3g} mm off"
            each.setToolTip(f"Go to frame {frame}, {fault}.")
