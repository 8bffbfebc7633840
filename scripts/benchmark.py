#!/usr/bin/env python3
"""Times `cargo pathcov` and `cargo llvm-cov` in turn on the same targets, or `--changed` and `cargo test`.

All run with `--tests`, as cargo-llvm-cov runs no doctests on stable. On a busy machine, go by CPU time.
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

PUBLISHED = ["semver", "strsim", "regex-syntax", "bytes", "serde_json", "httparse", "async-channel"]
CASES = ["empty target folder", "one-line edit", "nothing changed"]
MEMBERS = 20
FUNCTIONS_IN_MEMBER = 200


@dataclass(frozen=True)
class Cost:
    wall: float
    # Of the command and all that it started.
    cpu: float
    # Of the largest process, which in a build is rustc.
    peak_mb: float


def timed(command: list[str], folder: Path, target: Path) -> Cost:
    environment = {"LLVM_COV": "llvm-cov-22", "LLVM_PROFDATA": "llvm-profdata-22"} | os.environ
    for name in ["LLVM_COV", "LLVM_PROFDATA"]:
        environment[name] = shutil.which(environment[name]) or environment[name]
    environment |= {"CARGO_TARGET_DIR": str(target), "RUST_BACKTRACE": "0"}
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            output.seek(0)
            raise SystemExit(f"{' '.join(command)} failed in {folder}:\n{output.read()[-3000:].decode()}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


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


def large_workspace() -> Path:
    """Each member uses the one before it, and the root package uses the last."""
    files, previous = {}, ""
    body = "let mut sum = 0;\n    for i in 0..n { if i % 3 > 0 { sum += i } }\n    sum"
    functions = "".join(
        f"pub fn f{n}(n: u32) -> u32 {{\n    {body}\n}}\n" for n in range(FUNCTIONS_IN_MEMBER)
    )
    checks = [
        f"assert_eq!(f{n}(3), 3); assert_eq!(f{n + 1}(0), 0);" for n in range(0, FUNCTIONS_IN_MEMBER, 2)
    ]
    tests = "".join(f"#[test]\nfn t{n}() {{ {check} }}\n" for n, check in enumerate(checks))
    for index in range(MEMBERS):
        name, folder = f"member{index}", f"member{index}/" if index < MEMBERS - 1 else ""
        uses = f'{previous}.path = "{"../" if folder else ""}{previous}"\n' if previous else ""
        manifest = f'[package]\nname = "{name}"\nedition = "2024"\n[dependencies]\n{uses}'
        files[f"{folder}Cargo.toml"] = manifest
        files[f"{folder}src/lib.rs"] = (f"pub use {previous};\n" if previous else "") + functions + tests
        previous = name
    files["Cargo.toml"] += '[workspace]\ndefault-members = [".", "member*"]\n'
    return package("workspace", files)


GENERATED = {"10,000 tests": trivial_suite, "workspace": large_workspace}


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
    wall, cpu = statistics.median(cost.wall for cost in costs), statistics.median(cost.cpu for cost in costs)
    return Cost(wall, cpu, max(cost.peak_mb for cost in costs))


def against_llvm_cov(folders: dict[str, Path], ours: list[str], rounds: dict[str, int], clock: str) -> None:
    own_name = "cargo test" if ours[0] == "cargo" else "cargo pathcov"
    print(f"| Target | Case | cargo-llvm-cov | `{own_name}` | Ratio | Peak MB |\n|---|---|--:|--:|--:|--:|")
    tools = {"pathcov": ours, "llvm-cov": ["cargo", "llvm-cov", "--tests"]}
    ratios: dict[str, list[float]] = {case: [] for case in CASES}
    for name, folder in folders.items():
        for case, costs in measure(folder, tools, rounds).items():
            theirs, own = getattr(costs["llvm-cov"], clock), getattr(costs["pathcov"], clock)
            ratios[case].append(own / theirs)
            memory = f"{costs['llvm-cov'].peak_mb:.0f} / {costs['pathcov'].peak_mb:.0f}"
            print(
                f"| {name} | {case} | {theirs:.2f} s | {own:.2f} s | {own / theirs:.2f} | {memory} |",
                flush=True,
            )
    print()
    for case, found in ratios.items():
        print(f"{case}: geometric mean {statistics.geometric_mean(found):.2f}, worst {max(found):.2f}")


def after_a_new_test(folders: dict[str, Path], ours: list[str], rounds: int, clock: str) -> None:
    """`--changed` is allowed 1.5 times as long, plus half a second."""
    print("| Target | `cargo test THAT_TEST` | `--changed` | Allowed |\n|---|--:|--:|--:|")
    commands = [["cargo", "test", "--tests", "just_added"], [*ours, "--changed"]]
    for name, folder in folders.items():
        root, costs = folder / "src/lib.rs", []
        original = root.read_text(encoding="utf-8")
        with tempfile.TemporaryDirectory(dir=published.cache()) as target:
            try:
                for count in range(rounds + 1):
                    tests = "".join(f"#[test]\nfn just_added_{n}() {{}}\n" for n in range(count))
                    root.write_text(original + tests, encoding="utf-8")
                    costs.append([timed(command, folder, Path(target)) for command in commands])
            finally:
                root.write_text(original, encoding="utf-8")
        plain, own = (getattr(median(list(found)), clock) for found in zip(*costs[1:], strict=True))
        print(f"| {name} | {plain:.2f} s | {own:.2f} s | {1.5 * plain + 0.5:.2f} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=[*PUBLISHED, *GENERATED])
    parser.add_argument("--rounds", type=int, default=3, help="of each rerun [default: 3]")
    parser.add_argument("--cold-rounds", type=int, default=1, help="from an empty folder [default: 1]")
    parser.add_argument("--clock", choices=["wall", "cpu"], default="wall")
    parser.add_argument("--new-test", action="store_true", help="time `--changed` after a test is added")
    parser.add_argument("--isolation", help="passed to cargo pathcov")
    parser.add_argument("--floor", action="store_true", help="time plain `cargo test` in our place")
    product.add_option(parser)
    arguments = parser.parse_args()
    if arguments.floor and (arguments.new_test or arguments.isolation):
        parser.error("--floor runs no cargo pathcov, so it takes neither --new-test nor --isolation")
    program = ["cargo", "test"] if arguments.floor else [str(product.binary(arguments.binary))]
    ours = [*program, "--tests"]
    ours += [f"--isolation={arguments.isolation}"] if arguments.isolation else []
    folders = {
        name: GENERATED[name]() if name in GENERATED else crates.named([name])[0].copy_for("benchmark")
        for name in arguments.targets
    }
    if arguments.new_test:
        after_a_new_test(folders, ours, arguments.rounds, arguments.clock)
    else:
        rounds = dict.fromkeys(CASES, arguments.rounds) | {CASES[0]: arguments.cold_rounds}
        against_llvm_cov(folders, ours, rounds, arguments.clock)


if __name__ == "__main__":
    main()
