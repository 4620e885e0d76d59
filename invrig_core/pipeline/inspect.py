"""The first stage: decide what the user did not say, once a take, from a few frames spread over it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..cores import sharing_cores
from ..errors import InvRigError
from ..geometry.points import distances
from ..model.frames import spread_over
from ..model.scans import Scans, in_memory
from ..model.setup import PER_FRAME_SWITCHES, Setup
from ..model.solution import lost_frames
from ..optimize.full.smoothed_problem import has_both_neighbours
from ..progress import Meter, Progress
from ..settings import Settings
from .inputs import Inputs
from .inspection.survey import is_surveyed, survey
from .inspection.trade_off import best_lam
from .prepare import Plan, prepare
from .solve import begin, screened
from .verify import refusal

_SAMPLE_FRAMES = 16
_UNRELATED = 0.7
"""The squared step over the variance. It is 2 for poses in a random order, and under 0.3 for speech."""
_JUMP_MM = 40.0
"""No head moves this far from one frame to the next, time and again."""


@sharing_cores()
def inspect(inputs: Inputs, settings: Settings, progress: Progress | None = None) -> Setup:
    """What a file states, and what the user gives, wins. A range has the Setup of its whole take.

    Raises `Refused` if the scans cannot be the rig's face.
    """
    meter, whole = Meter(progress, total=len(inputs.frames)), inputs.whole_take()
    try:
        return _inspect(whole, settings, meter, inputs.capture.take)
    except InvRigError:
        if len(inputs.frames) == len(inputs.capture.take):
            raise
    # What is wrong may lie outside the frames that were asked for.
    return _inspect(inputs, settings, meter, inputs.capture.take.select(inputs.frames))


def _inspect(inputs: Inputs, settings: Settings, meter: Meter, take: Scans) -> Setup:
    settings = _stated(settings, take)
    setup = Setup(settings)
    if not is_surveyed(settings):
        sample = in_memory(take, spread_over(len(take), _SAMPLE_FRAMES))
        setup, fault = survey(inputs.capture, setup.settings, sample, meter)
        if fault and not settings.force:
            raise refusal(take, fault, lost_frames(inputs.rig.controllers, setup.settings, sample.frames))
    if settings.lam != "auto" and settings.smooth != "auto":
        return _with_poses(setup, False)
    plan = prepare(inputs, setup).with_settings(smooth=0.0)
    if settings.separate_poses is None:
        setup = _with_poses(setup, settings.smooth == "auto" and _are_separate_poses(plan, meter))
    # A smoothing that is given asks for the paper's objective, which has one λ.
    if settings.lam == "auto" and settings.smooth != "auto":
        setup = setup.deciding("lam", best_lam(plan, meter), "from auto")
    elif settings.lam == "auto":
        setup = setup.deciding("lam", "auto", "follows the take")
    if settings.smooth == "auto":
        setup = setup.deciding("smooth", "auto", "follows the take")
    return setup


def _stated(settings: Settings, take: Scans) -> Settings:
    """With what the take says of itself, and with the switches that need no look at it."""
    known: dict[str, object] = {}
    if not take.has_units:
        known["scan_scale"] = "auto"
    elif take.states_units:
        known["scan_scale"] = 1.0
    if take.states_up:
        known["scan_turn"] = 0
    # A λ that is given asks for the paper's objective.
    known["smooth"] = "auto" if settings.lam == "auto" and settings.method == "full" else 0.0
    if settings.method != "full":
        known |= dict.fromkeys(PER_FRAME_SWITCHES, False)
    unsaid = {name: value for name, value in known.items() if getattr(settings, name) is None}
    return Settings.from_dict(settings.to_dict() | unsaid)


def _with_poses(setup: Setup, are_separate: bool) -> Setup:
    if setup.settings.separate_poses is not None:
        return setup
    return setup.deciding(
        "separate_poses", are_separate, "separate poses" if are_separate else "a performance"
    )


def _are_separate_poses(plan: Plan, meter: Meter) -> bool:
    """Whether neighbours differ about as much as any two frames do, and by more than the scans' noise."""
    term, firsts = plan.binding.term, np.flatnonzero(np.diff(plan.scans.frames) == 1)
    if not has_both_neighbours(plan.scans.frames).any() or plan.settings.method != "full":
        return False
    firsts = firsts[spread_over(len(firsts), max(term.PILOT_FRAMES // 3, 3))]
    lam = term.lam_for_noise(plan.binding) or 1e-3 * plan.binding.model.scale
    pilot = replace(plan.with_settings(lam=lam, separate_poses=True, max_iterations=None), start=None)
    solver, errors, poses, _ = screened(begin, pilot, np.union1d(firsts, firsts + 1), meter)
    positions = solver.term.block.positions
    seen = positions[errors.weight > 0]
    columns = np.searchsorted(positions, firsts[np.isin(firsts, seen) & np.isin(firsts + 1, seen)])
    if not len(columns):
        return False
    if poses is not None:
        middles = poses[:, :3] @ [*plan.binding.model.centre, 1]
        if np.median(distances(middles[columns + 1], middles[columns])) > _JUMP_MM * plan.binding.face_scale:
            return True
    model, phi = plan.binding.model, solver.phi()
    gram = model.gram if poses is None else model.free_gram
    steps, spreads = phi[:, columns + 1] - phi[:, columns], phi[:, columns] - phi.mean(axis=1, keepdims=True)
    step, spread = (
        (values * (gram @ values)).sum(axis=0) / model.weights.sum() for values in (steps, spreads)
    )
    noise = np.median(errors.misfit[columns] / errors.weight[columns])
    return bool(np.median(step) > max(_UNRELATED * spread.mean(), noise))
