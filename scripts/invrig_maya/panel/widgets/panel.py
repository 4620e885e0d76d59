"""The whole panel."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from invrig_core.progress import Progress

from ..session import Session
from .fields import Fields
from .inputs import RigSection, ScansSection, frames_section
from .options import ByEyeSection, SolveSection
from .outcome import ActionBar, ResultSection
from .parts import Section, column, lines, scrolling
from .qt import Qt, QtCore, QtGui, QtWidgets, shiboken

_POLL_MS = 5
_PATIENCE_MS = 400


class Panel(QtWidgets.QWidget):
    """The settings scroll; the button and the result stay in sight below them."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("invRigPanel")
        session = self.session = Session()
        self.destroyed.connect(lambda *_: session.close())
        fields = Fields(self, session, self.reveal)
        rig, solve, by_eye = RigSection(fields), SolveSection(fields), ByEyeSection(fields)
        self._settings = QtWidgets.QWidget()
        sections = column(self._settings, spacing=0.15)
        for section in (rig, ScansSection(fields), frames_section(fields), solve, by_eye):
            sections.addWidget(section)
        sections.addStretch()
        self._scroll = scrolling(self._settings)
        self._action, result = ActionBar(session, self._solve, self.reveal), ResultSection(session)
        rule = QtWidgets.QFrame()
        rule.setFrameShape(QtWidgets.QFrame.Shape.HLine)
        rule.setFrameShadow(QtWidgets.QFrame.Shadow.Sunken)
        layout = column(self, margin=0.15, spacing=0)
        for widget in (self._scroll, rule, self._action, result):
            layout.addWidget(widget, 1 if widget is self._scroll else 0)
        self.setMinimumWidth(lines(self, 21))

        self._refreshes = [each.refresh for each in (fields, rig, solve, by_eye, self._action, result)]  # type: ignore[attr-defined]
        self._timer = QtCore.QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._poll)
        session.changed, session.wake, session.waiting = self._refresh, self._wake, self._waiting
        session.poll()

    def reveal(self, field: str) -> None:
        """Unfold and scroll to a field's control."""
        control = self.findChild(QtWidgets.QWidget, field)
        assert control is not None
        parent = control.parentWidget()
        while parent is not None and parent is not self:
            if isinstance(parent, Section):
                parent.heading.setChecked(True)
            parent = parent.parentWidget()
        control.setFocus()
        for _ in range(4):  # the scroll area must have its new size, which passes up a level at a time
            QtCore.QCoreApplication.sendPostedEvents(None, int(QtCore.QEvent.Type.LayoutRequest))
        self._scroll.ensureWidgetVisible(control, 0, lines(self, 4))

    def _solve(self) -> None:
        # On macOS a button takes no focus, so the field that is being typed in would not count.
        if (typing := self.focusWidget()) is not None:
            typing.clearFocus()
        self.session.solve_and_key()

    def _refresh(self) -> None:
        self._settings.setEnabled(self.session.activity is None)
        for refresh in self._refreshes:
            refresh()
        self._wake()

    def _wake(self) -> None:
        if self.session.needs_poll and not self._timer.isActive():
            self._timer.start()

    def _poll(self) -> None:
        application = QtWidgets.QApplication
        is_dragging = application.mouseButtons() != Qt.MouseButton.NoButton
        self.session.poll(may_key=not is_dragging and application.activeModalWidget() is None)
        self._action.show_progress()
        if not self.session.needs_poll:
            self._timer.stop()

    @contextmanager
    def _waiting(self, label: str) -> Iterator[Progress]:
        """Modal, since an edit while the scene is posed for measuring could be neither kept nor undone."""
        dialog = QtWidgets.QProgressDialog(f"{label}…", "Cancel", 0, 100, self)
        bar = QtWidgets.QProgressBar(dialog)  # the dialog's own setValue runs events, which may delete it
        dialog.setBar(bar)
        dialog.setToolTip("Maya waits while InvRig poses the scene to measure it.")
        dialog.setWindowTitle("InvRig")
        dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
        clock = QtCore.QElapsedTimer()
        clock.start()

        def report(done: int, total: int) -> bool:
            if clock.elapsed() >= _PATIENCE_MS and not dialog.wasCanceled():
                dialog.show()
                bar.setValue(100 * done // max(total, 1))
                QtCore.QCoreApplication.processEvents()
            return shiboken.isValid(dialog) and not dialog.wasCanceled()

        try:
            yield report
        finally:
            if shiboken.isValid(dialog):
                dialog.reset()
                dialog.deleteLater()

    def enterEvent(self, event: QtGui.QEnterEvent) -> None:
        self.session.touch()  # Maya tells nobody when the time slider's selection changes

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self.session.stand_down()
