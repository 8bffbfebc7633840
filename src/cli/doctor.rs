//! `cargo pathcov doctor`.

use super::exit::Conclusion;
use super::output;
use crate::harness::{self, CargoOptions, Compiler, Pipeline, Toolchain, Workspace};
use crate::self_check::{Construct, Doubts, ProofDoubt, probes_problem};
use crate::threads;
use anyhow::Result;
use std::env::consts::{ARCH, OS};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    cargo: CargoOptions,
}

/// It needs no project, and goes on past whatever it can.
pub fn run(Arguments { cargo }: Arguments) -> Result<Conclusion> {
    let mut rows = vec![("cargo-pathcov", format!("{} on {ARCH} {OS}", env!("CARGO_PKG_VERSION")))];
    rows.extend(harness::survey(&cargo.config));
    let workspace = Workspace::locate(&cargo);
    rows.push((
        "workspace",
        workspace
            .as_ref()
            .map_or_else(|error| format!("none: {error:#}"), |found| found.root.display().to_string()),
    ));

    let scratch = tempfile::tempdir()?;
    let state_dir = workspace.map_or_else(|_| scratch.path().to_owned(), |workspace| workspace.state_dir);
    let toolchain =
        Compiler::find(&cargo.config).and_then(|compiler| Toolchain::of(compiler, &state_dir, None));
    let checked = toolchain.and_then(|toolchain| {
        rows.push(("runtime", toolchain.cache_dir.display().to_string()));
        self_check(&toolchain)
    });
    let mut verdict = "tests cannot be traced here".to_owned();
    if let Ok(checks) = &checked {
        verdict = "ready".to_owned();
        for (index, Check { subject, failure }) in checks.iter().enumerate() {
            let name = if index == 0 { "self-check" } else { "" };
            match failure {
                None => rows.push((name, format!("ok     {subject}"))),
                Some(Failure { sign, consequence }) => {
                    rows.push((name, format!("WRONG  {subject}: {sign}")));
                    if !verdict.contains(consequence) {
                        verdict += &format!("; {consequence}");
                    }
                }
            }
        }
    }
    rows.push(("verdict", verdict));
    output::print(|out| {
        let indented = |text: &String| text.replace('\n', &format!("\n{:15}", ""));
        rows.iter().try_for_each(|(name, text)| writeln!(out, "{name:14} {}", indented(text)))
    })?;
    checked.map(|_| Conclusion::Success)
}

/// One line of the self-check.
struct Check {
    subject: &'static str,
    failure: Option<Failure>,
}

struct Failure {
    /// The first wrong answer.
    sign: String,
    consequence: &'static str,
}

impl Failure {
    fn new(sign: impl ToString, consequence: &'static str) -> Failure {
        Failure { sign: sign.to_string(), consequence }
    }
}

const UNMEASURED: &str = "functions that use the constructs that failed above will not be measured";

fn self_check(toolchain: &Toolchain) -> Result<Vec<Check>> {
    Doubts::forget(toolchain);
    let (plain, optimized) = threads::both(
        || Doubts::of(toolchain, Pipeline::default()),
        || Doubts::of(toolchain, Pipeline { is_optimized: true, has_probes: false }),
    );
    let plain = plain?;
    let mut checks = vec![Check { subject: "calls, conditions, generics and panics", failure: None }];
    for (construct, _, subject) in Construct::ALL {
        let failure = plain.on(construct).map(|wrong| Failure::new(wrong, UNMEASURED));
        checks.push(Check { subject, failure });
    }

    let failure = match plain.proofs {
        None => None,
        Some(ProofDoubt::Unsound(sign)) => Some(Failure::new(sign, "proofs are off")),
        Some(ProofDoubt::NotUnderstood(sign)) => Some(Failure::new(
            format_args!("this compiler's MIR is not understood: {sign}"),
            "some paths that cannot run will show as gaps, so look for a newer cargo-pathcov",
        )),
    };
    checks.push(Check { subject: "proofs", failure });

    let failure = probes_problem(toolchain, false)?.map(|wrong| Failure::new(wrong, UNMEASURED));
    checks.push(Check { subject: "probes", failure });

    let failure = match optimized {
        Err(error) => Some(Failure::new(error.root_cause(), "only builds with opt-level 0 can be measured")),
        Ok(doubts) => match doubts.constructs.first() {
            Some((_, wrong)) => Some(Failure::new(wrong, UNMEASURED)),
            None => probes_problem(toolchain, true)?.map(|wrong| Failure::new(wrong, UNMEASURED)),
        },
    };
    checks.push(Check { subject: "optimized builds", failure });
    Ok(checks)
}
