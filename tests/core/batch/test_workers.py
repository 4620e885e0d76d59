"""Solving on several cores."""

import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from invrig_core.batch import cores, worker
from invrig_core.batch import pool as crew
from invrig_core.batch.store import Store
from tests.core.cli.helpers import ENVIRONMENT

SOLVE = "solve rig long.npy --lambda 0.1 --smooth 10"


@pytest.fixture
def assigned(monkeypatch):
    """The pieces that go to workers. The parent waits until one has, however slowly workers start."""
    pieces, ready = [], threading.Event()
    assign, solve = worker.Worker.assign, Store.solve

    def record(self, piece):
        pieces.append(piece)
        assign(self, piece)
        ready.set()

    def wait_and_solve(*arguments):
        assert ready.wait(60)
        solve(*arguments)

    monkeypatch.setattr(crew, "HIRE_AFTER", 0)
    monkeypatch.setattr(worker.Worker, "assign", record)
    monkeypatch.setattr(Store, "solve", wait_and_solve)
    return pieces


def is_the_result_of_one_core(invrig):
    invrig(f"{SOLVE} -o alone.csv --workers 1").succeeded()
    return Path("w.csv").read_bytes() == Path("alone.csv").read_bytes()


def test_workers_give_the_same_digits(invrig, long_take, assigned, monkeypatch):
    own, solve = [], Store.solve
    monkeypatch.setattr(Store, "solve", lambda *given: own.append(given[2]) or solve(*given))
    invrig(f"{SOLVE} -o w.csv --workers 3").succeeded()
    assert assigned
    assert not set(own) & set(assigned)
    assert is_the_result_of_one_core(invrig)


def test_the_piece_of_a_worker_that_dies_is_solved_again(invrig, long_take, assigned, monkeypatch):
    assign = worker.Worker.assign
    monkeypatch.setattr(worker.Worker, "assign", lambda self, piece: (self.stop(), assign(self, piece)))
    invrig(f"{SOLVE} -o w.csv --workers 2").succeeded()
    assert len(assigned) == 1
    assert is_the_result_of_one_core(invrig)


def test_bad_input_that_a_worker_meets_is_named(invrig, long_take, assigned):
    meshes = long_take.copy()
    meshes[len(meshes) // 2 :, 5] = np.nan
    np.save("long.npy", meshes)
    invrig(f"{SOLVE} -o w.csv --workers 2").refused("long.npy, frame", "--holes")
    assert not Path("w.csv").exists()


def test_a_worker_ends_with_its_parent(invrig):
    invrig("farm rig scans -o w.csv --job job.json").succeeded()
    script = """
import os, pathlib
from invrig_core.batch import store, worker
worker.subprocess.DEVNULL = None  # the worker inherits stderr, which then stays open as long as it lives
child = worker.Worker(store.Store.open(pathlib.Path("w.csv.chunks")))
print(next(answers := child.answers()), flush=True)
os._exit(0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=ENVIRONMENT, timeout=60)
    assert (done.stdout.strip(), done.stderr) == (b"None", b"")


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
