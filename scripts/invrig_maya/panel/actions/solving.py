"""Previewing, solving and keying."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from invrig_core import Cancelled, InvRigError, Refused, Solution
from invrig_core.host import Progress, TradeOff, counted

from ...keys.keying import key
from ...scans.shot import Shot
from ..jobs import Job
from ..notices import Notice, Remedy, failure, listed_frames, offering_overwrite, warning
from ..results.result import Result
from ..results.review import Review
from ..session import Session, action
from .gathering import gather, ready_rig
from .reviewing import draw_picture


@action
def plot_curve(session: Session) -> None:
    def plotted(curve: TradeOff) -> None:
        session.curve = curve

    shot, _ = gather(session)
    session.job = Job(lambda report: shot.trade_off(progress=report), "Trying values of λ", plotted)


@action
def solve(session: Session, then_key: bool, force: bool = False) -> None:
    """`force` accepts a take that does not fit the rig."""
    session.viewport.stop_preview()
    shot, layer = gather(session)
    options = {**session.form.start, **({"force": True} if force else {})}
    label = f"Solving {counted(len(shot.scans), 'frame')}"
    session.job = Job(
        partial(solve_shot, shot, options), label, partial(_solved, session, shot, layer, then_key)
    )


def solve_shot(shot: Shot, options: Mapping[str, Any], progress: Progress) -> Solution | Refused:
    try:
        return shot.solve(progress=progress, **options)
    except Refused as refusal:
        return refusal


@action
def key_review(session: Session, overwrite_edits: bool = False) -> None:
    """The solve that is under review."""
    session.viewport.stop_preview()
    if session.review is not None:
        _key(session, session.review, overwrite_edits)


@action
def discard(session: Session) -> None:
    session.drop_unkeyed()
    session.notices = []


@action
def cancel(session: Session) -> None:
    if session.job is not None:
        session.cancel_job()
        raise Cancelled


@action
def set_preview(session: Session, is_on: bool) -> None:
    session.viewport.stop_preview()
    if is_on:
        session.viewport.start_preview(ready_rig(session))
        session.reset_inspection(session.inspection.setup)  # the files may have changed
        session.inspect_scans()


def _solved(session: Session, shot: Shot, layer: str, then_key: bool, outcome: Solution | Refused) -> None:
    try:
        if isinstance(outcome, Refused):
            raise outcome
        if shot.rig.exists:  # or else it can still be exported
            with session.reading("Checking the solve on the rig") as progress:
                shot, outcome = shot.finish(outcome, progress)
    except Refused as refusal:
        session.notices = [_refusal_notice(session, Result(shot, refusal.solution), refusal, then_key)]
        return
    session.drop_unkeyed()
    session.rig = shot.rig
    session.reset_inspection(outcome.setup)
    session.wider_ranges.update(shot.wider_ranges)
    session.review = Review(Result(shot, outcome), session.form.take, layer, session.review)
    session.notices = _remarks(session.review)
    if then_key:
        _key(session, session.review)


def _refusal_notice(session: Session, shown: Result, refusal: Refused, then_key: bool) -> Notice:
    notice = failure(refusal)
    buttons = (
        *notice.buttons,
        Remedy("Picture…", {}, partial(draw_picture, session, shown)),
        Remedy(f"{'Key' if then_key else 'Solve'} Anyway", {}, partial(solve, session, then_key, force=True)),
    )
    return notice._replace(text=f"Nothing was keyed. {notice.text}", buttons=buttons)


def _remarks(review: Review) -> list[Notice]:
    take = review.latest.shot.take
    joined = [Notice("info", f"Joined to the take of frames {listed_frames(take.frames)}.")] if take else []
    return [*joined, *map(warning, review.latest.solution.warnings)]


def _key(session: Session, review: Review, overwrite_edits: bool = False) -> None:
    form, solution = session.form, review.latest.solution
    head = form.head if solution.poses is not None else ""
    again = partial(key_review, session, overwrite_edits=True)
    try:
        with session.reading("Keying") as progress:
            layer = form.layer or review.layer
            keyed = key(
                review.rig,
                solution,
                head=head or None,
                layer=layer,
                tolerance_mm=form.tolerance_mm,
                overwrite_edits=overwrite_edits,
                progress=progress,
            )
            review.note_keys(keyed)
    except Cancelled:
        session.notices = _remarks(review)
    except InvRigError as error:
        refusal = offering_overwrite(error, again)
        session.notices = [
            refusal._replace(text=f"Nothing was keyed. {refusal.text}"),
            *_remarks(review),
        ]
    else:
        session.notices = [*_remarks(review), *(offering_overwrite(each, again) for each in keyed.warnings)]
