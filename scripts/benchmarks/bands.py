"""Channel addition for each of seven bands and for all, against the baseline's channel addition."""

from . import addition
from .harness import Bench

ROWS = 8 * 3 * 50 * 31 * 7  # combinations of bands, bases, repeats, numbers of added channels, joints


def run(bench: Bench) -> None:
    addition.compare_sweep(bench, "bands", addition.session(bench), ROWS)
