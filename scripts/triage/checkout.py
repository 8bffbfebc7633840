"""A published crate, copied to where it can be edited and measured."""

import os
import re
import shutil
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import published

TESTS_PASSED, TEST_FAILED = 0, 100
TEST_SECONDS = 2


def without_extras(manifest: str, dev_dependencies: list[str]) -> str:
    """Drops benchmarks, examples and the dependencies that only they need: they take long to build."""

    def is_needed(table: str) -> bool:
        dependency = re.match(r"\[(?:target\..*\.)?dev-dependencies\.([\w-]+)\]", table)
        if dependency:
            return dependency[1] in dev_dependencies
        return not table.startswith(("[[bench]]", "[[example]]", "[workspace", "[profile"))

    return "".join(filter(is_needed, re.split(r"(?m)^(?=\[)", manifest))) + "\n[workspace]\n"


@dataclass
class Checkout:
    folder: Path
    binary: Path
    arguments: list[str]

    def fill(self, name: str, version: str, dev_dependencies: list[str]) -> None:
        """Lays out the crate's sources afresh, and keeps what was built here before."""
        extras = shutil.ignore_patterns("benches", "examples", "Cargo.lock", "rust-toolchain*", ".cargo")
        original = published.fetch(name, version, "triage-originals")
        shutil.copytree(original, self.folder, ignore=extras, copy_function=shutil.copy, dirs_exist_ok=True)
        manifest = self.folder / "Cargo.toml"
        manifest.write_text(without_extras(manifest.read_text(), dev_dependencies))

    def fill_with_bug(self, bug: Any, version: str, with_reproducer: bool = True) -> None:
        """Lays out a version of a crate in bugs.toml. Our test becomes the test target `reported`."""
        for part in ("src", "tests"):
            shutil.rmtree(self.folder / part, ignore_errors=True)
        self.fill(bug["crate"], version, bug.get("dev_dependencies", []))
        if with_reproducer:
            self.add_test("reported", Path(__file__).parent / "bugs" / f"{bug['crate']}-{bug['version']}.rs")

    def add_test(self, name: str, source: Path) -> None:
        (self.folder / "tests").mkdir(exist_ok=True)
        shutil.copy(source, self.folder / "tests" / f"{name}.rs")
        manifest = self.folder / "Cargo.toml"
        text = manifest.read_text()
        # In the 2015 edition, listing one test keeps cargo from finding the others.
        if "[[test]]" in text or "autotests = false" in text:
            manifest.write_text(f'{text}[[test]]\nname = "{name}"\npath = "tests/{name}.rs"\n')

    def measure(
        self, run: Path, seconds: float | None = None, test_seconds: int = TEST_SECONDS
    ) -> int | None:
        """Runs the tests and saves the run. Gives the exit code, or None if that took too long."""
        command = [
            "nice",
            str(self.binary),
            "--no-report",
            f"--timeout={test_seconds}",
            f"--save-run={run}",
        ]
        environment = os.environ | {"RUSTFLAGS": "--cap-lints=allow", "RUST_BACKTRACE": "0"}
        with (
            (self.folder / "log").open("w") as log,
            subprocess.Popen(
                command + self.arguments, cwd=self.folder, env=environment, stdout=log, stderr=log
            ) as process,
        ):
            try:
                return process.wait(seconds)
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
                return None
