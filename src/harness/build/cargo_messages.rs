//! Reads what cargo says during a build, and shows the user what cargo itself would have shown.

use std::collections::{BTreeSet, HashSet};
use std::io::{BufRead, BufReader, Read};

use anstream::adapter::strip_str;
use anstream::{eprint, eprintln};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Artifact, BuildScript, CompilerMessage, Message, PackageId};

use super::build_script::BuildScriptOutput;
use super::build_time::BuildTimeDigests;
use super::inputs::variables_read_by_dependency;
use crate::harness::command_output::lossy_lines;
use crate::harness::workspace::Workspace;
use crate::model::Warning;

/// The value of `--message-format` for which [`CargoMessages::read`] is written.
pub const MESSAGE_FORMAT: &str = "json-diagnostic-rendered-ansi";

/// What cargo has reported in one or more builds. A *local* package is a member or a path dependency.
#[derive(Default)]
pub struct CargoMessages {
    /// The artifacts of local packages.
    pub artifacts: Vec<Artifact>,
    /// The runs of the build scripts of local packages.
    pub build_scripts: Vec<BuildScript>,
    /// The compiler's warnings about members.
    pub warnings: BTreeSet<Warning>,
    pub build_time: BuildTimeDigests,
    /// The environment variables that were read to build packages from registries and from git.
    pub dependency_variables: BTreeSet<String>,
    /// The result of the latest build, or `None` if cargo stopped before it began to build.
    pub build_succeeded: Option<bool>,
    /// The diagnostics that we have printed. Cargo repeats a diagnostic for each compilation of its file.
    printed_diagnostics: HashSet<String>,
}

impl CargoMessages {
    /// Reads cargo's standard output up to the end of the build, and prints the compiler's diagnostics. The messages
    /// are added to the messages of earlier builds.
    pub fn read(&mut self, stdout: &mut impl BufRead, workspace: &Workspace) {
        self.build_succeeded = None;
        for line in lossy_lines(stdout) {
            match serde_json::from_str(&line) {
                Ok(Message::CompilerArtifact(artifact)) => self.add_artifact(artifact),
                Ok(Message::BuildScriptExecuted(script)) => self.add_build_script(script),
                Ok(Message::CompilerMessage(message)) => self.add_diagnostic(message, workspace),
                Ok(Message::BuildFinished(build)) => {
                    self.build_succeeded = Some(build.success);
                    break;
                }
                Ok(_) => {}
                // This is a kind of message that we do not know.
                Err(_) if line.starts_with('{') => {}
                // This is plain text, which a procedural macro may have printed.
                Err(_) => eprintln!("{line}"),
            }
        }
    }

    fn add_artifact(&mut self, artifact: Artifact) {
        self.build_time.add_artifact(&artifact);
        if is_local(&artifact.package_id) {
            self.artifacts.push(artifact);
        } else {
            self.dependency_variables.extend(variables_read_by_dependency(&artifact));
        }
    }

    fn add_build_script(&mut self, script: BuildScript) {
        if is_local(&script.package_id) {
            self.build_time.add_script_run(&script);
            self.build_scripts.push(script);
        } else {
            let output = BuildScriptOutput::read(&script);
            self.dependency_variables.extend(output.watched_variables().map(str::to_owned));
        }
    }

    fn add_diagnostic(&mut self, message: CompilerMessage, workspace: &Workspace) {
        let diagnostic = message.message;
        let is_warning = diagnostic.level == DiagnosticLevel::Warning;
        if is_warning && workspace.member(&message.package_id).is_some() {
            self.add_warning(&diagnostic);
        }
        if is_warning && workspace.options.quiet {
            return;
        }
        if let Some(text) = diagnostic.rendered
            && !self.printed_diagnostics.contains(&text)
        {
            eprint!("{text}");
            self.printed_diagnostics.insert(text);
        }
    }

    /// Records a lint once for each of its primary spans. A warning that is not a lint is ignored.
    fn add_warning(&mut self, diagnostic: &Diagnostic) {
        let Some(lint) = &diagnostic.code else { return };
        for span in diagnostic.spans.iter().filter(|span| span.is_primary) {
            self.warnings.insert(Warning {
                file: span.file_name.clone().into(),
                line: span.line_start,
                column: span.column_start,
                lint: lint.code.clone(),
                message: diagnostic.message.clone(),
            });
        }
    }
}

fn is_local(package: &PackageId) -> bool {
    package.repr.starts_with("path+")
}

/// Copies cargo's standard error to ours, except for the lines that announce tests. Those lines would mislead, because
/// the tests do not run at that point: cargo only hands their commands to our shim.
pub fn forward_status_lines(stderr: impl Read) {
    let mut is_build_finished = false;
    for line in lossy_lines(BufReader::new(stderr)) {
        let without_colors = strip_str(&line).to_string();
        match without_colors.split_whitespace().next() {
            Some("Finished") => is_build_finished = true,
            Some("Running" | "Doc-tests") if is_build_finished => continue,
            _ => {}
        }
        eprintln!("{line}");
    }
}
