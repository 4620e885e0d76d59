"""The example poses that teach the character an actor."""

from __future__ import annotations

from functools import partial

from invrig_core.host import ACTIVE_WEIGHT, counted

from ....rig.scene_rig import SceneRig
from ....scans.examples import Example
from ...actions import examples, reviewing
from ...form import picking
from ...labels import brief_names
from ...session import Session
from ..fields import Fields
from ..parts import Note, Row, Section, lines, small_button
from ..qt import Qt, QtWidgets

_ACTOR_FILES = "Actors (*.npz)"
_NAMED_CONTROLS = 3


class ExampleList(Section):
    def __init__(self, fields: Fields) -> None:
        super().__init__("Examples", "Show the solver what the character should do when the actor does this.")
        session = self._session = fields.session
        self._shown: tuple[list[Example], int, dict[int, float]] = [], 0, {}
        self._list = QtWidgets.QListWidget()
        self._list.setObjectName("example_list")
        self._list.setToolTip(
            "Every solve of these scans learns from these poses. Double-click one to go there."
        )
        self._list.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.ExtendedSelection)
        self._list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list.setMinimumHeight(lines(self, 3))
        self._list.setSizePolicy(QtWidgets.QSizePolicy.Policy.Expanding, QtWidgets.QSizePolicy.Policy.Ignored)
        self._list.itemDoubleClicked.connect(self._go_to)
        self._list.itemSelectionChanged.connect(self._enable_buttons)
        tip = "Pose the character as it should look in this frame, then click. The pose need not be keyed."
        add = small_button("Add Example", tip, partial(examples.add_example, session, False), "add_example")
        tip = "Add an example that covers only the selected controls, and leaves the others to the solve."
        part = small_button(
            "Of Selected", tip, partial(examples.add_example, session, True), "add_partial_example"
        )
        self._remove = small_button(
            "Remove", "Forget the examples that are selected.", self._removed, "remove_example"
        )
        tip = "Save what the examples teach, for this actor's other shots, the command line and the farm."
        self._save = small_button("Save…", tip, self._saved, "save_actor")
        self.add(Row(None, Note(), add, part, self._remove, self._save))
        self.add(self._list, stretch=1)
        self.add(
            fields.notices("examples", is_wide=True),
            fields.row("actor", fields.browser("actor", _ACTOR_FILES)),
        )

    def _go_to(self, item: QtWidgets.QListWidgetItem) -> None:
        listed, offset, _ = self._shown
        reviewing.go_to(self._session, listed[self._list.row(item)].frame_at(offset))

    def _removed(self) -> None:
        rows = map(self._list.row, self._list.selectedItems())
        examples.remove_examples(self._session, [self._shown[0][row] for row in rows])

    def _saved(self) -> None:
        if path := picking.choose_file("InvRig: Save Actor", _ACTOR_FILES, "", to_write=True):
            examples.save_actor(self._session, path)

    def _enable_buttons(self) -> None:
        self._remove.setEnabled(bool(self._list.selectedItems()))
        self._save.setEnabled(self._list.count() > 0)

    def refresh(self) -> None:
        session = self._session
        listed, offset = session.checks.examples, session.form.offset
        left_out = _left_out(session)
        if (listed, offset, left_out) != self._shown:
            self._shown = listed, offset, left_out
            self._list.clear()
            if session.rig is not None:
                self._list.addItems([_describe(each, session.rig, offset, left_out) for each in listed])
        self.heading.set_note(str(len(listed)) if listed else "")
        self.setEnabled(session.is_ready)
        self._enable_buttons()


def _left_out(session: Session) -> dict[int, float]:
    """Of the last solve, while the examples are those that it learnt from."""
    if session.review is None or session.rig is None:
        return {}
    calibration, offset = session.review.latest.shot.calibration, session.form.offset
    poses = {each.frame_at(offset): each.weights(session.rig) for each in session.checks.examples}
    return calibration.left_out if poses == calibration.poses else {}


def _describe(example: Example, rig: SceneRig, offset: int, left_out: dict[int, float]) -> str:
    weights, brief = example.weights(rig), brief_names(rig.controllers)
    on = sorted((name for name in weights if weights[name] > ACTIVE_WEIGHT), key=lambda name: -weights[name])
    pose = ", ".join(f"{brief[name]} {weights[name]:.2f}" for name in on[:_NAMED_CONTROLS]) or "at rest"
    count = len({rig.channels[name] for name in weights})
    part = f" ({counted(count, 'control')} only)" if len(weights) < len(rig.controllers) else ""
    frame = example.frame_at(offset)
    missed = f", {left_out[frame]:.0%} off without it" if frame in left_out else ""
    return f"Frame {frame}{part}{missed}: {pose}{', …' * (len(on) > _NAMED_CONTROLS)}"
