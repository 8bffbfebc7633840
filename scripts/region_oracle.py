#!/usr/bin/env python3
"""Checks that region counts summed from the tool's traces equal cargo-llvm-cov's.

Needs cargo-llvm-cov, with LLVM_COV and LLVM_PROFDATA naming the tools of rustc's own LLVM. A suite
must be deterministic and free of panics, after which LLVM's derived counts are wrong. Exits with 1 if a
count differs or a region is missing without a reason.
"""

import argparse
import json
import os
import re
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import crates
import instrumented
import product
from crates import Crate
from instrumented import Region

DETERMINISTIC = [
    *["shlex", "json", "xmlparser", "pico-args", "heck", "itoa", "vec_map", "async-once-cell"],
    *["semver", "strsim", "regex-syntax"],
]
# One iterates over a `HashMap`, and one catches a panic.
UNFIT_TESTS = {"json": ["stringify_hash_map"], "async-once-cell": ["lazy_panic"]}
CODE_REGION = 0
COLUMNS = [
    "equal",
    "equal, not 0",
    "differ",
    "llvm-cov drops",
    "async signature",
    "probed",
    "unmeasured",
    "missing",
    "only ours",
]
# No function of these crates needs probes or is unmeasured. One that became so would escape the comparison.
FAULTS = {"differ", "probed", "unmeasured", "missing", "only ours"}


def selection(crate: Crate) -> list[str]:
    """Doctests are left out too: cargo-llvm-cov needs nightly for them."""
    should_panic = re.compile(r"#\[should_panic.*?\bfn (\w+)", re.DOTALL)
    sources = (file.read_text(encoding="utf-8") for file in crate.folder.rglob("*.rs"))
    names = sorted({name for source in sources for name in should_panic.findall(source)})
    names += UNFIT_TESTS.get(crate.name, [])
    return ["--tests", "--", *(word for name in names for word in ["--skip", name])]


def succeed(crate: Crate, *command: str | Path) -> None:
    run = crate.run(*command)
    if run.returncode:
        raise SystemExit(f"{run.stdout}\n{crate}: {command[0]} {command[1]} exited with {run.returncode}")


@cache
def lines_of(file: Path) -> list[bytes]:
    return file.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")


def in_characters(file: Path, line: int, column: int) -> tuple[int, int]:
    before = lines_of(file)[line - 1][: column - 1]
    return line, column - len(before) + len(before.decode())


def llvm_counts(crate: Crate) -> tuple[Counter[Region], set[Region]]:
    """Summed over the instantiations of each function. Also gives the regions whose sums are too low.

    A library holds a record of an `#[inline(always)]` function that only other crates call, marked as never
    run. llvm-cov may take that one and drop the real one, although its own profile has the counts.
    """
    export, profile = crate.record("llvm-cov.json"), crate.record("proftext")
    if not profile.exists():
        succeed(crate, "cargo", "llvm-cov", "--json", "--output-path", export, *selection(crate))
        merged = crates.target_folder() / "llvm-cov-target" / f"{crate.folder.name}.profdata"
        succeed(crate, os.environ["LLVM_PROFDATA"], "merge", "--sparse", "--text", merged, "-o", profile)
    ran = set(profile.read_text(encoding="utf-8").splitlines())
    counts: Counter[Region] = Counter()
    dropped = set()
    for function in json.loads(export.read_bytes())["data"][0]["functions"]:
        for line, column, end_line, end_column, count, file_index, _, kind in function["regions"]:
            file = Path(function["filenames"][file_index])
            if kind == CODE_REGION and file.is_relative_to(crate.folder):
                start, end = in_characters(file, line, column), in_characters(file, end_line, end_column)
                region = Region(str(file.relative_to(crate.folder)), *start, *end)
                counts[region] += count
                if function["count"] == 0 and function["name"] in ran:
                    dropped.add(region)
    return counts, dropped


def compare(crate: Crate, binary: Path) -> Counter[str]:
    theirs, dropped = llvm_counts(crate)
    saved = crate.record("regions.pathcov")
    succeed(crate, binary, "pathcov", "--no-report", "--save-run", saved, *selection(crate))
    run = product.saved_run(saved)
    bodies = instrumented.bodies(crate)
    unmeasured, probed = instrumented.unmeasured_functions(run), instrumented.probed_functions(run)
    ours = {
        region: count
        for region, count in instrumented.counts(run).items()
        if not any(extent.encloses(region) for extent in probed)
    }
    signatures = {region for body in bodies if body.is_async_shell for region in body.regions}
    in_product = {region for body in bodies for region in body.regions}

    def verdict(region: Region) -> str:
        if region not in theirs:
            return "only ours"
        if region in dropped and ours.get(region, 0) > theirs[region]:
            return "llvm-cov drops"
        if region in ours:
            return "equal" if ours[region] == theirs[region] else "differ"
        if region in signatures:
            return "async signature"
        if any(extent.encloses(region) for extent in probed):
            return "probed"
        return "unmeasured" if any(extent.encloses(region) for extent in unmeasured) else "missing"

    verdicts: Counter[str] = Counter()
    for region in sorted(ours.keys() | (theirs.keys() & in_product)):
        found = verdict(region)
        verdicts[found] += 1
        verdicts["equal, not 0"] += found == "equal" and ours[region] > 0
        if found in FAULTS:
            both = f"ours {ours.get(region)}, llvm-cov's {theirs.get(region)}"
            print(f"{crate}: {region}: {found}: {both}", file=sys.stderr)
    return verdicts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("crates", nargs="*", default=DETERMINISTIC, help="[default: the deterministic ones]")
    options = parser.parse_args()
    if not {"LLVM_COV", "LLVM_PROFDATA"} <= os.environ.keys():
        parser.error("set LLVM_COV and LLVM_PROFDATA")
    chosen, binary = crates.named(options.crates), product.binary(options.binary)
    print("| crate |", " | ".join(COLUMNS), "|\n|---" + "|--:" * len(COLUMNS) + "|")
    total: Counter[str] = Counter()
    for crate in chosen:
        verdicts = compare(crate, binary)
        if not verdicts["equal, not 0"]:
            raise SystemExit(f"{crate}: no region that ran was compared")
        total += verdicts
        print(f"| {crate} |", " | ".join(f"{verdicts[column]:,}" for column in COLUMNS), "|", flush=True)
    print("| **all** |", " | ".join(f"{total[column]:,}" for column in COLUMNS), "|")
    return int(any(total[fault] for fault in FAULTS))


if __name__ == "__main__":
    raise SystemExit(main())
