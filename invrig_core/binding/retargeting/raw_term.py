"""The misfit of another face's raw scans: the surface term, with the gaps of lips and lids."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from ...geometry.transforms import transform_points
from ...model.activation import Activation
from ...model.actor import Actor
from ...model.face import visible_face
from ...model.rig import Rig
from ...optimize.problem import Minimum, Quadratic
from ...progress import Meter
from ...settings import Settings
from ...terms.data_term import Block
from ...terms.surface.icp import LAM_PER_NOISE, WARM, Frame, Icp, Match
from ...terms.surface.term import SurfaceTerm
from ...terms.surface.tracking import is_found
from ...terms.surface.visible import VisibleSurface, surface_of
from ...terms.target import Target
from ..binding import Binding
from .character import Character, Contact
from .gaps import shape_openings
from .learning import with_plain_shapes
from .openings import Closure, Openings, lips_parted
from .term import gap_quadratic

_MODEL_ERROR_MM = 4.0
_WITH_GAPS = (WARM[0], WARM[-1])
_LIPS, _LIDS = 0.005, 0.02
"""The share of all the vertices that a gap counts as."""
_WIDER, _TEETH_MM = 1.15, (5.0, 9.0)
"""Lips are further apart than what shows between them. Where they seem far closer than fitted, teeth do."""
_SHUT, _POWER = (0.75, 0.95), 4
"""Between these closures the depth map takes over, and late: on half-open lids its noise would flutter."""


class RawGaps:
    """The gaps of the character's lips and lids that go with a scan. `opens` is (gaps, shapes), in cm.

    `rig` is the character's in the actor's shape, and `pose` takes the actor's neutral onto its own.
    What the artist's `mask` leaves out has no gap.
    """

    def __init__(
        self, character: Character, actor: Actor, rig: Rig, pose: np.ndarray, mask: np.ndarray
    ) -> None:
        self._character, self._rest, self._to_actor = character, actor.openings, np.linalg.inv(pose)
        self._openings = Openings(character, actor.neutral)
        self._closures = [Closure(actor, eye, lid) for eye, lid in enumerate(character.lids)]
        self.opens, plain = np.zeros((1 + len(character.lids), len(rig.shapes))), with_plain_shapes(rig)[1]
        if character.lips:
            self.opens[0, : len(character.skin.shapes)] = shape_openings(character, character.lips)
        for row, lid in zip(self.opens[1:], character.lids):
            partings = character.partings(lid)
            row[plain] = partings.clip(0)  # what widens the eye must not undo a blink
            row[plain[lid.closer]] = partings[lid.closer]
        contacts = [character.lips or Contact(0, 0), *character.lids]
        counts = [mask[character.vertices[[each.upper, each.lower]]].min() for each in contacts]
        self._shares = np.r_[_LIPS, [_LIDS] * len(character.lids)] * counts / mask.max()

    def measured(
        self, points: np.ndarray, mesh: np.ndarray, phi: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Their widths, and the shares that they count as. The `mesh` has been fitted to the points at φ.

        Both are (3, count), in the space of `rig`.
        """
        points, mesh = (transform_points(self._to_actor, each).T for each in (points, mesh))
        openings = self._openings.measured(points, mesh)
        widths, trusts = [self._lips(openings, self.opens[0] @ phi)], [1.0]
        eyes = [eye.of(openings) for eye in self._closures]
        for (own, likeness), shut in zip(eyes, self.opens[1:].min(axis=1)):
            closure = max(own, sum(each for each, _ in eyes) / len(eyes))  # eyes mostly shut together
            widths.append(min(closure, 1) * shut)
            trusts.append((np.interp(closure, _SHUT, (0, 1)) * likeness) ** _POWER)
        return np.array(widths), self._shares * trusts

    def _lips(self, openings: np.ndarray, fitted: float) -> float:
        """What the scan leaves in doubt stays as it was fitted."""
        scale = self._character.scale
        least, most = lips_parted(openings, self._rest) * scale
        change = np.clip(fitted, least, _WIDER * max(least, most, 0)) - fitted
        return float(fitted + change * np.interp(-change / scale, _TEETH_MM, (1, 0)))


@dataclass(frozen=True, eq=False)
class RawBinding(Binding):
    """`noise` is that of the scans or of the examples, in cm. Only a taught actor has it."""

    noise: float = 0.0
    gaps: RawGaps | None = None

    @property
    def face_scale(self) -> float:
        return visible_face(self.rig).scale


class RawActorTerm(SurfaceTerm):
    """For the character's own shapes on another face. Small ones would fit how the two differ."""

    LEAST_L1 = 2.0

    def __init__(self, target: Target, block: Block, settings: Settings, meter: Meter) -> None:
        super().__init__(target, block, settings, meter)
        assert isinstance(target, RawBinding)
        self._gaps = target.gaps
        self._opens = target.gaps.opens if target.gaps else np.empty((0, self.model.basis.shape_count))
        self._widths, self._gap_weights = np.zeros((2, len(self._opens), len(block.positions)))

    @staticmethod
    def lam_for_noise(target: Target, misfit: float | None = None) -> float:
        """A close fit does not lower it, since the shapes are not the actor's."""
        return max(SurfaceTerm.lam_for_noise(target), SurfaceTerm.lam_for_noise(target, misfit))

    def refined(self, column: int, frame: Frame, activation: Activation, match: Match) -> Match:
        if not self._gaps or not is_found(match):
            return match
        model, phi = self.model, activation(match.minimum.weights)
        points = transform_points(match.scan_to_rig, frame.cloud.points.T) + model.centre[:, None]
        mesh = (model.basis.restore(model.centred + match.offsets) + model.centre).T
        self._widths[:, column], shares = self._gaps.measured(points, mesh, phi[:, 0])
        self._gap_weights[:, column] = shares * match.samples.weights.sum()

        def solve(quadratic: Quadratic, start: np.ndarray, least_lam: float, converge: bool) -> Minimum:
            return frame.solve(self._with_gaps(quadratic, np.array([column])), start, least_lam, converge)

        icp = Icp(model, self.surface(self.target), activation, self.freedom)
        start = match.minimum.weights, match.scan_to_rig, match.curvature
        return icp(_WITH_GAPS, frame._replace(solve=solve), match.samples, *start)

    def linearise(self, frames: np.ndarray, phi: np.ndarray, exact: bool = False) -> Quadratic:
        return self._with_gaps(super().linearise(frames, phi, exact), frames)

    def added_curvatures(self, phi: np.ndarray) -> np.ndarray:
        return ((self._opens @ phi) ** 2).T @ self._gap_weights

    def _with_gaps(self, quadratic: Quadratic, frames: np.ndarray) -> Quadratic:
        gaps = gap_quadratic(self._opens, self._widths[:, frames], self._gap_weights[:, frames])
        return Quadratic(quadratic.gram + gaps.gram, quadratic.linear + gaps.linear)


class TaughtTerm(RawActorTerm):
    """For shapes that were learnt. What they leave of another face is neither noise nor an outlier."""

    USUAL_MM = 2.0

    @staticmethod
    def surface(target: Target) -> VisibleSurface:
        surface = copy.copy(surface_of(target))
        surface.visible = surface.visible._replace(
            softness=1.0, least_limit=_MODEL_ERROR_MM * surface.face_scale
        )
        return surface

    @staticmethod
    def lam_for_noise(target: Target, misfit: float | None = None) -> float:
        assert isinstance(target, RawBinding)
        return LAM_PER_NOISE * surface_of(target).visible.weights.sum() * target.noise**2
