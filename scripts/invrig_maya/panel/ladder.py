"""The values of λ that the slider stops at, and one frame solved at all of them. Nothing here calls Maya."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invrig_core.descent import Descent
from invrig_core.progress import Meter, Progress
from invrig_core.solution import take_rows
from invrig_core.solvers.problem import Problem, Quadratic
from invrig_core.task import Task, make_task
from invrig_core.tuning import TradeOff

from ..shot import Shot
from .form import Form
from .result import Result

STEPS_A_DECADE = 20
_USUAL_LAMS = (0.001, 1000.0)


def lam_at(step: int) -> float:
    """Two digits, so that 1, 2 and 5 are among them."""
    return float(f"{10 ** (step / STEPS_A_DECADE):.2g}")


def step_of(lam: float) -> int:
    return round(STEPS_A_DECADE * math.log10(max(lam, 1e-30)))


def steps_for(curve: TradeOff | None) -> range:
    """The slider reaches as far as the shot's curve does."""
    lams = _USUAL_LAMS if curve is None else (*_USUAL_LAMS, curve.lams[0], curve.lams[-1])
    return range(step_of(min(lams)), step_of(max(lams)) + 1)


def solve_one(shot: Shot, form: Form, progress: Progress | None = None) -> Result:
    """`shot` has one frame, so there is nothing to smooth."""
    return Result(shot, shot.solve(lam=form.lam, smooth=0, progress=progress, **form.start))


def pays_to_solve_all(form: Form) -> bool:
    """The other methods and surfaces take each column on its own, and markers solve at once anyway."""
    return form.method == "full" and form.match == "vertex" and form.scan_units != "auto"


def solve_all(
    shot: Shot, form: Form, lams: Sequence[float], progress: Progress | None = None
) -> dict[float, Result]:
    """What `solve_one` gives at each of `lams`. In one block, a hundred cost as much as a few."""
    descent = _Columns(make_task(**shot.arguments(lam=1.0, smooth=0, **form.start)), lams, Meter(progress))
    if form.refit:
        descent.refit()
    block, results = descent.solution(), {}
    for index, lam in enumerate(lams):
        one = take_rows(block, slice(index, index + 1))
        cost = one.cost + (lam - 1) * one.weights.sum(axis=1)
        results[lam] = Result(shot, replace(one, cost=cost, settings=replace(one.settings, lam=lam)))
    return results


class _Columns(Descent):
    """The first scan over and over, each time at its own multiple of λ."""

    def __init__(self, task: Task, multiples: Sequence[float], meter: Meter) -> None:
        self._multiples = np.array(multiples)
        super().__init__(task, np.zeros(len(multiples), dtype=np.intp), meter)

    def problem(self, frames: np.ndarray, quadratic: Quadratic, lam: float) -> Problem:
        problem = super().problem(frames, quadratic, lam)
        return replace(problem, lam=problem.lam * self._multiples[frames])
