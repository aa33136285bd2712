"""The published overlap experiment on 100 electrodes, against the baseline's channel addition."""

from . import addition
from .harness import Bench

ROWS = 2 * 2 * 50 * (11 + 21 + 31) * 7  # pools, scales, repeats, numbers of added channels, joints


def run(bench: Bench) -> None:
    recording = bench.input("wide-session.h5", "make_session.py", "--electrodes", 100)
    addition.compare_sweep(bench, "overlap", recording, ROWS)
