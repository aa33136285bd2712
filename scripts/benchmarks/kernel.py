"""Decoding 4,000 steps with a kernel model of 2,000 centres, 16 units and 16 LFP channels, against NumPy."""

import csv
from pathlib import Path

from .harness import Bench, BenchmarkError
from .table import Row, print_table

TOLERANCE = 1e-6


def numbers(table: Path) -> list[float]:
    with table.open(newline="") as file:
        return [float(cell) for row in csv.DictReader(file) for cell in row.values()]


def run(bench: Bench) -> None:
    source, model, table, expected = (bench.folder / f"kernel{end}" for end in (".h5", ".json", ".csv", "-numpy.csv"))
    bench.ours("simulate", "stimulation", "--seconds", 20, "-o", source, runs=1)
    windows = ["--step", "5ms", "--spike-window", "10ms", "--field-window", "20ms"]
    bench.ours("fit", source, "--decoder", "kernel", *windows, "--kernel-rate", 0.1, "-o", model, runs=1)
    ours = bench.ours("decode", source, "--model", model, stdout=table)
    if not bench.with_baseline:
        print_table([Row("msdecode", ours)])
        return
    baseline = bench.baseline("kernel.py", source, model, stdout=expected)
    found, wanted = numbers(table), numbers(expected)
    if len(found) != len(wanted) or not all(abs(a - b) <= TOLERANCE for a, b in zip(found, wanted)):
        raise BenchmarkError(f"{table} and {expected} differ by more than {TOLERANCE}")
    remark = f"estimates agree to {TOLERANCE}"
    print_table([Row("NumPy, a row a call", baseline, baseline), Row("msdecode", ours, baseline, remark)])
