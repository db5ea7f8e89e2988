"""What the benchmarks share: their data, timing and printing."""

import os
import resource
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).parents[1]
T = TypeVar("T")


def data_folder() -> Path:
    folder = os.environ.get("SWARMFIT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set SWARMFIT_TEST_DATA to the folder of real data that docs/benchmarks.md describes.")
    return Path(folder)


def timed(work: Callable[..., T], *arguments: Any, **keywords: Any) -> tuple[float, T]:
    started = time.perf_counter()
    result = work(*arguments, **keywords)
    return time.perf_counter() - started, result


def peak_megabytes(pid: int | str = "self") -> float:
    """Another process's is known on Linux only."""
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6 if pid == "self" else float("nan")


def print_table(header: list[str], rows: Iterable[Iterable[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
