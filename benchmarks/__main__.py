"""Run the benchmarks, each in a process of its own, and print their tables as Markdown."""

import argparse
import importlib
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.timing import time_once

PARTS = (
    "paths",
    "exact",
    "streets",
    "routes",
    "choice",
    "dense",
    "measures",
    "startup",
    "small_calls",
    "machine",
    "products",
    "sparse",
    "fixpoints",
    "semirings",
    "trellis",
    "networks",
    "sets_of_walks",
    "elimination",
    "automata",
    "paper",
    "large",
    "sampling",
    "reading",
    "networkx_backend",
    "wrong_answers",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with the public graphs in graphs/")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    arguments = parser.parse_args()
    if not (arguments.data / "graphs").is_dir():
        parser.error(f"{arguments.data} has no graphs/ folder; docs/performance.md lists the files")
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    # These two pin OpenBLAS to an old kernel, which would flatter us.
    pinned = {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"}
    if len(arguments.parts) == 1 and not pinned & os.environ.keys():
        importlib.import_module(f"benchmarks.{arguments.parts[0]}").run(arguments.data)
        return
    environment = {name: value for name, value in os.environ.items() if name not in pinned}
    failed = []
    for part in arguments.parts or PARTS:
        command = [sys.executable, "-m", "benchmarks", arguments.data, part]
        taken, process = time_once(partial(subprocess.run, command, env=environment, check=False))
        print(f"\nThe part {part} took {taken:.0f} s.", file=sys.stderr)
        if process.returncode:
            failed.append(part)
    if failed:
        sys.exit(f"These parts failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
