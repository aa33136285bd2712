"""20 iterations of EM at the published size: 300 s, dimension 15, 30 units, 210 field features."""

import json
from pathlib import Path
from typing import Any

from .harness import Bench, BenchmarkError
from .table import Row, print_table

ITERATIONS = 20
TOLERANCE = 1e-3


def numbers(value: Any) -> list[float]:
    return [number for item in value for number in numbers(item)] if isinstance(value, list) else [value]


def checked_agreement(ours: Path, theirs: Path) -> str:
    a, b = (json.loads(path.read_text())["filters"][0] for path in (ours, theirs))
    error = max(
        abs(x - y)
        for part in ("dynamics", "initial", "spikes", "fields")
        for key in b[part].keys() - {"names"}
        for x, y in zip(numbers(a[part][key]), numbers(b[part][key]))
    )
    remark = f"parameters agree to {error:.1e}"
    if not error <= TOLERANCE:
        raise BenchmarkError(f"{ours} differs from {theirs}: {remark}")
    return remark


def run(bench: Bench) -> None:
    start, output, expected = (bench.folder / f"em-{name}.json" for name in ("start", "model", "baseline"))
    source = bench.input("em.h5", "em.py", start, "--make")
    fit: list[str | Path] = ["fit", source, "--decoder", "em", "-o", output]
    own_start = bench.ours(*fit, runs=1)
    ours = bench.ours(*fit, "--init", start, "--iterations", ITERATIONS)
    rows = [Row("msdecode", ours)]
    if bench.with_baseline:
        # This fills numba's cache, so that compiling is not timed.
        bench.baseline("em.py", source, start, "--iterations", 1)
        baseline = bench.baseline("em.py", source, start, "--iterations", ITERATIONS, stdout=expected)
        agreement = checked_agreement(output, expected)
        rows = [Row("baseline/em.py", baseline, baseline), Row("msdecode", ours, baseline, agreement)]
    rows.append(Row("msdecode, subspace start", own_start, remark="until converged"))
    print_table(rows)
