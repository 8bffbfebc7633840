"""Makes the saved runs that `triage.evaluate` scores. It goes on from where it was last stopped."""

import argparse
import itertools
import random
import shutil
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import product

from . import regressions
from .baselines import has_failed
from .cases import Case, Fault, cache, cases_in
from .checkout import TEST_FAILED, TESTS_PASSED, Checkout
from .mutations import mutate, omit

HERE = Path(__file__).parent
# A mutant that hangs dozens of tests costs as much as all the others of its crate.
MUTANT_SECONDS = 90


def fresh_checkout(crate: Any, binary: Path) -> Checkout:
    checkout = Checkout(cache("build") / crate["name"], binary, crate.get("arguments", ["--tests"]))
    checkout.fill(crate["name"], crate["version"], crate.get("dev_dependencies", []))
    return checkout


def lines_that_run(checkout: Checkout) -> list[tuple[str, int]]:
    unchanged = checkout.folder / "unchanged.pathcov"
    if not unchanged.exists() and checkout.measure(unchanged) != TESTS_PASSED:
        unchanged.unlink(missing_ok=True)
        sys.exit(f"a crate fails its own tests: see {checkout.folder / 'log'}")
    return sorted(
        {
            (observed["function"]["file"], line)
            for observed in product.saved_run(unchanged)["functions"]
            for (first, _, last, _), count in observed["regions"]
            if count
            for line in range(first, last + 1)
        }
    )


@contextmanager
def faults_in_place(case: Case, checkout: Checkout) -> Iterator[None]:
    originals = {fault.file: (checkout.folder / fault.file).read_text() for fault in case.faults}
    for fault in case.faults:
        lines = (checkout.folder / fault.file).read_text().split("\n")
        lines[fault.lines[0] - 1] = fault.change
        (checkout.folder / fault.file).write_text("\n".join(lines))
    try:
        yield
    finally:
        for file, text in originals.items():
            (checkout.folder / file).write_text(text)


def is_killed(case: Case, checkout: Checkout, folder: Path) -> bool:
    """Whether a test fails with the case's lines in place. If so, the case and its run are saved."""
    verdict = folder / f"{case.name}.exit"
    if not verdict.exists():
        with faults_in_place(case, checkout):
            code = checkout.measure(case.run_in(folder), MUTANT_SECONDS)
        if code == TEST_FAILED:
            case.save(folder)
        else:
            case.run_in(folder).unlink(missing_ok=True)
        verdict.write_text(f"{code}\n")
        print(f"{case.name}: exit code {code}", flush=True)
    return verdict.read_text() == f"{TEST_FAILED}\n"


def collect_mutants(crate: Any, plan: Any, binary: Path, kind: str = "mutants") -> None:
    """Changes one line after another, in a seeded order, until the tests have killed enough."""
    change = omit if kind == "omissions" else mutate
    wanted = plan["omissions_per_crate" if kind == "omissions" else "killed_per_crate"]
    checkout, chance = fresh_checkout(crate, binary), random.Random(f"{plan['seed']} {crate['name']}")
    places, killed = lines_that_run(checkout), 0
    chance.shuffle(places)
    if kind == "omissions":
        # The first places have the mutants, and a deleted statement would be a case of both sets.
        places.reverse()
    for file, line in places:
        changed = change((checkout.folder / file).read_text().split("\n")[line - 1], chance)
        if changed is not None and killed < wanted:
            name = f"{crate['name']}-{file.removesuffix('.rs').replace('/', '-')}-{line}"
            case = Case(name, crate["name"], crate.get("held_out", False), [Fault(file, [line], changed)])
            killed += is_killed(case, checkout, cache(kind))


def collect_pairs(crate: Any, plan: Any, binary: Path) -> None:
    """Two killed mutants at once, where no test fails by both. No mutant is in two pairs."""
    mutants = [case for case in cases_in(cache("mutants")) if case.crate == crate["name"]]
    tests = {case.name: product.saved_run(case.run_in(cache("mutants")))["tests"] for case in mutants}
    failed = {name: {test["name"] for test in filter(has_failed, its)} for name, its in tests.items()}
    pairs = list(itertools.combinations(mutants, 2))
    random.Random(f"{plan['seed']} {crate['name']}").shuffle(pairs)
    checkout, used = fresh_checkout(crate, binary), set[str]()
    for one, other in pairs:
        names = {one.name, other.name}
        is_apart = names.isdisjoint(used) and failed[one.name].isdisjoint(failed[other.name])
        if is_apart and len(used) < 2 * plan["pairs_per_crate"]:
            case = Case(f"{one.name}+{other.name}", one.crate, one.held_out, one.faults + other.faults)
            used |= names if is_killed(case, checkout, cache("pairs")) else set()


def collect_good_runs(crate: Any, binary: Path) -> None:
    for share in regressions.SHARES:
        regressions.collect_good_run(fresh_checkout(crate, binary), f"{crate['name']}-{share}", share)
    name = f"{crate['name']}-earlier"
    checkout = Checkout(cache("build") / name, binary, crate.get("arguments", ["--tests"]))
    checkout.fill(crate["name"], crate["earlier"], crate.get("dev_dependencies", []))
    regressions.collect_good_run(checkout, name, regressions.RELEASE_SHARE)


def collect_bug(bug: Any, binary: Path) -> None:
    """Adds our test to the crate's own. It must pass in the fixed version, and fail in the one before."""
    name, folder = f"{bug['crate']}-{bug['version']}", cache("bugs")
    fault = Fault(bug["file"], bug["lines"], bug["fault"])
    case = Case(name, bug["crate"], bug.get("held_out", False), [fault])
    if case in cases_in(folder):
        return
    arguments = ["--test=reported", *bug.get("arguments", ["--tests"])]
    checkout = Checkout(cache("build") / name, binary, arguments)
    checkout.fill_with_bug(bug, bug["fixed_in"])
    features = [word for word in arguments if "features" in word]
    ours_alone = Checkout(checkout.folder, binary, ["--test=reported", *features])
    if (code := ours_alone.measure(case.run_in(folder))) != TESTS_PASSED:
        sys.exit(f"{name}: the fixed version gave exit code {code}: see {checkout.folder / 'log'}")
    regressions.collect_good_run(checkout, f"{name}-fixed", regressions.UNFIXED_SHARE)
    checkout.fill_with_bug(bug, bug["version"])
    if (code := checkout.measure(case.run_in(folder))) != TEST_FAILED:
        sys.exit(f"{name}: the faulty version gave exit code {code}: see {checkout.folder / 'log'}")
    shutil.rmtree(checkout.folder)
    case.save(folder)
    print(f"{name}: collected", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("crates", nargs="*", help="only these")
    product.add_option(parser)
    options = parser.parse_args()
    binary, plan = product.binary(options.binary), tomllib.loads((HERE / "mutants.toml").read_text())
    for bug in tomllib.loads((HERE / "bugs.toml").read_text())["bug"]:
        if bug["crate"] in options.crates or not options.crates:
            collect_bug(bug, binary)
    for crate in plan["crate"]:
        if crate["name"] in options.crates or not options.crates:
            collect_mutants(crate, plan, binary)
            collect_mutants(crate, plan, binary, "omissions")
            collect_pairs(crate, plan, binary)
            collect_good_runs(crate, binary)


if __name__ == "__main__":
    main()
