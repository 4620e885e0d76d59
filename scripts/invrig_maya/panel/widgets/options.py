"""The sections that say how to solve."""

from __future__ import annotations

import math

from ..form.values import Form
from ..labels import WORDS
from ..results.lambda_steps import STEPS_A_DECADE, lam_at, step_of, steps_for
from .fields import Fields
from .inputs import SCAN_FILES, TRACK_FILES
from .parts import Notices, Row, Section, button, check_box, small_button
from .plots import CurvePlot
from .qt import Qt, QtWidgets

_ADVANCED = (
    *("scan_units", "scan_up", "match", "space", "align", "actor_neutral", "smoothing", "holes", "robust"),
    *("mask", "leave_out", "hold", "tie", "tie_sides", "oppose", "max_iterations", "tolerance"),
    *("landmarks", "separate_poses"),
)


class SolveSection(Section):
    def __init__(self, fields: Fields) -> None:
        super().__init__("Solve", "How closely to fit, and by which method.")
        self._session = fields.session
        self._shown: float | None = None
        self._number = QtWidgets.QLineEdit()
        self._number.setObjectName("lam")
        self._number.editingFinished.connect(self._typed)
        self._slider = QtWidgets.QSlider(Qt.Orientation.Horizontal)
        self._slider.setObjectName("lam_slider")
        self._slider.setPageStep(STEPS_A_DECADE // 4)
        self._slider.valueChanged.connect(self._slid)
        for control in (self._number, self._slider):
            control.setToolTip(WORDS["lam"].tip)
        ends = Row(None, QtWidgets.QLabel("Closer fit"), QtWidgets.QLabel("Fewer controllers"))
        self._advanced = _advanced_section(fields)
        self.add(
            Row(WORDS["lam"].label, self._number, fields.control("auto_lam")),
            Row("", fields.calmed(self._slider)),
            Row("", ends),
            fields.row("init"),
            fields.row("method", fields.control("refit")),
            fields.notices("method"),
            self._advanced,
        )

    def _typed(self) -> None:
        if self._number.isModified():
            self._number.setModified(False)
            self._shown = None
            self._session.type_lam(self._number.text())

    def _slid(self, step: int) -> None:
        self._session.edit(lam=lam_at(step), auto_lam=False)

    def refresh(self) -> None:
        form, curve = self._session.form, self._session.curve
        steps = steps_for(curve)
        self._slider.blockSignals(True)
        self._slider.setRange(steps[0], steps[-1])
        self._slider.setValue(step_of(form.lam))
        self._slider.blockSignals(False)
        lam = math.inf if form.auto_lam and curve is None else form.lam
        if lam != self._shown:
            self._shown = lam
            self._number.setText("" if lam == math.inf else f"{lam:.12g}")
            self._number.setPlaceholderText("Chosen for the shot" if form.auto_lam else "")
        in_use = sum(getattr(form, name) != getattr(Form, name) for name in _ADVANCED)
        self._advanced.heading.set_note(f"{in_use} in use" if in_use else "")


def _advanced_section(fields: Fields) -> Section:
    section = Section("Advanced", "For moving heads, noisy or raw scans, and rules for controllers.", True)
    neutral_buttons = fields.picker("actor_neutral"), fields.browser("actor_neutral", SCAN_FILES)
    landmark_buttons = fields.picker("landmarks"), fields.browser("landmarks", TRACK_FILES)
    section.add(
        fields.row("scan_units"),
        fields.row("unit_size", when=lambda form: form.scan_units == "typed"),
        fields.row("scan_up"),
        fields.row("match"),
        fields.row("landmarks", *landmark_buttons, when=lambda form: form.match == "surface"),
        fields.row("space"),
        fields.row("align"),
        fields.row("head", fields.picker("head"), when=lambda form: form.align),
        fields.notices("head"),
        fields.row("actor_neutral", *neutral_buttons),
    )
    section.add_gap()
    tip = "Take the selected vertices, edges or faces as the mask, with their soft selection."
    take_mask = button("Use Selected Vertices", tip, fields.session.take_mask, "take_mask")
    section.add(
        fields.row("smoothing"),
        fields.row("smooth", when=lambda form: form.smoothing == "typed"),
        fields.row("separate_poses"),
        fields.row("holes"),
        fields.row("robust"),
        fields.row("mask"),
        fields.only(lambda form: form.mask == "selection", Row("", take_mask)),
        fields.row(
            "mask_file",
            fields.browser("mask_file", "Masks (*.csv *.txt *.npy)"),
            when=lambda form: form.mask == "file",
        ),
        fields.notices("mask"),
    )
    section.add_gap()
    section.add(*map(fields.row, ("leave_out", "hold", "oppose", "tie", "tie_sides")))
    section.add(fields.notices("constraints"))
    section.add_gap()
    section.add(fields.row("max_iterations"), fields.row("tolerance"))
    return section


class ByEyeSection(Section):
    def __init__(self, fields: Fields) -> None:
        super().__init__("Choose λ by Eye", "See what each λ costs and gains in this shot.")
        session = self._session = fields.session
        self._plot = CurvePlot(lambda lam: session.edit(lam=lam, auto_lam=False))
        tip = "Pose the face as the current frame solves, live as you drag λ. It sets no keys."
        self._preview = check_box("Preview on the face", tip, session.set_preview, "preview")
        tip = "Solve a sample of the frames at many values of λ."
        self._draw = small_button("Plot Curve", tip, session.plot_curve, "plot_curve")
        self._notices = Notices("preview", fields.reveal)
        self.add(self._plot, Row(None, self._preview, self._draw), self._notices)

    def refresh(self) -> None:
        session, preview = self._session, self._session.viewport.preview
        self._plot.setVisible(session.curve is not None)
        self._plot.display(session.curve, session.form.lam)
        self._preview.setChecked(preview is not None)
        self._notices.display([preview.notice] if preview and preview.notice else [])
        for control in (self._preview, self._draw):
            control.setEnabled(session.is_ready)
