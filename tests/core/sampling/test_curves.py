"""Tracing curves, and finding where controls end."""

import numpy as np
import pytest

from invrig_core.sampling.curves import trace
from invrig_core.sampling.ranges import Attribute, find_ends, find_ends_on_mesh

FINE = np.linspace(0, 1, 1001)


@pytest.mark.parametrize("seed", range(40))
def test_corners_are_found_exactly(seed):
    rng = np.random.default_rng(seed)
    knots = np.array([0, *sorted(rng.choice(np.arange(1, 20), rng.integers(4), replace=False) / 20), 1])
    values = rng.permutation(np.linspace(-1, 1, 7) ** 3)[: len(knots)]
    found, heights = trace(
        lambda x: np.float32([np.interp(x, knots, values)]).astype(float), np.arange(0.087, 1, 0.1)
    )
    assert np.abs(np.interp(FINE, found, heights[:, 0]) - np.interp(FINE, knots, values)).max() < 1e-5
    assert len(found) <= len(knots)


def test_a_smooth_curve_is_followed_closely():
    knots, values = trace(lambda x: np.array([3 * x**2 - 2 * x**3]))
    assert np.abs(np.interp(FINE, knots, values[:, 0]) - (3 * FINE**2 - 2 * FINE**3)).max() < 0.003
    assert len(knots) < 40


@pytest.mark.parametrize(
    ("attribute", "weights", "ends"),
    [
        (Attribute(0, -1, 1), lambda x: [max(x, 0)], (1,)),
        (Attribute(0, -4, 10), lambda x: [x], (10, -4)),
        (Attribute(), lambda x: [np.clip(x / 7.5, 0, 1), np.clip(-x / 0.02, 0, 1)], (7.5, -0.02)),
        (Attribute(), lambda x: [x / 4], (4,)),
        (Attribute(), lambda x: [-x], (-1,)),
        (Attribute(), lambda x: [1 - x / 2], (2,)),
        (Attribute(), lambda x: [np.interp(x, [0, 1, 3], [0, 1, 0])], (3,)),
        (Attribute(), lambda x: [0.5], ()),
    ],
)
def test_ends(attribute, weights, ends):
    assert find_ends([attribute], lambda values: np.array(weights(values[0])))[0] == [pytest.approx(ends)]


def test_a_attribute_that_moves_the_mesh_needs_an_end():
    assert find_ends_on_mesh(Attribute(0, -2, 3), 0, np.zeros(1), lambda values: values) == (3, -2)
    assert find_ends_on_mesh(Attribute(), 0, np.zeros(1), lambda values: values.clip(0, 5)) == (5,)
    assert find_ends_on_mesh(Attribute(), 0, np.zeros(1), lambda values: values) is None
