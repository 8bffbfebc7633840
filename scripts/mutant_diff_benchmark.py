#!/usr/bin/env python3
"""Times `cargo pathcov --mutants --in-diff` against plain `cargo test` after edits to ripgrep's crates.

Each edit adds a statement to a function, so that both commands must compile its crate again. The diff says
that the 50 lines from there on are new. Both commands have run before, as at a desk or with a cache in CI.
"""

import argparse
import difflib
import json
import os
import statistics
import subprocess
import time
from pathlib import Path

import crates
import product

DIFF_LINES = 50
# The file and the function at which each edit starts. The first edit only warms up.
EDITS = [
    ("members/grep-cli/src/human.rs", "pub fn parse_human_readable_size("),
    ("members/globset/src/glob.rs", "fn parse_star("),
    ("members/ignore/src/gitignore.rs", "fn matched_stripped"),
    ("members/grep-searcher/src/searcher/core.rs", "fn match_by_line_slow("),
    ("members/grep-printer/src/standard.rs", "fn write_exceeded_line("),
]


def edit(folder: Path, file: str, signature: str) -> str:
    """Makes the edit, and returns its diff."""
    lines = (folder / file).read_text(encoding="utf-8").splitlines(keepends=True)
    start = next(index for index, line in enumerate(lines) if signature in line)
    body = next(index for index in range(start, len(lines)) if lines[index].endswith("{\n")) + 1
    lines.insert(body, f"        let _ = {time.time_ns()}_u64;\n")
    (folder / file).write_text("".join(lines), encoding="utf-8")
    before = lines[:body] + lines[body + DIFF_LINES :]
    return "".join(difflib.unified_diff(before, lines, f"a/{file}", f"b/{file}"))


def timed(folder: Path, *command: str | Path, stdin: str = "") -> tuple[float, str]:
    """Returns the seconds that the command took, and its standard output."""
    environment = {name: value for name, value in os.environ.items() if name != "CARGO_TARGET_DIR"}
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=folder, env=environment, input=stdin, capture_output=True, text=True, check=False
    )
    # A diff is a gate, which exits with 1 if it is missed.
    if done.returncode not in (0, 1):
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stdout[-2000:]}{done.stderr[-3000:]}")
    return time.perf_counter() - start, done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    binary = product.binary(parser.parse_args().binary)
    folder = crates.named(["ripgrep"])[0].copy_for("mutant-benchmark")

    print("| file | mutants | cargo pathcov | cargo test | ratio |\n|---|--:|--:|--:|--:|")
    ratios = []
    for number, (file, signature) in enumerate(EDITS):
        diff = edit(folder, file, signature)
        plain, _ = timed(folder, "cargo", "test", "--tests")
        ours, report = timed(folder, binary, "--tests", "--mutants", "--in-diff", "-", "--json", stdin=diff)
        if number > 0:
            ratios.append(ours / plain)
            mutants = len(json.loads(report)["mutants"])
            print(f"| {file} | {mutants} | {ours:.1f} s | {plain:.1f} s | {ratios[-1]:.1f} |", flush=True)
    print(f"\nThe geometric mean is {statistics.geometric_mean(ratios):.1f}.")


if __name__ == "__main__":
    main()
