"""The paper's experiment: error against cardinality over λ, for each method and start."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..messages import Message
from ..model.rig import Rig
from ..model.scans import Scans, in_memory
from ..model.solution import Stop
from ..progress import Progress, report
from ..settings import Settings
from .finish import finish
from .inputs import inputs_from
from .prepare import Plan
from .run import make_plan, run
from .solve import solve_window
from .verify import verify

PAPER_LAMBDAS = (0.0, 2.5, 5.0, 7.5, 10.0, 20.0, 50.0, 100.0, 500.0)
_RUNS = (("linear", "auto"), ("mm", "zero"), ("mm", "pseudoinverse"), ("mm", "linear"), ("full", "auto"))


class Trial(NamedTuple):
    """One method at one λ, averaged over the frames."""

    method: str
    init: str
    lam: float
    rms_mm: float
    cardinality: float
    iterations: float
    ms_per_frame: float

    @property
    def label(self) -> str:
        return f"{self.method}, {self.init} start" if self.method == "mm" else self.method


def trial_settings(base: Settings, lams: Sequence[float], methods: Sequence[str]) -> list[Settings]:
    """The settings of every trial. Refuses an option that one of the methods cannot honour."""
    runs = [(method, init) for method, init in _RUNS if method in methods]
    return [replace(base, method=method, init=init, lam=lam) for method, init in runs for lam in lams]


def sample(scans: Scans, most: int) -> Scans:
    """At most `most` evenly spread frames, in memory, so that reading them is not timed."""
    chosen = np.linspace(0, len(scans) - 1, min(most, len(scans))).round().astype(int)
    return in_memory(scans, chosen)


def sweep(
    rig: Rig, scans: Scans, trials: Sequence[Settings], progress: Progress | None = None, **extras: Any
) -> tuple[list[Trial], tuple[str, ...]]:
    """The trials' results, and the warnings of the closest fit. `extras` are keywords of `solve`."""
    # The trials do not screen frames, so a solve that does finds those that show no face.
    usual = replace(trials[0], method="full", init="auto", lam="auto", max_iterations=None)
    screened = run(*inputs_from(rig, scans, usual, **extras))
    extras["frames"] = screened.frames[screened.stop_codes != Stop.LOST].tolist()
    # One frame first, so that imports and the rig's tables are not charged to a method's first trial.
    first = {**extras, "frames": extras["frames"][:1]}
    for settings in {settings.method: settings for settings in trials}.values():
        _run(make_plan(*inputs_from(rig, scans, settings, **first)))
    results: list[tuple[Trial, tuple[str, ...]]] = []
    for settings in trials:
        report(progress, len(results), len(trials))
        results.append(_run(make_plan(*inputs_from(rig, scans, settings, **extras))))
    lost = (each for each in screened.warnings if isinstance(each, Message) and each.kind == "lost")
    return [trial for trial, _ in results], (*lost, *min(results, key=lambda result: result[0].rms_mm)[1])


def _run(plan: Plan) -> tuple[Trial, tuple[str, ...]]:
    """At a high λ every frame would be screened for faults, which is no part of a method's time."""
    switches = {name: bool(getattr(plan.settings, name)) for name in ("align", "robust")}
    unscreened, started = plan.with_settings(force=True, **switches), time.perf_counter()
    parts = [solve_window(unscreened, window) for window in plan.windows]
    seconds = time.perf_counter() - started
    solution = verify(plan, finish(plan, parts))
    trial = Trial(
        plan.settings.method,
        plan.settings.init,
        solution.lam,
        rms_mm=float(np.nanmean(solution.rms_mm)),
        cardinality=float(solution.cardinality.mean()),
        iterations=float(solution.iterations.mean()),
        ms_per_frame=1000 * seconds / len(plan.scans),
    )
    return trial, solution.warnings
