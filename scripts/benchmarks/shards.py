"""What the journal and sharding add to the time of channel addition."""

from . import addition
from .harness import Bench, BenchmarkError

COUNTS = (4, 16)


def run(bench: Bench) -> None:
    sweep = ("sweep", "addition", str(addition.session(bench)), "--guard", "0")
    whole, table = bench.folder / "unsharded.csv", bench.folder / "merged.csv"
    plain = bench.ours(*sweep, stdout=whole, runs=1).seconds
    journalled = bench.ours(*sweep, "-o", table, runs=1).seconds
    print(f"one process: {plain:.2f} s to standard output, {journalled:.2f} s with -o and its journal")
    for count in COUNTS:
        parts = [bench.folder / f"part-{index}.csv" for index in range(1, count + 1)]
        seconds = [
            bench.ours(*sweep, "--shard", f"{index}/{count}", "-o", part, runs=1).seconds
            for index, part in enumerate(parts, start=1)
        ]
        merge = bench.ours("merge", *parts, "-o", table, runs=1).seconds
        if table.read_bytes() != whole.read_bytes():
            raise BenchmarkError(f"{table} differs from {whole}")
        overhead = (sum(seconds) - journalled) / (count - 1)
        print(
            f"{count} shards: {min(seconds):.2f} to {max(seconds):.2f} s each, {sum(seconds):.2f} s in all; "
            f"{overhead:.2f} s for each further shard; merge {merge:.2f} s"
        )
