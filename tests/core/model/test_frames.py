import tracemalloc

import numpy as np
import pytest

from invrig_core import InvRigError
from invrig_core.model.scans import ArrayScans


@pytest.mark.parametrize(
    ("frames", "missing"),
    [
        ("1-4999999", "5-4999999"),
        ("1-4999999x2", "5-4999999x2"),
        ("-2000000-2000000", "-2000000-0,5-2000000"),
        ("9,2,1000-4000000", "9,1000-4000000"),
    ],
)
def test_a_vast_range_is_refused_without_counting_through_it(frames, missing):
    scans = ArrayScans(np.zeros((4, 2, 3)))
    tracemalloc.start()
    try:
        with pytest.raises(InvRigError, match=f"no scan for frames {missing}; it has 1-4$"):
            scans.select(frames)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
