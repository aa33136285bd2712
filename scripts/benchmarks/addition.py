"""The channel-addition experiment of Hsieh et al. 2019, whole (the baseline takes minutes)."""

import csv
import functools
import math
from pathlib import Path

from . import machine
from .harness import Bench, BenchmarkError, Measurement
from .table import Row, print_table

ROWS = 2 * 3 * 50 * 31 * 7  # scales, bases, repeats, numbers of added channels, joints
BASELINE_TABLE = "addition-baseline.csv"


def session(bench: Bench) -> Path:
    """A recording of the published size: 40 electrodes, 7 joints, 300 s."""
    return bench.input("session.h5", "make_session.py")


@functools.cache
def baseline_time(bench: Bench) -> Measurement | None:
    """The baseline's whole experiment, measured once a run. None under --no-baseline."""
    if not bench.with_baseline:
        return None
    # Fills Numba's cache, so that the baseline is not charged for compiling.
    tiny = bench.input("tiny-session.h5", "make_session.py", "--electrodes", 4, "--seconds", 20, "--joints", 2)
    bench.baseline("sweep.py", tiny, "--repeats", 1, "--folds", 2)
    table = bench.folder / BASELINE_TABLE
    return bench.baseline("sweep.py", session(bench), "--threads", bench.threads, stdout=table)


def checked_mean_cc(table: Path, expected: int = ROWS) -> str:
    """A remark with the mean cc of a complete table. Each side draws its own channel sets, so means differ a little."""
    rows, total = 0, 0.0
    with table.open(newline="") as file:
        for row in csv.DictReader(file):
            rows += 1
            total += float(row.get("cc") or "nan")
    if rows != expected:
        raise BenchmarkError(f"{table} has {rows:,} rows instead of {expected:,}")
    if not math.isfinite(total):
        raise BenchmarkError(f"{table} has rows without a finite cc")
    return f"{rows:,} rows, mean cc {total / rows:.4f}"


def sweep(bench: Bench, recording: Path, env: dict[str, str] | None = None, runs: int = 3) -> tuple[Measurement, str]:
    table = bench.folder / "addition.csv"
    measured = bench.ours("sweep", "addition", recording, "--guard", 0, stdout=table, env=env, runs=runs)
    return measured, checked_mean_cc(table)


def compare_sweep(bench: Bench, name: str, recording: Path, expected_rows: int) -> None:
    """Prints the time of another sweep beside that of the baseline's channel addition."""
    table = bench.folder / f"{name}.csv"
    measured = bench.ours("sweep", name, recording, "--guard", 0, stdout=table, runs=1)
    remark = checked_mean_cc(table, expected_rows)
    baseline = baseline_time(bench)
    rows = [Row("baseline/sweep.py", baseline, baseline, "channel addition")] if baseline else []
    print_table([*rows, Row(f"msdecode sweep {name}", measured, baseline, remark)])


def run(bench: Bench) -> None:
    # Ours first, so that a failure shows before the long wait.
    short, short_remark = sweep(bench, session(bench))
    avx2 = sweep(bench, session(bench), {"MSDECODE_SIMD": "avx2"}) if machine.has_avx512() else None
    long, long_remark = sweep(bench, bench.input("long-session.h5", "make_session.py", "--seconds", 3000), runs=1)
    baseline = baseline_time(bench)

    rows = []
    if baseline:
        rows.append(Row("baseline/sweep.py", baseline, baseline, checked_mean_cc(bench.folder / BASELINE_TABLE)))
    rows.append(Row("msdecode", short, baseline, short_remark))
    if avx2:
        rows.append(Row("msdecode, AVX2", avx2[0], baseline, avx2[1]))
    growth = f"{long.seconds / short.seconds:.1f} times our time on 300 s"
    rows.append(Row("msdecode, 3000 s", long, remark=f"{long_remark}; {growth}"))
    print_table(rows)
