#!/usr/bin/env python3
"""Times `cargo pathcov --mutants`, cargo-mutants and cargo-gamma from an empty target folder, on all cores.

None runs doctests, as cargo-gamma cannot. cargo-mutants takes long for all its mutants, so `--sample` has it
try an even share of them; its time for the rest is taken to be in proportion. `--give-up` stops
cargo-gamma early, which makes its time a lower bound.
"""

import argparse
import json
import math
import os
import shutil
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import crates
import product

DEFAULT = [
    "shlex",
    "heck",
    "pico-args",
    "lexopt",
    "xmlparser",
    "semver",
    "strsim",
    "vec_map",
    "slab",
    "json",
]
PEERS = ["cargo-mutants", "cargo-gamma"]
# cargo-mutants exits with 2 if a mutant is missed, and with 3 after a timeout. `timeout` exits with 124.
FINISHED_CODES = (0, 2, 3, 124)


@dataclass(frozen=True)
class Timing:
    seconds: float
    # This is None if the run was stopped early.
    mutants: int | None

    def __str__(self) -> str:
        if self.mutants is None:
            return f"over {self.seconds:.1f} s | "
        return f"{self.seconds:.1f} s | {self.mutants}"


def run_from_empty_target(folder: Path, *command: str | Path) -> tuple[float, str]:
    """Returns the seconds that the command took, and its standard output."""
    shutil.rmtree(folder / "target", ignore_errors=True)
    environment = {name: value for name, value in os.environ.items() if name != "CARGO_TARGET_DIR"}
    environment["RUST_BACKTRACE"] = "0"
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if done.returncode not in FINISHED_CODES:
        raise SystemExit(f"{' '.join(map(str, command))} failed in {folder}:\n{done.stderr[-3000:]}")
    return time.perf_counter() - start, done.stdout


def time_pathcov(folder: Path, binary: Path) -> Timing:
    seconds, output = run_from_empty_target(folder, binary, "--mutants", "--tests", "--json")
    return Timing(seconds, len(json.loads(output)["mutants"]))


def time_cargo_mutants(folder: Path, sample: int | None) -> Timing:
    total = len(json.loads(run_from_empty_target(folder, "cargo", "mutants", "--list", "--json")[1]))
    shards = math.ceil(total / sample) if sample else 1
    flags = [f"--jobs={os.cpu_count()}", f"--shard=0/{shards}", "--sharding=round-robin", "--output=target"]
    seconds, _ = run_from_empty_target(folder, "cargo", "mutants", *flags, "--cargo-arg=--tests")
    results = json.loads((folder / "target/mutants.out/outcomes.json").read_text(encoding="utf-8"))

    # Each job first builds the crate in a folder of its own. That is not repeated for more mutants, and
    # neither is the wait for the last job. So the rest is estimated from the later mutants, on busy cores.
    jobs = os.cpu_count() or 1
    tried = [outcome for outcome in results["outcomes"] if outcome["scenario"] != "Baseline"]
    durations = [sum(phase["duration"] for phase in outcome["phase_results"]) for outcome in tried]
    typical = statistics.mean(durations[jobs:] or durations) / jobs
    return Timing(seconds + typical * (total - len(tried)), total)


def time_cargo_gamma(folder: Path, time_limit: float | None) -> Timing:
    command = ["cargo", "gamma", "run", "--memory=off", "--no-relaunch"]
    if time_limit:
        command = ["timeout", "--kill-after=5", str(time_limit), *command]
    seconds, _ = run_from_empty_target(folder, *command)
    if time_limit and seconds >= time_limit:
        return Timing(time_limit, None)
    report = json.loads((folder / "target/cargo-gamma/gamma-report.json").read_text(encoding="utf-8"))
    return Timing(seconds, sum(len(file["mutants"]) for file in report["files"].values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("crates", nargs="*", default=DEFAULT, help=f"[default: {' '.join(DEFAULT)}]")
    parser.add_argument(
        "--sample", type=int, help="mutants that cargo-mutants tries in each crate [default: all]"
    )
    parser.add_argument(
        "--peer", action="append", choices=PEERS, help="compare with this one [default: both]"
    )
    parser.add_argument(
        "--give-up", type=float, metavar="N", help="stop cargo-gamma after N times our own time"
    )
    options = parser.parse_args()
    binary, peers = product.binary(options.binary), options.peer or PEERS

    print(f"| crate | {' | '.join(f'{tool} | mutants' for tool in ['cargo pathcov', *peers])} |")
    print(f"|---|{'--:|' * 2 * (len(peers) + 1)}")
    pairs: dict[str, list[tuple[Timing, Timing]]] = {peer: [] for peer in peers}
    for crate in crates.named(options.crates):
        folder = crate.copy_for("mutant-benchmark")
        subprocess.run(["cargo", "fetch", "--quiet"], cwd=folder, check=True)
        ours = time_pathcov(folder, binary)
        for peer in peers:
            theirs = (
                time_cargo_gamma(folder, options.give_up and options.give_up * ours.seconds)
                if peer == "cargo-gamma"
                else time_cargo_mutants(folder, options.sample)
            )
            pairs[peer].append((ours, theirs))
        print(f"| {crate} | {ours} | {' | '.join(str(pairs[peer][-1][1]) for peer in peers)} |", flush=True)
    print()
    for peer, timings in pairs.items():
        whole = statistics.geometric_mean(theirs.seconds / ours.seconds for ours, theirs in timings)
        counts = [
            ours.mutants / theirs.mutants for ours, theirs in timings if ours.mutants and theirs.mutants
        ]
        if len(counts) < len(timings):
            print(f"{peer} takes more than {whole:.1f} times as long")
        else:
            each = whole * statistics.geometric_mean(counts)
            print(f"{peer} takes {whole:.1f} times as long, and {each:.1f} times for each mutant")


if __name__ == "__main__":
    main()
