"""Published crates, got through cargo and kept in a cache folder outside the repository."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path


def cache() -> Path:
    """The folder for all that scripts fetch and build. `PATHCOV_SCRIPT_CACHE` moves it."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("PATHCOV_SCRIPT_CACHE") or home / "cargo-pathcov-scripts")
    folder.mkdir(parents=True, exist_ok=True)
    return folder.resolve()


def fetch(name: str, version: str, purpose: str) -> Path:
    """The crate's folder. Each purpose has its own copy, which it may build in and edit."""
    folder = cache() / purpose / f"{name}-{version}"
    if not folder.exists():
        folder.parent.mkdir(exist_ok=True)
        # An interrupted copy must not pass for a whole one.
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            copy = Path(scratch) / folder.name
            shutil.copytree(_download(name, version), copy)
            copy.rename(folder)
    return folder


def _download(name: str, version: str) -> Path:
    """Cargo's own unpacked copy. `cargo info` gets it without its dependencies."""
    command = ["cargo", "info", f"{name}@{version}"]
    info = subprocess.run(command, cwd=cache(), capture_output=True, text=True, check=False)
    cargo_home = Path(os.environ.get("CARGO_HOME") or Path.home() / ".cargo")
    for folder in cargo_home.glob(f"registry/src/*/{name}-{version}"):
        return folder
    raise SystemExit(f"cargo could not get {name} {version}:\n{info.stderr}")
