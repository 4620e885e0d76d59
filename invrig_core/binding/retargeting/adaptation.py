"""The character's rig in the shape of a tracked actor, with all that their examples and poses teach."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.actor import Actor, Example
from ...model.rig import Rig
from ...model.sides import direction_pairs
from ...model.solution import UNMARKED
from ...terms.target import face_model
from ..point_rig import observed_controllers, rig_of_points
from ..tracks import is_seen, stabilised
from .character import character_of, face_scale
from .gaps import find_gaps, with_learnt_gain, with_lid_products
from .learning import ShapeRegression
from .term import LEAST_PENALTY_MM2, ActorTerm, Gap, Penalised, fit, plain_target

_SELF_TAUGHT_ROUNDS = 3
_OVERFIT = 0.5
"""The share of the misfit that is allowed for where the points are no more than the controllers."""
_DOUBLE_MM, _DOUBLE_SHARE = 0.12, 0.03
"""A rig is the actor's double if it leaves no more than this, beside noise: in mm, or of the motion."""
_RIDGE, _LAM, _SHUT_JAW, _MOST_UNEXPLAINED = 3.0, 0.05, 20.0, 0.25
"""The ridge is this times the misfit times its squared share of the motion. λ is a multiple of it, as is
the cost of a jaw that opens behind shut lips: a chin also drops for other reasons.
"""
_GAIN_PRIOR, _LEAST_GAIN = 0.05, 0.75
_LEAST_TAUGHT_MM, _SAME_POSE = 2.0, 0.1


class Retargeting:
    """`scale` is a person's mm on the `rig`, in cm."""

    def __init__(self, rig: Rig, actor: Actor) -> None:
        scale = face_scale(rig)
        self._rig, self._actor, self.scale, self._character = rig, actor, scale, character_of(rig)
        points = rig_of_points(rig, actor.neutral, actor.vertices)
        self._first = fit(plain_target(points, actor.mask, scale), actor.poses)
        self._motion = self._mean_square(np.nan_to_num(actor.poses - actor.neutral))
        self._misfit = self._mean_square(self._first.residuals)
        least = max((_DOUBLE_MM * scale) ** 2, _DOUBLE_SHARE**2 * self._motion)
        self.is_double, noise = self._beyond_noise(self._first.residuals) < least, np.sqrt(self._misfit)
        self._is_observed = observed_controllers(rig, points, actor.mask > 0, True, scale, noise)
        points = replace(points, opposing=sorted({*rig.opposing, *direction_pairs(rig)}))
        if self._character:
            self._is_observed &= self.is_double | ~self._character.is_gaze | self._is_on_eyeballs(points)
            points = with_lid_products(points, self._character)
        self._regression = ShapeRegression(points, scale)
        self._gaps = self._find_gaps()

    def _mean_square(self, vectors: np.ndarray) -> float:
        return float(((vectors**2).sum(axis=2) @ self._actor.mask).mean() / self._actor.mask.sum())

    def _beyond_noise(self, residuals: np.ndarray) -> float:
        """The mean square less its noise, which has as much in every principal component."""
        rows = (residuals * np.sqrt(self._actor.mask)[:, None]).reshape(len(residuals), -1)
        squares = np.linalg.svd(rows, compute_uv=False) ** 2
        # Noise alone spreads its components as Marchenko and Pastur say.
        edge = (1 + np.sqrt(min(rows.shape) / max(rows.shape))) ** 2 * np.median(squares) * (len(squares) > 4)
        beyond = (squares - edge).clip(0).sum()
        # The neutral is a scan too, and its noise is in every frame.
        beyond -= min(squares.sum() - beyond, len(rows) * (rows.mean(axis=0) ** 2).sum())
        return float(beyond / (len(rows) * self._actor.mask.sum()))

    def _is_on_eyeballs(self, points: Rig) -> np.ndarray:
        """Whether a controller moves a point far more than it does any of the skin."""
        assert self._character
        moved = np.linalg.norm(points.evaluate(np.eye(len(points.controllers))) - points.neutral, axis=2)
        return (moved * (self._actor.mask > 0)).max(axis=1) > 1.5 * np.linalg.norm(
            self._character.motions, axis=2
        ).max(axis=1)

    def _find_gaps(self) -> list[Gap]:
        actor, character = self._actor, self._character
        if character is None or self.is_double:
            return []
        sites = rig_of_points(self._rig, self._rig.neutral[actor.vertices], actor.vertices)
        mask = actor.mask * (actor.vertices >= 0)
        return list(find_gaps(character, sites, self._regression.rig, mask, actor.poses))

    def learnt(self) -> Penalised:
        """From the examples, and then from the actor's other poses too."""
        examples, poses = self._actor.examples, self._actor.poses
        target, corrections = self._taught(examples, self._misfit)
        if self.is_double:
            return target
        if examples:
            target, corrections = self._taught(examples, self._misfit_of_new_poses(target))
        scans = np.array([*(each.points for each in examples), *poses])
        given = np.r_[self._actor.wanted, np.full((len(poses), len(self._rig.controllers)), np.nan)]
        for _ in range(_SELF_TAUGHT_ROUNDS):
            target, corrections = self._corrected(target, corrections, scans, given)
        return self._meeting_examples(target) if examples else target

    def _meeting_examples(self, target: Penalised) -> Penalised:
        """The ridge and the other poses leave an example short of its weights, which a gain makes up for."""
        scans = np.array([each.points for each in self._actor.examples])
        given, solved = np.nan_to_num(self._actor.wanted), fit(target, scans).weights
        reached, asked = (given * solved).sum(axis=0), (given**2).sum(axis=0)
        usual = (reached.sum() + 1e-3) / (asked.sum() + 1e-3)
        gains = ((reached + _GAIN_PRIOR * usual) / (asked + _GAIN_PRIOR)).clip(_LEAST_GAIN, 1 / _LEAST_GAIN)
        shapes = target.rig.shapes
        factors = np.array(
            [gains[each.controllers[0]] if len(each.controllers) == 1 else 1 for each in shapes]
        )
        resized = [replace(each, offsets=factor * each.offsets) for each, factor in zip(shapes, factors)]
        rig = replace(target.rig, shapes=resized)
        return replace(
            target, rig=rig, model=face_model(rig, self._actor.mask), ridge=factors**2 * target.ridge
        )

    def left_out(self, index: int) -> np.ndarray:
        """The weights for an example's points, when only the other examples are learnt."""
        target = self._taught(self._actor.without(index).examples, self._misfit)[0]
        return fit(target, self._actor.examples[index].points[None]).weights[0]

    def _misfit_of_new_poses(self, target: Penalised) -> float:
        """A pose that is an example tells nothing of that. If most are, it is as before any was learnt."""
        actor = self._actor
        scans = np.array([each.points for each in actor.examples])
        examples = stabilised(scans, actor.neutral, self.scale)[0]
        apart = [
            min(self._mean_square(np.nan_to_num(pose - each)[None]) for each in examples)
            for pose in actor.poses
        ]
        is_new = np.array(apart) > _SAME_POSE * self._misfit
        return (
            self._mean_square(fit(target, actor.poses[is_new]).residuals)
            if is_new.mean() > 0.5
            else self._misfit
        )

    def _taught(self, examples: tuple[Example, ...], misfit: float) -> tuple[Penalised, np.ndarray]:
        actor, rig, total = self._actor, self._regression.rig, self._actor.mask.sum()
        # The more of the motion is unexplained, the less its errors average out.
        strength = _RIDGE * misfit * min(_MOST_UNEXPLAINED, misfit / max(self._motion, 1e-30)) ** 2
        least, ridge = LEAST_PENALTY_MM2 * self.scale**2, np.zeros(len(rig.shapes))
        ridge[self._regression.plain] = (least + strength) * total
        jaw = (
            np.arange(len(rig.shapes))
            == self._regression.plain[self._character.jaw if self._character else 0]
        )
        cost = _SHUT_JAW * strength * total * jaw
        gaps = [gap._replace(when_shut=cost) if gap.is_lips else gap for gap in self._gaps]
        target = Penalised(
            rig,
            face_model(rig, actor.mask),
            term=ActorTerm,
            unobserved=self._unobserved(self._is_observed),
            ridge=ridge,
            gaps=tuple(gaps),
            lam=(least + _LAM * strength) * total,
            model_variance=_OVERFIT * misfit * min(1, len(rig.controllers) / total),
        )
        corrections = np.zeros((len(rig.controllers), *rig.neutral.shape))
        if not examples:
            return target, corrections
        scans, given = (
            np.array([each.points for each in examples]),
            np.array([each.weights for each in examples]),
        )
        weights = fit(target, scans, given).weights
        offsets = stabilised(scans, actor.neutral, self.scale)[0] - actor.neutral
        target = replace(target, gaps=tuple(with_learnt_gain(gap, rig, weights, offsets) for gap in gaps))
        for _ in range(2):  # the head's pose, and the weights that are not given, follow the shapes
            target, corrections = self._corrected(target, corrections, scans, given)
        is_taught = np.linalg.norm(corrections, axis=2).max(axis=1) > _LEAST_TAUGHT_MM * self.scale
        is_taught &= (given > 0).any(axis=0)
        return replace(target, unobserved=self._unobserved(self._is_observed | is_taught)), corrections

    def _unobserved(self, is_observed: np.ndarray) -> dict[str, str]:
        return {name: UNMARKED for name, shows in zip(self._rig.controllers, is_observed) if not shows}

    def _corrected(
        self, target: Penalised, corrections: np.ndarray, scans: np.ndarray, given: np.ndarray
    ) -> tuple[Penalised, np.ndarray]:
        """One round: solve the weights that are not given, and learn from all of them."""
        weights, residuals = fit(target, scans, given)
        residuals = residuals * is_seen(scans)[..., None] + np.tensordot(weights, corrections, 1)
        corrections = self._regression.corrections(weights, ~np.isnan(given), residuals)
        rig = self._regression.corrected(corrections)
        return replace(target, rig=rig, model=face_model(rig, self._actor.mask)), corrections
