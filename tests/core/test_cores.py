"""A solve on several cores."""

import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from invrig_core import Cancelled, cores, solve
from tests.core.rigs import moving, noisy, pose, random_rig, random_weights

RIG = random_rig(0, controllers=6, vertices=1500)
SCANS = moving(noisy(pose(RIG, random_weights(RIG, 450)), 0.01))[0]


def pool_sizes():
    return [pool["num_threads"] for pool in threadpool_info()]


@pytest.mark.parametrize("options", [{}, {"align": True}, {"align": True, "robust": True}], ids=str)
def test_the_digits_do_not_depend_on_the_threads(options):
    weights = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            weights.append(solve(RIG, SCANS, lam=0.1, **options).weights)
    assert np.array_equal(*weights)


def test_progress_comes_on_the_callers_thread_and_a_cancel_puts_the_pools_back():
    callers = []

    def progress(done, total):
        callers.append(threading.current_thread())
        if len(callers) > 2:
            raise Cancelled

    with threadpool_limits(2):
        before, running = pool_sizes(), threading.active_count()
        with pytest.raises(Cancelled):
            solve(RIG, SCANS, lam=0.1, align=True, progress=progress)
        assert (pool_sizes(), threading.active_count()) == (before, running)
    assert set(callers) == {threading.current_thread()}


@pytest.mark.parametrize(("count", "most"), [(0, 5), (1, 0), (10, 5), (11, 5), (1000, 250)])
def test_chunks_cover_everything_once(count, most):
    parts = [range(count)[chunk] for chunk in cores.chunks(count, most)]
    assert [item for part in parts for item in part] == list(range(count))
    assert all(0 < len(part) <= max(most, 1) for part in parts)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000\n"}, 8),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 8),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
    ],
)
def test_a_container_gets_its_quota_of_cores(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda _: range(8), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cores.available_cores(tmp_path) == expected
