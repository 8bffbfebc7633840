#!/usr/bin/env python3
"""Times `cargo pathcov`, `cargo llvm-cov` and plain `cargo test` in turn on the same targets.

All three run with `--tests`, as cargo-llvm-cov runs no doctests on stable. The machine should be idle.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import crates
import product
import published

PUBLISHED = ["semver", "strsim", "regex-syntax", "bytes", "serde_json", "httparse"]
TRIVIAL = "10,000 tests"
CASES = ["empty target folder", "one-line edit", "nothing changed"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    # Of the largest process, which in a build is rustc.
    peak_mb: float


def timed(command: list[str], folder: Path, target: Path) -> Cost:
    environment = {"LLVM_COV": "llvm-cov-22", "LLVM_PROFDATA": "llvm-profdata-22"} | os.environ
    for name in ["LLVM_COV", "LLVM_PROFDATA"]:
        environment[name] = shutil.which(environment[name]) or environment[name]
    environment["CARGO_TARGET_DIR"] = str(target)
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            output.seek(0)
            raise SystemExit(f"{' '.join(command)} failed in {folder}:\n{output.read()[-3000:].decode()}")
    return Cost(seconds, usage.ru_maxrss / 1024)


def package(name: str, files: dict[str, str]) -> Path:
    folder = published.cache() / "benchmark" / name
    manifest = f'[package]\nname = "{name}"\nversion = "0.0.0"\nedition = "2024"\n\n[workspace]\n'
    for path, text in ({"Cargo.toml": manifest} | files).items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, encoding="utf-8")
    return folder


def trivial_suite() -> Path:
    tests = "".join(f"#[test]\nfn t{n}() {{ assert!(is_even({2 * n})); }}\n" for n in range(10_000))
    return package("trivial", {"src/lib.rs": f"pub fn is_even(n: u32) -> bool {{ n % 2 == 0 }}\n{tests}"})


def edit(folder: Path) -> None:
    """Adds a private function, or changes the one that is there."""
    root = folder / "src/lib.rs"
    lines = [line for line in root.read_text(encoding="utf-8").splitlines() if "fn edited()" not in line]
    lines.append(f"#[allow(dead_code)] fn edited() -> u64 {{ {time.time_ns()} }}")
    root.write_text("\n".join(lines) + "\n", encoding="utf-8")


def measure(folder: Path, tools: dict[str, list[str]], rounds: dict[str, int]) -> dict[str, dict[str, Cost]]:
    """The median cost of each case and tool."""
    subprocess.run(["cargo", "fetch", "--quiet"], cwd=folder, check=True)
    costs: dict[str, dict[str, list[Cost]]] = {case: {tool: [] for tool in tools} for case in CASES}
    with tempfile.TemporaryDirectory(dir=published.cache()) as scratch:
        for case in CASES:
            for _ in range(rounds[case]):
                if case == "one-line edit":
                    edit(folder)
                for index, (tool, command) in enumerate(tools.items()):
                    target = Path(scratch) / str(index)
                    if case == "empty target folder":
                        shutil.rmtree(target, ignore_errors=True)
                    costs[case][tool].append(timed(command, folder, target))
    return {case: {tool: median(found) for tool, found in by_tool.items()} for case, by_tool in costs.items()}


def median(costs: list[Cost]) -> Cost:
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_mb for cost in costs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=[*PUBLISHED, TRIVIAL])
    parser.add_argument("--rounds", type=int, default=3, help="of each rerun [default: 3]")
    parser.add_argument("--cold-rounds", type=int, default=1, help="from an empty folder [default: 1]")
    parser.add_argument("--isolation", default="test", help="passed to cargo pathcov")
    product.add_option(parser)
    arguments = parser.parse_args()
    ours = [str(product.binary(arguments.binary)), "--tests", f"--isolation={arguments.isolation}"]
    tools = {
        "pathcov": ours,
        "llvm-cov": ["cargo", "llvm-cov", "--tests"],
        "test": ["cargo", "test", "--tests"],
    }
    rounds = dict.fromkeys(CASES, arguments.rounds) | {CASES[0]: arguments.cold_rounds}

    print("| Target | Case | `cargo test` | cargo-llvm-cov | `cargo pathcov` | Ratio | Peak MB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    ratios: dict[str, list[float]] = {case: [] for case in CASES}
    for name in arguments.targets:
        folder = trivial_suite() if name == TRIVIAL else crates.named([name])[0].copy_for("benchmark")
        for case, costs in measure(folder, tools, rounds).items():
            plain, theirs, own = costs["test"], costs["llvm-cov"], costs["pathcov"]
            ratios[case].append(own.seconds / theirs.seconds)
            times = " | ".join(f"{cost.seconds:.2f} s" for cost in [plain, theirs, own])
            memory = f"{theirs.peak_mb:.0f} / {own.peak_mb:.0f}"
            print(f"| {name} | {case} | {times} | {ratios[case][-1]:.2f} | {memory} |", flush=True)
    print()
    for case, found in ratios.items():
        print(f"{case}: geometric mean {statistics.geometric_mean(found):.2f}, worst {max(found):.2f}")


if __name__ == "__main__":
    main()
