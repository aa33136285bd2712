"""1,000 closed-loop trials of adaptive-msf on one core, and the time of one filter step."""

import csv
from dataclasses import replace
from pathlib import Path

from .harness import Argument, Bench, BenchmarkError
from .table import Row, print_table

TRIALS = 1000


def read(table: Path) -> list[dict[str, str]]:
    with table.open(newline="") as file:
        return list(csv.DictReader(file))


def run(bench: Bench) -> None:
    bench = replace(bench, threads=1)
    table, saved, times = (bench.folder / f"closed-loop{end}" for end in (".csv", ".h5", "-steps.csv"))
    loop: list[Argument] = ["closed-loop", "--preset", "hsieh2019", "--decoder", "adaptive-msf"]
    loop += ["--trials", TRIALS, "--repeats", 1]
    measured = bench.ours(*loop, stdout=table)
    trials = read(table)
    if len(trials) != TRIALS:
        raise BenchmarkError(f"{table} has {len(trials)} trials, not {TRIALS}")
    simulated = sum(float(trial["duration"]) for trial in trials)
    remark = f"{simulated:.0f} s simulated: {simulated / measured.seconds:.0f} times real time"

    # Steps are timed in a replay, so that reading the clock does not slow the loop above.
    bench.ours(*loop, "--save", saved, runs=1)
    bench.ours("step-times", saved, stdout=times, runs=1)
    print_table([Row("msdecode, one thread", measured, None, remark)])
    steps = read(times)
    quantiles = ", ".join(f"{100 * float(row['quantile']):g}% {float(row['microseconds']):.2f} µs" for row in steps)
    print(f"  one step, decoding and learning, over {steps[0]['steps']} steps: {quantiles}", flush=True)
