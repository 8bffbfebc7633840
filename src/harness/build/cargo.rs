//! Starts an instrumented cargo build, and reads what cargo says about it.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anstream::{AutoStream, ColorChoice, adapter::strip_str, eprint, eprintln};
use anyhow::{Context, Result};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Artifact, BuildScript, Message, PackageId};

use super::backdated;
use super::build_time::BuildTime;
use super::ingredients::{ScriptOutput, variables_of_dependency};
use super::toolchain::Toolchain;
use super::user_tools::target_variable;
use crate::harness::process::launch;
use crate::harness::project::workspace::Workspace;
use crate::harness::shim::Settings;
use crate::harness::shim::switchboard::Switchboard;
use crate::model::Warning;

pub const MESSAGE_FORMAT: &str = "json-diagnostic-rendered-ansi";

/// A cargo subcommand that builds in our target folder and calls our shims.
pub struct Instrumented {
    pub command: Command,
    pub settings: Settings,
    /// The variables that we set, which tests must not see.
    pub variables: BTreeMap<String, PathBuf>,
}

impl Instrumented {
    pub fn new(
        subcommand: &[&str],
        workspace: &Workspace,
        toolchain: &Toolchain,
        switchboard: &Switchboard,
    ) -> Result<Self> {
        let runner = switchboard.runner();
        let folder = workspace.state_dir.join("build");
        backdated::discard_build_if_any(&folder.join("target"))?;
        let settings = Settings::install(&folder, workspace, toolchain.for_shims(), Some(&runner))?;
        let mut command = launch::cargo();
        command.args(subcommand).arg("--target-dir").arg(&settings.target_dir).stdout(Stdio::piped());
        workspace.options.pass_to(&mut command);
        command.args(toolchain.compiler.tools.runner_override(&toolchain.host, &runner));

        let mut variables =
            BTreeMap::from(settings.variables().map(|(name, value)| (name.to_owned(), value)));
        variables.insert(target_variable(&toolchain.host, "runner"), runner);
        // A build folder that the user has set apart from the target folder must stay theirs.
        variables.insert("CARGO_BUILD_BUILD_DIR".into(), settings.target_dir.clone());
        // `--config` outranks that variable, and the last one wins.
        if !workspace.options.config.is_empty() {
            let folder = settings.target_dir.to_str().context("the target folder's path is not UTF-8")?;
            command.arg(format!("--config=build.build-dir={}", toml::Value::from(folder)));
        }
        command.envs(&variables);
        Ok(Self { command, settings, variables })
    }
}

/// The value of `--color` for a child whose output ends up on our standard error.
pub fn color() -> &'static str {
    if AutoStream::choice(&std::io::stderr()) == ColorChoice::Never { "never" } else { "always" }
}

/// What cargo has reported about the workspace's members and their path dependencies.
#[derive(Default)]
pub struct Messages {
    pub artifacts: Vec<Artifact>,
    pub build_scripts: Vec<BuildScript>,
    pub warnings: BTreeSet<Warning>,
    pub build_time: BuildTime,
    /// The variables that the builds of packages from registries and from git read.
    pub dependency_variables: BTreeSet<String>,
    /// `None` if cargo stopped before it began to build.
    pub success: Option<bool>,
    /// The diagnostics that have been printed. Cargo repeats one for each compilation of its file.
    shown: HashSet<String>,
}

impl Messages {
    /// Reads up to the end of the build, and shows the compiler's diagnostics as cargo would.
    /// What an earlier build has reported stays.
    pub fn read(&mut self, output: &mut impl BufRead, workspace: &Workspace) {
        self.success = None;
        for line in lines(output) {
            match serde_json::from_str(&line) {
                Ok(Message::CompilerArtifact(artifact)) => {
                    self.build_time.add_artifact(&artifact);
                    if is_local(&artifact.package_id) {
                        self.artifacts.push(artifact);
                    } else {
                        self.dependency_variables.extend(variables_of_dependency(&artifact));
                    }
                }
                Ok(Message::BuildScriptExecuted(script)) if is_local(&script.package_id) => {
                    self.build_time.add_script_run(&script);
                    self.build_scripts.push(script);
                }
                Ok(Message::BuildScriptExecuted(script)) => {
                    let output = ScriptOutput::read(&script);
                    self.dependency_variables
                        .extend(output.values("rerun-if-env-changed").map(str::to_owned));
                }
                Ok(Message::CompilerMessage(compiler)) => {
                    let diagnostic = compiler.message;
                    let is_warning = diagnostic.level == DiagnosticLevel::Warning;
                    if is_warning && workspace.member(&compiler.package_id).is_some() {
                        self.warnings.extend(warnings(&diagnostic));
                    }
                    if let Some(text) = diagnostic.rendered
                        && !(is_warning && workspace.options.quiet)
                        && self.shown.insert(text.clone())
                    {
                        eprint!("{text}");
                    }
                }
                Ok(Message::BuildFinished(build)) => {
                    self.success = Some(build.success);
                    break;
                }
                Ok(_) => {}
                Err(_) if line.starts_with('{') => {}
                Err(_) => eprintln!("{line}"),
            }
        }
    }
}

fn is_local(package: &PackageId) -> bool {
    package.repr.starts_with("path+")
}

fn warnings(diagnostic: &Diagnostic) -> impl Iterator<Item = Warning> {
    diagnostic.spans.iter().filter(|span| span.is_primary).filter_map(|span| {
        Some(Warning {
            file: span.file_name.clone().into(),
            line: span.line_start,
            column: span.column_start,
            lint: diagnostic.code.as_ref()?.code.clone(),
            message: diagnostic.message.clone(),
        })
    })
}

/// Passes cargo's status lines on, except those that announce tests: cargo only reports them to us.
pub fn relay_status(errors: impl Read) {
    let mut is_built = false;
    for line in lines(BufReader::new(errors)) {
        let plain = strip_str(&line).to_string();
        let verb = plain.split_whitespace().next();
        is_built |= verb == Some("Finished");
        if !(is_built && matches!(verb, Some("Running" | "Doc-tests"))) {
            eprintln!("{line}");
        }
    }
}

/// The lines of a child's output, which need not be UTF-8.
pub fn lines(output: impl BufRead) -> impl Iterator<Item = String> {
    output.split(b'\n').map_while(Result::ok).map(|line| String::from_utf8_lossy(&line).into_owned())
}
