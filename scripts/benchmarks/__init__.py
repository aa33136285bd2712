"""Whole-process benchmarks of msdecode against scripts/baseline. Run them with scripts/bench.

A benchmark is a module with a one-line docstring and `run(bench: Bench) -> None`, listed in `__main__.BENCHMARKS`.
Import only the standard library here: a child's peak memory is never reported below the size of this process.
"""
