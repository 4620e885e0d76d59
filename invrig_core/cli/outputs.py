"""Checking the outputs before the work, then writing and summing them up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from ..batch.request import Request
from ..errors import InvRigError
from ..findings import Finding
from ..formats import atomic
from ..formats.tables import save_weights, write_poses, write_report
from ..model.frames import format_frames
from ..model.rig import Rig
from ..model.solution import Solution, Stop
from ..pictures import solve_picture
from ..settings import Settings, flag_of
from ..solving.diagnosis.sizes import cm_of, unit_named
from ..solving.diagnosis.wording import revised
from .console import complain, counted, print_facts

_TABLES = {"weights", "poses", "report", "sweep"}
_NOT_CSV = (".npy", ".npz", ".obj", ".ply", ".pc2", ".abc", ".usd", ".usda", ".fbx", ".ma", ".mb", ".xlsx")


def check_outputs(request: Request, *more_outputs: str) -> None:
    atomic.check_outputs([*request.outputs.values(), *more_outputs], chain(*request.files().values()))
    for role in _TABLES & request.outputs.keys():
        output = Path(request.outputs[role])
        if output.name == "-" or output.suffix.lower() in _NOT_CSV:
            raise InvRigError(f"{output}: this output is a CSV file; give it a name like {role}.csv")


def write_outputs(request: Request, rig: Rig, solution: Solution) -> None:
    """The weights go last, so that a pipeline which sees them finds the rest."""
    if "poses" in request.outputs:
        assert solution.poses is not None
        write_poses(request.outputs["poses"], solution.frames, solution.poses)
    if "report" in request.outputs:
        write_report(request.outputs["report"], solution)
    try:
        if "picture" in request.outputs:
            _draw(request, rig, solution)
    finally:  # a solve is not lost for its picture
        save_weights(solution, request.outputs["weights"])
    warn(request, solution.warnings)


def _draw(request: Request, rig: Rig, solution: Solution) -> None:
    scans = request.load_take()
    extras = request.load_extras(rig, scans.select(solution.frames))
    shown = {name: extras.get(name) for name in ("actor_neutral", "mask", "markers")}
    solve_picture(request.outputs["picture"], rig, scans, solution, **shown)


def warn(request: Request, warnings: Iterable[str]) -> None:
    """A rig does not know how it was read, so advice on that is set against the flags that were given."""
    units, up = request.rig_options.get("units"), request.rig_options.get("up")
    for warning in warnings:
        if isinstance(warning, Finding) and units and "rig_units" in warning.remedy:
            warning = revised(
                warning, rig_units=unit_named(cm_of(units) * cm_of(warning.remedy["rig_units"]))
            )
        if isinstance(warning, Finding) and up == "z" and "rig_up" in warning.remedy:
            warning = revised(warning, rig_up="y")
        is_late = "--rig-u" in warning and not Path(request.inputs["rig"]).is_dir()
        complain(
            f"warning: {warning}" + " That flag goes to `invrig rig`, which saves the rig file." * is_late
        )


def settings_fact(asked: Settings, settled: Settings) -> tuple[str, str]:
    """The flags that repeat the solve, with what "auto" chose to the last digit."""
    names = ["lam", "smooth"] if asked.smooth else ["lam"]
    flags = " ".join(f"{flag_of(name)} {getattr(settled, name)!r}".removesuffix(".0") for name in names)
    if asked.scan_scale != 1:
        flags += f" --scan-units {settled.scan_scale!r}".removesuffix(".0")
    chosen = " (from auto)" * ("auto" in (asked.lam, asked.smooth, asked.scan_scale))
    return "Settings", f"--method {settled.method} {flags}{chosen}"


def print_summary(request: Request, solution: Solution, done: str) -> None:
    facts = [("Done", done), settings_fact(request.settings, solution.settings)]
    fitted = np.flatnonzero((solution.stop_codes < Stop.NO_DATA) & np.isfinite(solution.rms_mm))
    if len(fitted):
        worst = fitted[solution.rms_mm[fitted].argmax()]
        error = f"{solution.rms_mm[fitted].mean():.3f} mm RMS on average"
        facts.append(
            ("Error", f"{error}; worst is frame {solution.frames[worst]}, {solution.rms_mm[worst]:.3f} mm")
        )
    facts += _coverage_facts(request, solution, fitted)
    facts.append(("Active", f"{solution.cardinality.mean():.1f} of {len(solution.controllers)} controllers"))
    for stop, what in ((Stop.MAX_ITERATIONS, "at the iteration limit"), (Stop.NO_DATA, "with no data")):
        if count := int((solution.stop_codes == stop).sum()):
            facts.append(("Stopped", f"{counted(count, 'frame')} {what}"))
    print_facts([*facts, ("Wrote", ", ".join(request.outputs.values()))])


def _coverage_facts(request: Request, solution: Solution, fitted: np.ndarray) -> Iterator[tuple[str, str]]:
    if solution.coverage is not None and len(known := fitted[np.isfinite(solution.coverage[fitted])]):
        least, shares = known[solution.coverage[known].argmin()], solution.coverage[known]
        what = "markers" if request.has_tracks else "face"
        if shares.min() < 0.995 or solution.settings.match == "surface":
            worst = f"least in frame {solution.frames[least]}, {shares.min():.0%}"
            yield "Coverage", f"{shares.mean():.0%} of the {what} on average; {worst}"
    if len(lost := solution.frames[solution.stop_codes == Stop.LOST]):
        yield "Lost", f"no face was found in {counted(len(lost), 'frame')}: {format_frames(lost)[:80]}"
