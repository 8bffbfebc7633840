#!/usr/bin/env python3
"""Measure crates on Linux, and with CRLF line ends under Wine, and compare the two reports.

Verdicts, ranks, gap ids and mutants must be the same, and the two runs must merge.
A crate is a folder, or NAME@VERSION of a published one. Code under `cfg(unix)` shows up as a difference.
"""

import argparse
import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import product
import published

UNDER_WINE = product.REPOSITORY / "scripts" / "under-wine.sh"


def fresh_copy(crate: Path, system: str) -> Path:
    copy = published.cache() / "compare-with-wine" / system / crate.name
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(crate, copy, ignore=shutil.ignore_patterns("target"))
    return copy


def convert_to_crlf(crate: Path) -> None:
    for file in [*crate.rglob("*.rs"), *crate.rglob("*.toml")]:
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))


def json_report(command: list[str], folder: Path) -> Any:
    run = subprocess.run(
        [*command, "--json", "--ignore-run-fail"], cwd=folder, capture_output=True, text=True, check=False
    )
    if run.returncode:
        sys.exit(f"{run.stderr}\n{' '.join(command)} exited with {run.returncode}")
    return json.loads(run.stdout)


def facts(report: Any) -> set[str]:
    """What must not depend on the system."""
    found = {f"test {test['binary']} {test['name']}: {test['outcome']}" for test in report["tests"]}
    for function in report["functions"]:
        numbers = {key: function.get(key) for key in ("status", "complexity", "rank", "proved", "exact")}
        gaps = [gap["id"] for gap in function.get("missing", [])]
        found.add(f"function {function['key']} in {function['file']}: {numbers}, gaps {gaps}")
    for mutant in report.get("mutants") or []:
        found.add(f"mutant {mutant['id']} at {mutant['file']}:{mutant['line']}: {mutant['status']}")
    return found


def compare(binary: Path, crate: Path, options: list[str]) -> bool:
    linux, windows = fresh_copy(crate, "linux"), fresh_copy(crate, "windows")
    convert_to_crlf(windows)
    options = [*options, "--save-run=target/saved"]
    on_linux = facts(json_report([str(binary), *options], linux))
    on_windows = facts(json_report([str(UNDER_WINE), ".", *options], windows))
    json_report([str(binary), "merge", "target/saved", str(windows / "target/saved")], linux)

    for system, own in [("Linux", on_linux - on_windows), ("Wine", on_windows - on_linux)]:
        for fact in sorted(own):
            print(f"  only {system}: {fact}")
    print(f"{crate.name}: {len(on_linux & on_windows)} of {len(on_linux)} tests, functions and mutants agree")
    return on_linux == on_windows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    product.add_option(parser)
    parser.add_argument("--mutants", action="store_true", help="compare the mutants too")
    parser.add_argument("crates", nargs="+")
    arguments = parser.parse_args()
    binary = product.binary(arguments.binary)

    all_agree = True
    for crate in arguments.crates:
        name, _, version = crate.partition("@")
        folder = published.fetch(name, version, "wine-crates") if version else Path(crate).resolve()
        all_agree &= compare(binary, folder, ["--mutants"] if arguments.mutants else [])
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main())
