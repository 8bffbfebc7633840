#!/usr/bin/env python3
"""Measures the tool's own process, apart from the compiler and the tests that it starts."""

import argparse
import os
import re
import statistics
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import crates
import product
from benchmark import package

FUNCTIONS_IN_FILE = 250
FILES_IN_CRATE = 10


@dataclass(frozen=True)
class Own:
    wall_seconds: float
    cpu_seconds: float
    peak_mb: float


def own_cost(binary: Path, folder: Path, *arguments: str | Path) -> Own:
    """`wait4` would add the children's share, so this reads /proc before the process is reaped."""
    start = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen([binary, *arguments], cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        proc, peak_kb = Path(f"/proc/{process.pid}"), 0
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT | os.WNOHANG):
            if found := re.search(r"VmHWM:\s*(\d+)", (proc / "status").read_text()):
                peak_kb = int(found[1])
            time.sleep(0.002)
        wall_seconds = time.perf_counter() - start
        ticks = sum(map(int, (proc / "stat").read_text().rpartition(")")[2].split()[11:13]))
        if process.wait() != 0:
            errors.seek(0)
            raise SystemExit(f"{arguments} failed in {folder}:\n{errors.read()[-3000:].decode()}")
    return Own(wall_seconds, ticks / os.sysconf("SC_CLK_TCK"), peak_kb / 1024)


def module(number: int) -> str:
    """Functions of complexity 4, and one test that spans 3 paths of each."""
    names = [f"f{number}_{index}" for index in range(FUNCTIONS_IN_FILE)]
    body = "let mut sum = 0;\n    for i in 0..n { if i > 0 { sum += i } }\n    if flag { sum } else { 0 }"
    functions = "".join(f"pub fn {name}(n: u32, flag: bool) -> u32 {{\n    {body}\n}}\n" for name in names)
    calls = f"for f in [{', '.join(names)}] {{ assert_eq!(f(3, true), 3) }}"
    return f"{functions}#[test]\nfn all() {{ {calls} }}\n"


def workspace(functions: int) -> Path:
    members = [f"member{index}" for index in range(functions // FUNCTIONS_IN_FILE // FILES_IN_CRATE)]
    files = {"Cargo.toml": f'[workspace]\nresolver = "3"\nmembers = {members}\n'}
    for member in members:
        files[f"{member}/Cargo.toml"] = f'[package]\nname = "{member}"\nedition = "2024"\n'
        files[f"{member}/src/lib.rs"] = "".join(f"pub mod m{index};\n" for index in range(FILES_IN_CRATE))
        files |= {f"{member}/src/m{index}.rs": module(index) for index in range(FILES_IN_CRATE)}
    return package(f"functions-{functions}", files)


def complex_function(complexity: int) -> Path:
    tests = "".join(f"    if bits[{index}] {{ sum += 1 }}\n" for index in range(complexity - 1))
    source = f"pub fn count(bits: &[bool]) -> u32 {{\n    let mut sum = 0;\n{tests}    sum\n}}\n"
    return package("complex", {"src/lib.rs": source})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    binary = product.binary(parser.parse_args().binary)

    folder = crates.named(["regex-syntax"])[0].copy_for("benchmark")
    own_cost(binary, folder, "--tests")
    seconds = statistics.median(own_cost(binary, folder, "report").wall_seconds for _ in range(5))
    print(f"`report` on regex-syntax: {seconds:.2f} s", flush=True)

    folder = crates.named(["serde_json"])[0].copy_for("benchmark")
    saved = folder / "target/saved"
    cost = own_cost(binary, folder, "--tests", "--save-run", saved)
    print(
        f"serde_json: {cost.peak_mb:.0f} MB at most, a run of {saved.stat().st_size / 1e6:.1f} MB", flush=True
    )

    costs = {count: own_cost(binary, workspace(count), "--lib") for count in [5_000, 50_000]}
    for count, cost in costs.items():
        print(f"{count:,} functions: {cost.cpu_seconds:.2f} s of CPU, {cost.peak_mb:.0f} MB")
    small, large = costs.values()
    time_growth, memory_growth = large.cpu_seconds / small.cpu_seconds, large.peak_mb / small.peak_mb
    print(f"growth: time {time_growth:.1f}, memory {memory_growth:.1f}")

    cost = own_cost(binary, complex_function(2_000), "plan", "count")
    print(f"`plan` for 1,999 `if`s in a row: {cost.cpu_seconds:.2f} s of CPU, {cost.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
