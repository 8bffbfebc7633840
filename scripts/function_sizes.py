#!/usr/bin/env python3
"""Measures how the tool's own CPU time grows with the size of one function, for many shapes of function."""

import argparse
import os
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path


def repeat(count: int, template: str, separator: str = "\n") -> str:
    """The template for each number, which takes the place of `#`."""
    return separator.join(template.replace("#", str(number)) for number in range(count))


def of_number(body: str, prelude: str = "") -> str:
    return f"{prelude}\npub fn f(x: u32) -> u32 {{\n{body}\n}}\n"


def counting(statements: str, prelude: str = "") -> str:
    return of_number(f"let mut n = 0u32;\n{statements}\nn", prelude)


OPAQUE = "pub fn g(x: u32) -> bool { std::hint::black_box(x) % 3 == 0 }"
DSL = "macro_rules! dsl { ($($t:tt)*) => { 0 } }"

# Each gives a library with a function `f` of a `u32`.
SHAPES: dict[str, Callable[[int], str]] = {
    "else-if": lambda n: of_number(repeat(n, "if x == # { # } else") + " { 0 }"),
    "integers": lambda n: of_number(f"match x {{\n{repeat(n, '#0 => #,')}\n_ => 0 }}"),
    "strings": lambda n: of_number(
        "match x.to_string().as_str() {\n" + repeat(n, '"#" => #,') + "\n_ => 0 }"
    ),
    "variants": lambda n: of_number(
        f"match ALL[x as usize] {{\n{repeat(n, 'E::V# => #,')}\n}}",
        f"#[derive(Clone, Copy)] pub enum E {{ {repeat(n, 'V#,')} }}\n"
        f"static ALL: [E; {n}] = [{repeat(n, 'E::V#,')}];",
    ),
    "tuples": lambda n: of_number(f"match (x, x % 2 == 0) {{\n{repeat(n, '(#, true) => #,')}\n_ => 0 }}"),
    "guards": lambda n: of_number(f"match x {{\n{repeat(n, '# if g(x) => #,')}\n_ => 0 }}", OPAQUE),
    "ifs": lambda n: counting(repeat(n, "if g(x + #) { n += 1 }"), OPAQUE),
    "tied-ifs": lambda n: counting(repeat(n, "if x > # { n += 1 }")),
    "if-lets": lambda n: counting(repeat(n, "if let Some(Some(3)) = Some(x.checked_sub(#)) { n += 1 }")),
    "loops": lambda n: counting(repeat(n, "for i in 0..x % 3 { n += i }")),
    "closures": lambda n: counting(repeat(n, "n += (|y: u32| if y > # { 1 } else { 0 })(x);")),
    "lets": lambda n: counting(
        repeat(n, "let a# = g(x + #);") + repeat(n, "n += a# as u32;") + "if g(n) { n = 0 }", OPAQUE
    ),
    "questions": lambda n: (
        "pub fn f(x: u32) -> Option<u32> { let mut n = 0;\n"
        f"{repeat(n, 'n ^= x.checked_sub(#)?;')}\nSome(n) }}\n"
    ),
    "question-chain": lambda n: (
        f"pub fn f(x: u32) -> Option<u32> {{ Some(x\n{repeat(n, '.checked_sub(1)?')}) }}\n"
    ),
    "awaits": lambda n: of_number(
        "let context = &mut std::task::Context::from_waker(std::task::Waker::noop());\n"
        "std::pin::pin!(h(x)).poll(context).is_ready() as u32",
        f"{OPAQUE}\npub async fn h(x: u32) {{ if g(x) {{ return }}\n"
        f"{repeat(n // 8, 'std::future::ready(#).await;')} }}",
    ),
    "operands": lambda n: of_number("if " + repeat(n, "x != #", " &&\n") + " { 1 } else { 0 }"),
    "value-operands": lambda n: of_number("(" + repeat(n, "x == #", " ||\n") + ") as u32"),
    "asserts": lambda n: counting(repeat(n, "assert_ne!(x, 9999#);") + "if g(x) { n = 1 }", OPAQUE),
    # Rustc's own stack overflows at about a thousand levels.
    "nesting": lambda n: counting(repeat(n // 8, "if x > # { n += 1;") + "}" * (n // 8)),
    "nested-loops": lambda n: counting(
        repeat(n // 16, "for _ in 0..x % 2 { if x > # { n += 1 }") + "}" * (n // 16)
    ),
    "one-line": lambda n: of_number(f"match x {{ {repeat(n, '# => #,', ' ')} _ => 0 }}"),
    "macro-operators": lambda n: of_number(f"dsl!({repeat(4 * n, 'a# +')} @)", DSL),
    "macro-nesting": lambda n: of_number(f"dsl!({'a + (' * n} @ {')' * n})", DSL),
    "macro-arguments": lambda n: of_number(f"vec![{repeat(n, 'if x > # { 1 } else { 2 },')}][0]"),
}


def write_project(folder: Path, shape: str, size: int, calls: int) -> None:
    (folder / "src").mkdir(parents=True, exist_ok=True)
    manifest = '[package]\nname = "big"\nedition = "2024"\n[lib]\ndoctest = false\n[workspace]\n'
    (folder / "Cargo.toml").write_text(manifest)
    test = f"#[test]\nfn calls() {{ for x in 0..{calls} {{ f(x); }} }}\n"
    (folder / "src/lib.rs").write_text(f"#![allow(warnings)]\n{SHAPES[shape](size)}{test}")


def cpu_seconds(binary: Path, folder: Path) -> float:
    """Of the tool's main process in a first run. The compiler wrapper's time is not in it."""
    process = subprocess.Popen([binary, "-q"], cwd=folder, stdout=subprocess.DEVNULL)
    os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
    fields = re.sub(r".*\) ", "", Path(f"/proc/{process.pid}/stat").read_text()).split()
    if process.wait() != 0:
        raise SystemExit(f"the run in {folder} failed")
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("shapes", nargs="*", default=list(SHAPES), help="by default, all")
    parser.add_argument("--size", type=int, default=500, help="this size is measured, and twice this size")
    parser.add_argument("--untested", action="store_true", help="the test makes no call")
    arguments = parser.parse_args()
    for shape in arguments.shapes:
        seconds = []
        for size in [arguments.size, 2 * arguments.size]:
            with tempfile.TemporaryDirectory() as folder:
                write_project(Path(folder), shape, size, 0 if arguments.untested else size // 4)
                seconds.append(cpu_seconds(arguments.binary.resolve(), Path(folder)))
        print(f"{shape:16} {seconds[0]:6.2f} s {seconds[1]:6.2f} s", flush=True)


if __name__ == "__main__":
    main()
