"""Tables that live as long as what they are derived from."""

import weakref

import numpy as np

from invrig_core import cache, solve
from tests.core.rigs import noisy, pose, random_rig, random_weights


def test_a_table_is_made_once_and_freed_with_its_array():
    array = np.arange(4.0)
    table = weakref.ref(cache.derived(array, np.multiply, 2))
    assert cache.derived(array, np.multiply, 2) is table()
    assert cache.derived(array, np.multiply, 3).tolist() == [0, 3, 6, 9]
    del array
    assert table() is None


def test_solves_keep_no_gram_matrix_of_their_own():
    rig, counts = random_rig(0), []
    scans = noisy(pose(rig, random_weights(rig, 4)))
    for vertex in range(3):
        scans[:, vertex] = np.nan
        solve(rig, scans, lam=0.1, holes=True, align=True)
        counts.append(set(cache._of_arrays))
    assert counts[2] <= counts[1]
