#!/usr/bin/env python3
"""Makes the saved runs that evaluate.py scores. It goes on from where it was last stopped."""

import argparse
import random
import shutil
import sys
import tomllib
from pathlib import Path
from typing import Any

from cases import DEFAULT_CACHE, Case, cases_in, read_run
from mutations import mutate
from published import TEST_FAILED, TESTS_PASSED, Checkout

HERE = Path(__file__).parent
# A mutant that hangs dozens of tests costs as much as all the others of its crate.
MUTANT_SECONDS = 90


def lines_that_ran(run: Any) -> list[tuple[str, int]]:
    return sorted(
        {
            (observed["function"]["file"], line)
            for observed in run["functions"]
            for (first, _, last, _), count in observed["regions"]
            if count
            for line in range(first, last + 1)
        }
    )


def collect_mutants(crate: Any, seed: int, wanted: int, binary: Path, cache: Path) -> None:
    name, folder = crate["name"], cache / "mutants"
    killed = sum(case.crate == name for case in cases_in(folder))
    if killed >= wanted:
        return
    checkout = Checkout(cache / "build" / name, binary, crate.get("arguments", ["--tests"]))
    checkout.fill(name, crate["version"], crate.get("dev_dependencies", []))
    unchanged = checkout.folder / "unchanged.pathcov"
    if not unchanged.exists() and checkout.measure(unchanged) != TESTS_PASSED:
        unchanged.unlink(missing_ok=True)
        sys.exit(f"{name} fails its own tests: see {checkout.folder / 'log'}")

    places = lines_that_ran(read_run(unchanged))
    chance = random.Random(f"{seed} {name}")
    chance.shuffle(places)
    for file, line in places:
        path = checkout.folder / file
        original = path.read_text()
        lines = original.split("\n")
        mutation = mutate(lines[line - 1], chance)
        stem = f"{name}-{file.removesuffix('.rs').replace('/', '-')}-{line}"
        run, verdict = folder / f"{stem}.pathcov", folder / f"{stem}.exit"
        if mutation is None or verdict.exists():
            continue
        operator, lines[line - 1] = mutation
        path.write_text("\n".join(lines))
        code = checkout.measure(run, MUTANT_SECONDS)
        path.write_text(original)
        verdict.write_text(f"{code}\n")
        print(f"{stem}: {operator}, exit code {code}", flush=True)
        if code != TEST_FAILED:
            run.unlink(missing_ok=True)
            continue
        change = f"{operator}: {lines[line - 1].strip()}"
        Case(stem, name, crate.get("held_out", False), file, [line], change).save(folder)
        killed += 1
        if killed == wanted:
            return


def collect_bug(bug: Any, binary: Path, cache: Path) -> None:
    """Adds our test to the crate's own. It must pass in the fixed version, and fail in the one before."""
    name, folder = f"{bug['crate']}-{bug['version']}", cache / "bugs"
    if (folder / f"{name}.json").exists():
        return
    run = folder / f"{name}.pathcov"
    selection = bug.get("arguments", ["--tests"])
    features = [word for word in selection if "features" in word]
    for version, arguments, expected in [
        (bug["fixed_in"], features, TESTS_PASSED),
        (bug["version"], selection, TEST_FAILED),
    ]:
        checkout = Checkout(cache / "build" / f"{bug['crate']}-{version}", binary, ["--test=reported", *arguments])
        checkout.fill(bug["crate"], version, bug.get("dev_dependencies", []))
        checkout.add_test("reported", HERE / "bugs" / f"{name}.rs")
        if (code := checkout.measure(run)) != expected:
            print(f"{name}: left out, as {version} gave exit code {code}: see {checkout.folder / 'log'}")
            return
        shutil.rmtree(checkout.folder)
    Case(name, bug["crate"], bug.get("held_out", False), bug["file"], bug["lines"], bug["fault"]).save(folder)
    print(f"{name}: collected", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=["mutants", "bugs"])
    parser.add_argument("crates", nargs="*", help="only these")
    parser.add_argument("--binary", type=Path, required=True, help="the cargo-pathcov to run")
    parser.add_argument("--cache", type=Path, default=DEFAULT_CACHE)
    options = parser.parse_args()
    binary, cache = options.binary.resolve(), options.cache.resolve()
    (cache / options.set).mkdir(parents=True, exist_ok=True)
    listed = tomllib.loads((HERE / f"{options.set}.toml").read_text())
    for crate in listed.get("crate", []):
        if crate["name"] in options.crates or not options.crates:
            collect_mutants(crate, listed["seed"], listed["killed_per_crate"], binary, cache)
    for bug in listed.get("bug", []):
        if bug["crate"] in options.crates or not options.crates:
            collect_bug(bug, binary, cache)


if __name__ == "__main__":
    main()
