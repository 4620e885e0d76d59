"""Time and peak memory of a smoothed `invrig solve` on a PC2 file, and on one ten times as long.

    python -m benchmarks.long_takes [FRAMES]

The scans are simulated: Aura posed by a speech take, with noise, played to and fro. Memory is the resident
size of the command and all its workers together. It needs psutil, and 1.2 GB of temporary files.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import psutil

from invrig_core import save_rig
from invrig_core.batch.cores import available_cores
from invrig_core.formats.pc2 import write_pc2
from tests import shared_data

from .whole_command import INVRIG


def write_takes(folder, counts):
    aura = shared_data.aura()
    meshes = aura.noisy(aura.evaluate(aura.take())).astype(np.float32)
    for count in counts:
        write_pc2(folder / f"{count}.pc2", islice(cycle([*meshes, *meshes[::-1]]), count), count, 1)


def measure(command):
    """Seconds, and the peak in MB."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command)
    while process.poll() is None:
        with suppress(psutil.Error):  # one of them has just ended
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(0.02)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - started, peak / 1e6


def main(short=1500):
    counts = (short, 10 * short)
    print("| Cores | Frames | Seconds | Peak memory (MB) | Time ratio | Memory ratio |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_rig(shared_data.aura_rig(), folder / "rig.npz")
        write_takes(folder, counts)
        for cores in sorted({1, available_cores()}):
            flags = ["-o", folder / "w.csv", "--lambda=2.5", "--smooth=100", f"--workers={cores}", "--quiet"]
            runs = [
                measure([*INVRIG, "solve", folder / "rig.npz", folder / f"{n}.pc2", *flags]) for n in counts
            ]
            for count, (seconds, peak) in zip(counts, runs):
                ratios = f"{seconds / runs[0][0]:.1f} | {peak / runs[0][1]:.2f}"
                print(f"| {cores} | {count:,} | {seconds:.1f} | {peak:.0f} | {ratios} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
