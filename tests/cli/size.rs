//! Functions that are very large or very deep.

use crate::project::{BINARY, Output, Project, function, span};

/// The template for each number, which takes the place of `#`.
fn repeat(count: usize, template: &str) -> String {
    (0..count).map(|number| template.replace('#', &number.to_string()) + "\n").collect()
}

/// The prover's steps for each function whose name starts with `name`, in order.
fn prover_steps(log: &str, name: &str) -> Vec<usize> {
    let mut steps = Vec::new();
    for line in log.lines() {
        if let Some((head, count)) = line.split_once(" took the prover ")
            && head.contains(&format!("demo::{name}"))
        {
            steps.push(count.trim_end_matches(" steps").parse().unwrap());
        }
    }
    steps
}

#[test]
fn the_provers_steps_grow_in_line_with_a_function() {
    let shapes = [
        ("strings", "match text {", "\"#\" => return Some(#),", "_ => {} }"),
        (
            "slices",
            "match text.as_bytes() {",
            "[first, ..] if *first as usize == x + # => n = #,",
            "_ => {} }",
        ),
        ("questions", "", "n ^= x.checked_sub(#)?;", ""),
        ("early_returns", "", "if x % 1000 == # { return None }", ""),
        ("else_ifs", "", "if x == # { n = # } else", "{}"),
    ];
    let mut source = "#![allow(warnings)]\n".to_owned();
    for (name, head, line, tail) in shapes {
        for size in [200, 400] {
            let body = format!("let mut n = 0;\n{head}\n{}{tail}\nSome(n)", repeat(size, line));
            source += &format!("pub fn {name}{size}(text: &str, x: usize) -> Option<usize> {{ {body} }}\n");
        }
    }
    let project = Project::library(&source);
    let mut command = project.command(BINARY);
    command.args(["--lib", "--no-report", "--ignore-run-fail"]).env("PATHCOV_LOG", "debug");
    let log = Output::of(&mut command).stderr;
    for (name, ..) in shapes {
        let [small, large, ..] = prover_steps(&log, name)[..] else { panic!("no {name} in:\n{log}") };
        assert!(large < 3 * small, "{name}: {small} steps, and then {large}");
    }
    assert!(!log.contains("it is too large"), "{log}");
}

#[cfg(unix)]
#[test]
fn deep_source_needs_no_large_stack_in_the_compiler_wrapper() {
    let blocks = format!("{} if a {{ 1 }} else {{ 2 }} {}", "{ ".repeat(300), "} ".repeat(300));
    let project = Project::library(&format!(
        "#![allow(warnings)]
        pub fn blocks(a: bool) -> u8 {{ {blocks} }}
        pub fn chain(x: u32) -> u32 {{ {} {{ 0 }} }}
        #[test] fn calls() {{ blocks(true); chain(0); chain(299); }}",
        repeat(300, "if x == # { 1 } else")
    ));
    let script = r#"ulimit -s 512 && exec "$0" --lib --json"#;
    let report = Output::of(project.command("sh").args(["-c", script, BINARY])).exits(0).json();
    assert_eq!((span(&report, "blocks"), span(&report, "chain")), ((1, 2), (2, 301)));
}

#[test]
fn a_function_past_the_provers_budget_loses_only_its_own_proofs() {
    let retest = "let first = if flag { 1 } else { 0 }; if flag { first + 2 } else { first }";
    // Each of these values is alive across each later call, which is quadratic work.
    let project = Project::library(&format!(
        "use std::hint::black_box;
        pub fn large(flag: bool) -> u8 {{ black_box([{}]); {retest} }}
        pub fn small(flag: bool) -> u8 {{ {retest} }}
        #[test] fn calls() {{ large(true); small(true); }}",
        repeat(7000, "black_box(flag),")
    ));
    let output = project.pathcov(&["--lib", "--json"]).exits(0);
    assert!(!output.stderr.contains("warning") && !output.stderr.contains("fault"), "{}", output.stderr);
    let report = output.json();
    assert_eq!(span(&report, "large"), (1, 3));
    assert_eq!(function(&report, "large")["proved"], 0);
    assert_eq!(function(&report, "small")["proved"], 1);
}
