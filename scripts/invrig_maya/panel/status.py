"""What the footer says of a session."""

from __future__ import annotations

from .notices import LEVELS, Notice, listed_frames
from .results.live_preview import LivePreview
from .results.viewport import Viewport
from .session import Session


def messages(session: Session) -> list[Notice]:
    """The gravest first. How the result stands to the scene is left out while there is worse to tell."""
    review, preview = session.review, session.viewport.preview
    is_pressing = session.job is not None or any(each.level == "error" for each in session.notices)
    of_review = [] if review is None or is_pressing else [review.status(session.form)]
    of_preview = [preview.notice] if preview is not None and preview.notice.level != "info" else []
    return sorted([*of_preview, *of_review, *session.notices], key=lambda each: LEVELS.index(each.level))


def plan(session: Session) -> str:
    """One line on what the next solve does, since the tabs hide some of it; or on the previewed frame."""
    form, preview = session.form, session.viewport.preview
    if preview is not None:
        return _describe_preview(preview, session.viewport)
    parts = [
        f"Frames {listed_frames(session.checks.frames)}" if session.checks.frames else "",
        f"λ = {form['lam']}" if form["lam"] else "",
        f"on {layer}" if (layer := form.layer or session.selected_layer) else "",
        f"only {form['only']}" if form["only"] else "",
        "masked" if form.mask != "none" else "",
        f"{len(pins)} pinned" if (pins := form.pinned_if_valid) else "",
        "fewer keys" if form.fewer_keys else "",
    ]
    return " · ".join(filter(None, parts))


def _describe_preview(preview: LivePreview, viewport: Viewport) -> str:
    """The preview is not corrected on the rig itself, so its error is measured there."""
    result, measured = preview.result, viewport.residuals
    if result is not None and measured is not None and not result.shot.rig.is_exact and measured.rms_mm >= 0:
        return f"Frame {viewport.frame}: {result.summary(measured.rms_mm)}"
    return preview.notice.text if preview.notice.level == "info" else ""
