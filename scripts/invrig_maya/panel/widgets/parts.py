"""Pieces of layout. Sizes go by the font, since that is what Maya scales on a high-DPI screen."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from typing import Callable

from ..labels import WORDS
from ..notices import Notice
from .qt import Qt, QtCore, QtGui, QtWidgets

BLUE, ORANGE, GREEN, RED = "#6fb4e6", "#f0a95c", "#9bd68f", "#ff9d91"
_LEVELS = {"good": GREEN, "warning": "#f2cd6b", "error": RED}
_CONTROLS = {words.label: name for name, words in WORDS.items()}


def lines(widget: QtWidgets.QWidget, count: float) -> int:
    """The height of `count` lines of text, in pixels."""
    return round(count * widget.fontMetrics().height())


def label_width(widget: QtWidgets.QWidget) -> int:
    return widget.fontMetrics().horizontalAdvance(WORDS["actor_neutral"].label + " ")


def faded(widget: QtWidgets.QWidget, share: float) -> QtGui.QColor:
    """The colour of text, weakened."""
    colour = widget.palette().color(QtGui.QPalette.ColorRole.WindowText)
    colour.setAlphaF(share)
    return colour


def column(widget: QtWidgets.QWidget, margin: float = 0.0, spacing: float = 0.3) -> QtWidgets.QVBoxLayout:
    layout = QtWidgets.QVBoxLayout(widget)
    layout.setContentsMargins(*[lines(widget, margin)] * 4)
    layout.setSpacing(lines(widget, spacing))
    return layout


def scrolling(content: QtWidgets.QWidget) -> QtWidgets.QScrollArea:
    area = QtWidgets.QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def button(text: str, tip: str, clicked: Callable[[], None], name: str) -> QtWidgets.QPushButton:
    made = QtWidgets.QPushButton(text)
    made.setObjectName(name)
    made.setToolTip(tip)
    made.clicked.connect(lambda *_: clicked())
    return made


def small_button(text: str, tip: str, clicked: Callable[[], None], name: str) -> QtWidgets.QPushButton:
    """No wider than its text, which the style's own least width would be."""
    made = button(text, tip, clicked, name)
    made.setFixedWidth(made.fontMetrics().horizontalAdvance(text) + lines(made, 1.1))
    return made


def check_box(text: str, tip: str, clicked: Callable[[bool], None], name: str) -> QtWidgets.QCheckBox:
    made = QtWidgets.QCheckBox(text)
    made.setObjectName(name)
    made.setToolTip(tip)
    made.clicked.connect(lambda *_: clicked(made.isChecked()))
    return made


class Row(QtWidgets.QWidget):
    """Widgets side by side, of which the first stretches. A `label` goes in the column of labels."""

    def __init__(self, label: str | None, *widgets: QtWidgets.QWidget) -> None:
        super().__init__()
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(lines(self, 0.35))
        if label is not None:
            caption = QtWidgets.QLabel(label)
            caption.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            caption.setFixedWidth(label_width(self))
            caption.setToolTip(widgets[0].toolTip())
            layout.addWidget(caption)
        for index, widget in enumerate(widgets):
            layout.addWidget(widget, 0 if index else 1)


class Section(QtWidgets.QWidget):
    """A heading that folds what is under it, as in Maya's own editors. Inner ones start folded."""

    def __init__(self, title: str, tip: str, is_inner: bool = False) -> None:
        super().__init__()
        self.heading = _Heading(title)
        self.heading.setObjectName(f"{title.lower().replace(' ', '_')}_heading")
        self.heading.setToolTip(tip)
        self._body = QtWidgets.QWidget()
        self._rows = column(self._body, margin=0.45)
        if is_inner:  # so that all the labels line up
            self._rows.setContentsMargins(0, lines(self, 0.45), 0, 0)
        outer = column(self, spacing=0)
        outer.addWidget(self.heading)
        outer.addWidget(self._body)
        self.heading.toggled.connect(self._body.setVisible)
        self.heading.setChecked(not is_inner)
        self._body.setVisible(not is_inner)

    def add(self, *widgets: QtWidgets.QWidget) -> None:
        for widget in widgets:
            self._rows.addWidget(widget)

    def add_gap(self) -> None:
        self._rows.addSpacing(lines(self, 0.5))


class _Heading(QtWidgets.QAbstractButton):
    """`note` stands at the right, to tell what a folded section holds."""

    note = ""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setText(title)
        self.setCheckable(True)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setFixedHeight(lines(self, 1.5))

    def set_note(self, note: str) -> None:
        if note != self.note:
            self.note = note
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter, size = QtGui.QPainter(self), self.height()
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        role = QtGui.QPalette.ColorRole.Highlight if self.hasFocus() else QtGui.QPalette.ColorRole.Button
        painter.fillRect(self.rect(), self.palette().color(role))
        corners = (
            [(0.3, 0.39), (0.7, 0.39), (0.5, 0.65)]
            if self.isChecked()
            else [(0.4, 0.3), (0.4, 0.7), (0.66, 0.5)]
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(self, 0.9))
        painter.drawPolygon(QtGui.QPolygonF([QtCore.QPointF(x * size, y * size) for x, y in corners]))
        metrics = self.fontMetrics()
        baseline = (size + metrics.ascent() - metrics.descent()) // 2
        painter.setPen(faded(self, 0.85))
        painter.drawText(self.width() - metrics.horizontalAdvance(self.note) - size // 3, baseline, self.note)
        bold = self.font()
        bold.setBold(True)
        painter.setFont(bold)
        painter.setPen(faded(self, 1))
        painter.drawText(size, baseline, self.text())
        painter.end()


class Notices(QtWidgets.QLabel):
    """Messages in their colours. A control's “label” in them is a link, which `reveal` follows."""

    def __init__(self, name: str, reveal: Callable[[str], None]) -> None:
        super().__init__()
        self.notices: Sequence[Notice] = ()
        self.setObjectName(f"{name}_notices")
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumWidth(1)
        self.linkActivated.connect(reveal)
        self.hide()

    def display(self, notices: Sequence[Notice]) -> None:
        self.notices = notices
        self.setText("".join(map(_as_html, notices)))
        self.setVisible(bool(notices))


def _as_html(notice: Notice) -> str:
    style = f"color: {_LEVELS[notice.level]}" if notice.level in _LEVELS else ""

    def link(match: re.Match[str]) -> str:
        return (
            f'<a href="{_CONTROLS[match[1]]}" style="{style}">{match[1]}</a>'
            if match[1] in _CONTROLS
            else match[0]
        )

    text = notice.text if len(notice.text) <= 420 else f"{notice.text[:210]} … {notice.text[-200:]}"
    # A long path has no spaces to wrap at.
    text = re.sub(r"\S{30,}", lambda word: re.sub(r"(.{10})", "\\1\u200b", word[0]), text)
    return f'<div style="{style}">{re.sub("“(.*?)”", link, html.escape(text))}</div>'
