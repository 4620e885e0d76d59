"""The sections that say what to solve: the rig, the scans and the frames."""

from __future__ import annotations

from ...rig.scene_rig import SceneRig
from ..form.first_look import meshes_in_file
from ..form.picking import sequence_of
from .fields import Fields
from .parts import Row, Section, lines, small_button
from .qt import Qt, QtWidgets

SCAN_FILES = "Scans (*.obj *.ply *.pc2 *.npy *.abc *.usd *.usda *.usdc *.usdz *.c3d *.trc *.csv)"
TRACK_FILES = "Tracks (*.c3d *.trc *.csv *.npy)"


class RigSection(Section):
    def __init__(self, fields: Fields) -> None:
        super().__init__("Rig", "The face and its controllers.")
        session = fields.session
        tip = "Read the rig of the selected mesh. Select its scan second to take that too."
        take = small_button("Use Selected", tip, session.take_face, "take_face")
        tip = "Read the rig afresh, as after sculpting a shape."
        again = small_button("↻", tip, session.read_again, "read_again")
        self._controllers = Controllers(fields)
        self.add(fields.row("mesh", take, again), fields.notices("rig", is_wide=True), self._controllers)
        fields.only(lambda form: bool(form.mesh), again)
        fields.only(lambda form: bool(form.mesh), self._controllers)

    def refresh(self) -> None:
        self._controllers.refresh()


class Controllers(Section):
    """A list with a tick for each controller that is solved."""

    def __init__(self, fields: Fields) -> None:
        super().__init__("Controllers", "Untick the controllers that should be left out.", is_inner=True)
        self._session = fields.session
        self._shown: tuple[SceneRig | None, tuple[str, ...]] = (None, ())
        self._filter = QtWidgets.QLineEdit()
        self._filter.setObjectName("controller_filter")
        self._filter.setPlaceholderText("Filter")
        self._filter.setToolTip("List only the controllers whose names have these words.")
        self._filter.textChanged.connect(self._apply_filter)
        self._list = QtWidgets.QListWidget()
        self._list.setObjectName("controller_list")
        self._list.setToolTip(
            "A controller that is unticked is not used, and keeps the animation that it has."
        )
        self._list.setFixedHeight(lines(self, 10))
        self._list.setSelectionMode(QtWidgets.QAbstractItemView.SelectionMode.NoSelection)
        self._list.itemChanged.connect(
            lambda item: self._tick([item], item.checkState() == Qt.CheckState.Checked)
        )
        everything = small_button(
            "All", "Tick all that are listed.", lambda: self._tick_listed(True), "tick_all"
        )
        none = small_button(
            "None", "Untick all that are listed.", lambda: self._tick_listed(False), "tick_none"
        )
        self.add(Row(None, self._filter, everything, none), self._list)
        self.add(fields.row("controls", fields.picker("controls")))

    def _items(self) -> list[QtWidgets.QListWidgetItem]:
        return [self._list.item(index) for index in range(self._list.count())]

    def _apply_filter(self) -> None:
        words = self._filter.text().replace("*", " ").casefold().split()
        for item in self._items():
            item.setHidden(not all(word in item.text().casefold() for word in words))

    def _tick_listed(self, is_on: bool) -> None:
        self._tick([item for item in self._items() if not item.isHidden()], is_on)

    def _tick(self, items: list[QtWidgets.QListWidgetItem], is_on: bool) -> None:
        unticked, names = set(self._session.form.unticked), {item.text() for item in items}
        self._session.edit(unticked=tuple(sorted(unticked - names if is_on else unticked | names)))

    def refresh(self) -> None:
        rig, unticked = self._session.rig, self._session.form.unticked
        if (rig, unticked) == self._shown:
            return
        names = rig.controllers if rig else []
        self._list.blockSignals(True)
        if rig is not self._shown[0]:
            self._list.clear()
            self._list.addItems(names)
            self._apply_filter()
        for item in self._items():
            item.setCheckState(Qt.CheckState.Unchecked if item.text() in unticked else Qt.CheckState.Checked)
        self._list.blockSignals(False)
        self._shown = (rig, unticked)
        left_out = len(set(names) & set(unticked))
        self.heading.set_note(f"{left_out} left out" if left_out else "")


class ScansSection(Section):
    def __init__(self, fields: Fields) -> None:
        super().__init__("Scans", "The performance to reproduce.")
        self._session = fields.session
        self._menu = QtWidgets.QMenu(self)
        self._menu.setObjectName("scan_mesh_menu")
        self._menu.triggered.connect(lambda action: self._session.edit(scan_mesh=action.data()))
        self._choose = small_button("Choose", "List the meshes in the file.", self._offer, "choose_scan_mesh")
        browse = fields.browser("scan_files", SCAN_FILES, sequence_of)
        self.add(
            fields.row("source"),
            fields.row("scan_meshes", fields.picker("scan_meshes"), when=lambda form: form.source == "scene"),
            fields.row("scan_files", browse, when=lambda form: form.source == "files"),
            fields.row("scan_mesh", self._choose, when=lambda form: form.file_has_meshes),
            fields.notices("scans"),
            fields.row(
                "marker_map",
                fields.browser("marker_map", "Tables (*.csv *.txt)"),
                when=lambda form: form.needs_marker_map,
            ),
            fields.notices("markers"),
            fields.row("offset"),
        )

    def _offer(self) -> None:
        self._menu.clear()
        for name in meshes_in_file(self._session.form):
            self._menu.addAction(name.replace("&", "&&")).setData(name)
        if self._menu.isEmpty():
            self._menu.addAction("Nothing to choose from").setEnabled(False)
        self._menu.popup(self._choose.mapToGlobal(self._choose.rect().bottomLeft()))


def frames_section(fields: Fields) -> Section:
    section = Section("Frames", "When to solve.")
    section.add(
        fields.row("frames"),
        fields.row("typed_frames", when=lambda form: form.frames == "typed"),
        fields.notices("frames"),
    )
    return section
