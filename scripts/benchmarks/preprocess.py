"""Raw voltage to spikes and field features: 96 channels at 30 kHz for 60 s (its inputs need 5 GB of disk)."""

import os
import sys
from pathlib import Path

from .harness import RUNS, Bench, BenchmarkError, Measurement, measure
from .table import Row, print_table

# These run as processes of their own, because a child's peak memory counts from its parent's.
ENLARGE = """
import sys, h5py, numpy as np
source, target, across, along = sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4])
with h5py.File(source) as old, h5py.File(target, "w") as new:
    values = old["wideband/values"]
    rows, columns = values.shape
    tiled = new.create_dataset("wideband/values", (rows * along, columns * across), values.dtype)
    new["wideband"].attrs.update(old["wideband"].attrs)
    for first in range(0, rows * along, 30000):
        tiled[first : first + 30000] = np.tile(values[first % rows : first % rows + 30000], across)
"""
COMPARE = """
import sys, h5py, numpy as np
with h5py.File(sys.argv[1]) as ours, h5py.File(sys.argv[2]) as theirs:
    a, b = (set(zip(np.round(f["spikes/times"][:] * 30000), f["spikes/units"][:])) for f in (ours, theirs))
    print(len(a & b) / max(len(a), len(b)), np.abs(ours["fields/values"][:] - theirs["fields/values"][:]).max())
"""


def enlarged(bench: Bench, source: Path, across: int, along: int) -> Measurement:
    """Our run on a copy of the input that is repeated across channels and along time. The copy is not kept."""
    path, output = bench.folder / f"wideband-{across}x{along}.h5", bench.folder / "preprocessed-large.h5"
    try:
        measure([sys.executable, "-c", ENLARGE, source, path, across, along], os.environ, None, 1, "tiling the input")
        return bench.ours("preprocess", path, "-o", output, runs=1)
    finally:
        path.unlink(missing_ok=True)
        output.unlink(missing_ok=True)


def checked_agreement(bench: Bench, ours: Path, theirs: Path) -> str:
    result = bench.folder / "preprocess-agreement.txt"
    measure([sys.executable, "-c", COMPARE, ours, theirs], os.environ, result, 1, "comparing the outputs")
    shared, error = map(float, result.read_text().split())
    remark = f"{shared:.3%} of spike times agree, log-power to {error:.1e}"
    if not (shared >= 0.995 and error <= 1e-3):
        raise BenchmarkError(f"{ours} differs from {theirs}: {remark}")
    return remark


def run(bench: Bench) -> None:
    source = bench.input("wideband.h5", "preprocess.py", "--make")
    output, expected = bench.folder / "preprocessed.h5", bench.folder / "preprocessed-baseline.h5"
    reading = measure(["cat", source], os.environ, None, RUNS)
    ours = bench.ours("preprocess", source, "-o", output)
    rows = [Row("msdecode", ours)]
    if bench.with_baseline:
        baseline = bench.baseline("preprocess.py", source, expected, "--threads", bench.threads, runs=3)
        agreement = checked_agreement(bench, output, expected)
        rows = [Row("baseline/preprocess.py", baseline, baseline), Row("msdecode", ours, baseline, agreement)]
    rows.append(Row("reading the file", reading, remark=f"cat, {source.stat().st_size / 1e6:.0f} MB"))
    rows.append(Row("msdecode, 384 channels", enlarged(bench, source, 4, 1)))
    rows.append(Row("msdecode, 600 s", enlarged(bench, source, 1, 10)))
    print_table(rows)
