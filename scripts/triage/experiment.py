"""Runs `triage --mutants` on the cases that `triage.collect` saved, and saves each run with the results."""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import product

from .cases import Case, cache, cases_in, experiment_of
from .checkout import Checkout
from .collect import HERE, faults_in_place, fresh_checkout

# The limit is a number of test processes, so that the machine's load does not change the results.
RUNS = 1000
SETS = ("mutants", "omissions", "bugs")


def cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def experiment(case: Case, kind: str, checkout: Checkout) -> None:
    command = [
        str(checkout.binary),
        "triage",
        "--mutants",
        f"--runs={RUNS}",
        f"--run={case.run_in(cache(kind))}",
        f"--save-run={experiment_of(case, kind)}",
        *takewhile(lambda word: word != "--", checkout.arguments),
    ]
    environment = os.environ | {"RUSTFLAGS": "--cap-lints=allow", "RUST_BACKTRACE": "0"}
    before = cpu_seconds_of_children()
    done = subprocess.run(
        command, cwd=checkout.folder, env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        print(f"{case.name} failed:\n{done.stderr[-1000:]}", file=sys.stderr)
    print(f"{kind} {case.name}: {cpu_seconds_of_children() - before:.1f} s of CPU", flush=True)


def open_cases(kind: str, options: argparse.Namespace) -> Iterator[Case]:
    for case in cases_in(cache(kind)):
        is_chosen = not options.names or case.crate in options.names or case.name in options.names
        if is_chosen and (options.held_out or not case.held_out) and not experiment_of(case, kind).exists():
            yield case


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only these crates or cases")
    parser.add_argument("--set", dest="sets", action="append", choices=SETS, help="only this one")
    parser.add_argument("--held-out", action="store_true", help="also the cases not to be tuned on")
    product.add_option(parser)
    options = parser.parse_args()
    binary = product.binary(options.binary)
    crates = {crate["name"]: crate for crate in tomllib.loads((HERE / "mutants.toml").read_text())["crate"]}
    listed: list[Any] = tomllib.loads((HERE / "bugs.toml").read_text())["bug"]
    bugs = {f"{bug['crate']}-{bug['version']}": bug for bug in listed}
    for kind in options.sets or SETS:
        for case in open_cases(kind, options):
            if kind == "bugs":
                bug = bugs[case.name]
                arguments = ["--test=reported", *bug.get("arguments", ["--tests"])]
                checkout = Checkout(cache("build") / case.name, binary, arguments)
                checkout.fill_with_bug(bug, bug["version"])
                experiment(case, kind, checkout)
                shutil.rmtree(checkout.folder)
            else:
                checkout = fresh_checkout(crates[case.crate], binary)
                with faults_in_place(case, checkout):
                    experiment(case, kind, checkout)


if __name__ == "__main__":
    main()
