"""Prints measurements side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from .harness import Measurement


@dataclass(frozen=True)
class Row:
    label: str
    measurement: Measurement
    baseline: Measurement | None = None  # what the speed-up is taken against
    remark: str = ""


def print_table(rows: Sequence[Row]) -> None:
    lines = [("", "time", "runs", "speed-up", "peak memory", ""), *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for label, *numbers, remark in lines:
        aligned = (number.rjust(width) for number, width in zip(numbers, widths[1:]))
        print("  ".join(["", label.ljust(widths[0]), *aligned, remark]).rstrip(), flush=True)


def _cells(row: Row) -> tuple[str, ...]:
    measured = row.measurement
    speed_up = f"{row.baseline.seconds / measured.seconds:.1f}x" if row.baseline else "-"
    memory = f"{'<= ' if measured.peak_is_bound else ''}{measured.peak_bytes / 1e6:.0f} MB"
    return row.label, f"{measured.seconds:.2f} s", str(measured.runs), speed_up, memory, row.remark
