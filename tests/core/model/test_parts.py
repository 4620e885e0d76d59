"""Scans of one mesh of a rig that has several."""

import numpy as np
import pytest

from invrig_core import Driver, InvRigError, Rig, Shape, solve
from invrig_core.model.solution import UNSCANNED
from tests.core.rigs import moving

MESHES = {"teeth": 200, "skin": 40, "eye_L": 10, "eye_R": 10}
SKIN = slice(200, 240)
_SIZES = {"jaw": (2, 0.5, 0, 0), "smile": (0, 0.5, 0, 0), "tongue": (1, 0.001, 0, 0), "look": (0, 0, 1, 1)}
_RNG = np.random.default_rng(0)
_DELTAS = [
    np.repeat(each, list(MESHES.values()))[:, None] * _RNG.normal(size=(260, 3)) for each in _SIZES.values()
]
RIG = Rig(
    5 * _RNG.normal(size=(260, 3)),
    list(_SIZES),
    [Shape.from_delta(name, [Driver(index)], _DELTAS[index]) for index, name in enumerate(_SIZES)],
    meshes=MESHES,
)
TRUTH = _RNG.uniform(0.1, 0.9, (5, 4))
SCANS = RIG.evaluate(TRUTH)[:, SKIN]


@pytest.mark.parametrize("align", [False, True])
def test_what_the_skin_shows_is_solved_and_the_rest_is_kept(align):
    scans = moving(SCANS)[0] if align else SCANS
    solution = solve(RIG, scans, lam=0, align=align, animation=TRUTH * [0, 0, 1, 1])
    np.testing.assert_allclose(solution.weights, TRUTH, atol=1e-3)
    assert solution.kept == {"tongue": UNSCANNED, "look": UNSCANNED}
    (warning,) = solution.warnings
    assert "tongue, look" in warning and "mask" not in warning


@pytest.mark.parametrize("is_own", [True, False])
def test_a_mask_and_a_neutral_may_be_the_meshes_or_the_rigs(is_own):
    mask, neutral, spoilt = np.ones(260), RIG.neutral + 1, SCANS + 1
    mask[200], spoilt[:, 0] = 0, 99
    part = SKIN if is_own else slice(None)
    solution = solve(RIG, spoilt, lam=0.001, mask=mask[part], actor_neutral=neutral[part])
    np.testing.assert_allclose(solution.weights[:, :2], TRUTH[:, :2], atol=2e-3)


@pytest.mark.parametrize("count", [10, 39])
def test_a_count_that_tells_no_one_mesh_is_refused(count):
    with pytest.raises(InvRigError, match=rf"{count} vertices, but the rig has 260 \(teeth 200, skin 40"):
        solve(RIG, SCANS[:, :count])
