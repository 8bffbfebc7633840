"""What rustc instruments in a crate's product code, found without the tool."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from crates import Crate

MAPPING = re.compile(r"coverage Code \{.*\} => (.+?):(\d+):(\d+): (\d+):(\d+)")


class Region(NamedTuple):
    """Columns count characters."""

    file: str
    line: int
    column: int
    end_line: int
    end_column: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}-{self.end_line}:{self.end_column}"

    def encloses(self, inner: "Region") -> bool:
        return self.file == inner.file and self[1:3] <= inner[1:3] and inner[3:] <= self[3:]


@dataclass
class Body:
    name: str
    regions: list[Region]
    # It only makes the future whose body is the code of an `async fn`.
    is_async_shell: bool


def bodies(crate: Crate) -> list[Body]:
    """From the MIR of the library and the binaries, built without `cfg(test)`."""
    output = crate.run("cargo", "metadata", "--quiet", "--no-deps", "--format-version=1").stdout
    packages = json.loads(output)["packages"]
    found: list[Body] = []
    for package, target in [(each, target) for each in packages for target in each["targets"]]:
        if {"lib", "rlib", "proc-macro", "bin"} & set(target["kind"]):
            selection = f"--bin={target['name']}" if target["kind"] == ["bin"] else "--lib"
            mir = crate.record(f"{package['name']}.{selection.strip('-')}.mir")
            if not mir.exists():
                flags = ["-Cinstrument-coverage", f"--emit=mir={mir}"]
                build = crate.run("cargo", "rustc", f"--package={package['id']}", selection, "--", *flags)
                if build.returncode:
                    raise SystemExit(build.stdout)
            found += _read(mir)
    return found


def _read(mir: Path) -> list[Body]:
    found = []
    for text in re.split(r"^fn ", mir.read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]:
        regions = [Region(file, *map(int, numbers)) for file, *numbers in MAPPING.findall(text)]
        # Generated files and macros of other crates have absolute paths.
        regions = [region for region in regions if not Path(region.file).is_absolute()]
        head = text.partition("\n")[0]
        # `#[tokio::main]` makes a plain function of one, which only runs its future.
        is_async_shell = "-> {async fn body" in head or (head.startswith("main(") and "block_on" in text)
        if regions:
            found.append(Body(head.partition("(")[0], regions, is_async_shell))
    return found


def counts(run: Any) -> dict[Region, int]:
    """How often each region ran, by the tool's saved run."""
    totals: dict[Region, int] = {}
    for observed in run["functions"]:
        for extent, count in observed["regions"]:
            region = Region(observed["function"]["file"], *extent)
            totals[region] = totals.get(region, 0) + count
    return totals


def unmeasured_functions(run: Any) -> list[Region]:
    """The extents of the functions that the tool lists with no numbers."""
    functions = (observed["function"] for observed in run["functions"])
    return [Region(each["file"], *each["extent"]) for each in functions if "Err" in each["flow"]]


def probed_functions(run: Any) -> list[Region]:
    """The extents of the functions whose regions are those of the tool's probes, and not rustc's."""
    functions = (observed["function"] for observed in run["functions"])
    return [Region(each["file"], *each["extent"]) for each in functions if each.get("has_probes")]
