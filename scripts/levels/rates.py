"""From printed p-values to the share that was rejected."""

from collections import defaultdict
from dataclasses import dataclass

from .program import Row

LEVEL = 0.05

# The columns of a summary that tell its comparisons apart.
CONDITIONS = [
    "decoder",
    "adding",
    "pool",
    "bands",
    "dropping",
    "dropped",
    "signals",
    "feature",
    "with_spikes",
    "signal",
    "measure",
    "versus",
]


@dataclass(frozen=True)
class Rate:
    rejected: int
    tested: int

    @property
    def share(self) -> float:
        return self.rejected / max(self.tested, 1)

    def __str__(self) -> str:
        return f"{100 * self.share:.1f}% of {self.tested}" if self.tested else "no p"


Rates = dict[str, Rate]


def rate(rows: list[Row], column: str = "p") -> Rate:
    """A row without a p is not counted."""
    values = [float(row[column]) for row in rows if row[column]]
    return Rate(sum(p <= LEVEL for p in values), len(values))


def worst(rows: list[Row], column: str = "p") -> Rate:
    """The rate of the comparison that is rejected most often."""
    comparisons = defaultdict(list)
    for row in rows:
        if row[column]:
            comparisons[tuple(row.get(name) for name in CONDITIONS)].append(row)
    rates = [rate(group, column) for group in comparisons.values()]
    return max(rates, key=lambda one: one.share, default=Rate(0, 0))
