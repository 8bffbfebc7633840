#!/usr/bin/env python3
"""Explores published crates, with feedback and blindly, and prints a Markdown table of the gaps closed.

Each patch is then applied to a copy, which must pass plain `cargo test` and gain what was printed.
Exits with 1 if one does not.

With --mutants, the table is of the missed mutants that `explore --mutants` catches. After the patch,
`cargo pathcov --mutants` must find each of those caught.
"""

import argparse
import json
import os
import subprocess
from collections import Counter
from pathlib import Path
from typing import Any

import crates
import product
from crates import Crate

# The corpus crates that are libraries of plain functions and types, and build in seconds.
DEFAULT = [
    "shlex",
    "strsim",
    "semver",
    "xmlparser",
    "json",
    "heck",
    "pico-args",
    "slab",
    "vec_map",
    "fixedbitset",
    "arrayvec",
]
HEADER = """\
| crate | gaps | in reach | closed | of in reach | of all | blind | tests | inputs | blind inputs |
|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|"""
MUTANTS_HEADER = """\
| crate | missed | in reach | caught | of in reach | of all | tests | inputs |
|---|--:|--:|--:|--:|--:|--:|--:|"""


def run(folder: Path, *command: str | Path, given: str = "") -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"CARGO_TARGET_DIR": str(folder / "target"), "CARGO_INCREMENTAL": "0"}
    return subprocess.run(
        command, cwd=folder, env=environment, input=given, capture_output=True, text=True, check=False
    )


def output_of(folder: Path, *command: str | Path, given: str = "") -> str:
    done = run(folder, *command, given=given)
    if done.returncode:
        raise SystemExit(f"{folder.name}: {' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def fresh_copy(crate: Crate, purpose: str) -> Path:
    """In a repository of its own, so that a patch names its files from there."""
    folder = crate.copy_for(purpose)
    if not (folder / ".git").exists():
        output_of(folder, "git", "init")
    return folder


def explore(folder: Path, binary: Path, *flags: str) -> Any:
    return json.loads(output_of(folder, binary, "explore", "--json", "--cpu-time", *flags))


def gaps_in(folder: Path, binary: Path, targets: list[str]) -> int:
    report = json.loads(output_of(folder, binary, "--json", "--ignore-run-fail", *targets))
    return sum(len(function["missing"]) for function in report["functions"])


def wrong_gain(folder: Path, binary: Path, targets: list[str], found: Any) -> list[str]:
    gain = found["gaps"]["all"] - gaps_in(folder, binary, targets)
    if gain == found["gaps"]["closed"]:
        return []
    return [f"{folder.name}: the patch closes {gain} gaps, and not {found['gaps']['closed']}"]


def wrong_catches(folder: Path, binary: Path, targets: list[str], found: Any) -> list[str]:
    report = json.loads(output_of(folder, binary, "--mutants", "--json", "--ignore-run-fail", *targets))
    caught = {mutant["id"] for mutant in report["mutants"] if mutant["status"] in ("caught", "timeout")}
    return [
        f"{folder.name}: {test['name']} does not catch {mutant['id']}"
        for test in found["tests"]
        for mutant in test["catches"]
        if mutant["id"] not in caught
    ]


def faults_of(folder: Path, binary: Path, targets: list[str], found: Any) -> list[str]:
    """Applies the patch, and takes it back."""
    if not found["patch"]:
        return []
    output_of(folder, "git", "apply", given=found["patch"])
    try:
        tested = run(folder, "cargo", "test", "--test=explored")
        check = wrong_catches if found["mutants"] else wrong_gain
        faults = check(folder, binary, targets, found)
    finally:
        output_of(folder, "git", "apply", "--reverse", given=found["patch"])
    if f"ok. {len(found['tests'])} passed" not in tested.stdout:
        faults.append(
            f"{folder.name}: plain `cargo test` fails:\n{tested.stdout[-1000:]}{tested.stderr[-1000:]}"
        )
    return faults


def mutants_row(name: str, figures: Counter[str]) -> str:
    shares = [f"{figures['caught'] / max(figures[whole], 1):.0%}" for whole in ["in_reach", "missed"]]
    before = [f"{figures[figure]:,}" for figure in ["missed", "in_reach", "caught"]]
    after = [f"{figures[figure]:,}" for figure in ["tests", "inputs"]]
    return f"| {' | '.join([name, *before, *shares, *after])} |"


def row(name: str, figures: Counter[str]) -> str:
    shares = [f"{figures['closed'] / max(figures[whole], 1):.0%}" for whole in ["in_reach", "all"]]
    before = [f"{figures[figure]:,}" for figure in ["all", "in_reach", "closed"]]
    rest = ["blind", "tests", "inputs", "blind_inputs"]
    after = [f"{figures[figure]:,}" if figure in figures else "" for figure in rest]
    return f"| {' | '.join([name, *before, *shares, *after])} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("crates", nargs="*", default=DEFAULT, help=f"[default: {' '.join(DEFAULT)}]")
    parser.add_argument("--time", type=int, default=60, help="CPU seconds for each search [default: 60]")
    parser.add_argument("--seed", type=int, default=1, help="[default: 1]")
    parser.add_argument("--no-doctests", action="store_true", help="count only what the other tests span")
    parser.add_argument("--mutants", action="store_true", help="count missed mutants, and not gaps")
    parser.add_argument(
        "--blind", nargs="*", metavar="CRATE", help="also explore these blindly [default: all]"
    )
    options = parser.parse_args()
    binary, total, faults = product.binary(options.binary), Counter[str](), []
    format_row = mutants_row if options.mutants else row
    print(MUTANTS_HEADER if options.mutants else HEADER)
    for crate in crates.named(options.crates):
        folder = fresh_copy(crate, "explore")
        targets = [] if crate.doctests and not options.no_doctests else ["--tests"]
        flags = [f"--time={options.time}", f"--seed={options.seed}", *targets]
        if options.mutants:
            found = explore(folder, binary, "--mutants", *flags)
            figures = Counter[str](found["mutants"])
        else:
            found = explore(folder, binary, *flags)
            figures = Counter[str](found["gaps"])
            if options.blind is None or crate.name in options.blind:
                blind = explore(folder, binary, "--blind", *flags)
                figures.update(blind=blind["gaps"]["closed"], blind_inputs=blind["inputs_tried"])
        folder.with_name(f"{folder.name}.json").write_text(json.dumps(found, indent=1), encoding="utf-8")
        faults += faults_of(folder, binary, targets, found)
        figures.update(tests=len(found["tests"]), inputs=found["inputs_tried"])
        total += figures
        print(format_row(str(crate), figures), flush=True)
    print(format_row("**all**", total))
    print(f"\nFaults: {len(faults)}", *faults, sep="\n- ")
    return int(bool(faults))


if __name__ == "__main__":
    raise SystemExit(main())
