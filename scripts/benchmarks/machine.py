"""What the benchmarks run on."""

import platform
import subprocess
import sys
from pathlib import Path


def cpu_model() -> str:
    return _describe("model name", "machdep.cpu.brand_string") or platform.machine()


def has_avx512() -> bool:
    if platform.machine() != "x86_64":
        return False
    return "avx512f" in _describe("flags", "machdep.cpu.leaf7_features").lower().split()


def _describe(linux_key: str, macos_key: str) -> str:
    if sys.platform == "darwin":
        return subprocess.run(["sysctl", "-n", macos_key], capture_output=True, text=True).stdout.strip()
    cpuinfo = Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        key, _, value = line.partition(":")
        if key.strip() == linux_key:
            return value.strip()
    return ""
