"""Looking at a result, and bringing weights in and out."""

from __future__ import annotations

from functools import partial

from invrig_core import Finding, InvRigError, Solution, save_weights
from invrig_core.host import check_picture, format_frames, read_weights, write_poses

from ...keys.keying import key
from ...keys.layers import target_layer
from ...scans.solution import no_head_poses
from ...scene.animation.curves import frame_rate
from ...scene.guards import unrecorded
from ...scene.selection import select
from ...scene.timeline import set_time
from ..form.picking import choose_file
from ..form.text import names_in
from ..jobs import Job
from ..notices import Explained, Notice, listed_frames, offering_overwrite, warning
from ..results.result import Result
from ..results.review import Review, describe_keys
from ..session import Session, action
from .gathering import gather


@action
def review_keys(session: Session) -> None:
    """The animation of the form's frames against the scans, with all its layers and whoever made it."""

    def show(solution: Solution) -> None:
        session.reset_inspection(solution.setup)
        session.review = Review(Result(shot, solution), session.form.take, layer, None, is_of_keys=True)
        session.notices = list(map(warning, solution.warnings))

    session.viewport.stop_preview()
    session.drop_unkeyed()
    shot, layer = gather(session)
    work = partial(shot.review, shot.rig.animation(shot.scans.frames))
    if shot.rig.is_exact:
        session.job = Job(work, "Reviewing the keys", show)
    else:  # it must be posed, which only the main thread may do
        with session.reading("Reviewing the keys on the rig") as progress:
            solution = work(progress)
        show(solution)


@action
def set_range(session: Session, finding: Finding) -> None:
    form = session.form
    if form.source == "scene" and len(names_in(form.scan_meshes)) > 1:
        raise InvRigError("these scans are one mesh a frame, so select the meshes to solve again")
    session.set_form(frames="typed", typed_frames=format_frames(range(finding.first, finding.last + 1)))


@action
def set_heat_map(session: Session, is_on: bool) -> None:
    session.viewport.set_heat_map(is_on)


@action
def go_to(session: Session, frame: int) -> None:
    with unrecorded():  # so that one undo still removes the keys
        set_time(frame)


@action
def select_control(session: Session, controller: str) -> None:
    if session.rig is not None:
        with unrecorded():
            select([session.rig.channels[controller].partition(".")[0]])


@action
def export(session: Session, path: str, *, poses: bool = False) -> None:
    if session.review is None:
        raise InvRigError("there is nothing to export yet; solve first")
    solution = session.review.solution
    if not poses:
        save_weights(solution, path)
    elif solution.poses is None:
        raise no_head_poses("there are no head poses")
    else:
        write_poses(path, solution.frames, solution.poses)
    session.notices = [Notice("good", f"Wrote {path}")]
    if session.wider_ranges and not poses:
        text = "These weights count on ranges that a solve has widened. Save a preset to go with them."
        session.notices.append(Notice("warning", text))


@action
def draw_picture(session: Session, result: Result) -> None:
    """Into a file that the artist chooses. An error stays on show, since the picture may be of its cause."""
    if not (path := choose_file("InvRig: Save Picture", "Pictures (*.png)", "", to_write=True)):
        return
    check_picture(path)

    def drawn(_: None) -> None:
        errors = [each for each in session.notices if each.level == "error" and each.buttons]
        session.notices = [*errors, Notice("good", f"Wrote {path}")]

    session.cancel_job()
    session.job = Job(lambda _: result.shot.picture(result.solution, path), "Drawing", drawn)


@action
def import_weights(session: Session, path: str, from_now: bool = False) -> None:
    """At the file's own frames, or with its first at the current one."""
    offset = session.viewport.frame - int(read_weights(path, frame_rate()).frames.min()) if from_now else 0
    _key_file(session, path, offset, overwrite_edits=False)


@action
def _key_file(session: Session, path: str, offset: int, overwrite_edits: bool) -> None:
    session.viewport.stop_preview()
    session.drop_unkeyed()
    rig, form = session.read_rig(), session.form
    again = partial(_key_file, session, path, offset, overwrite_edits=True)
    try:
        with session.reading("Keying") as progress:
            keyed = key(
                rig,
                path,
                offset=offset,
                layer=form.layer or target_layer(rig),
                tolerance_mm=form.tolerance_mm,
                overwrite_edits=overwrite_edits,
                progress=progress,
            )
    except InvRigError as error:
        raise Explained(offering_overwrite(error, again)) from error
    session.review = None
    text = f"{describe_keys(keyed)} They are frames {listed_frames(keyed.frames)}."
    session.notices = [Notice("good", text), *(offering_overwrite(each, again) for each in keyed.warnings)]
