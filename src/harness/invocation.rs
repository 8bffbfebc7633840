//! A command with its exact environment and working folder, as cargo, rustdoc or nextest would have run it.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::rustc::arguments::CompilerArguments;

/// Unlike a [`Command`], an invocation can be cloned, and sent from a shim to the main process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Invocation {
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    pub cwd: PathBuf,
    /// The whole environment. The command inherits no other variable.
    variables: Vec<(OsString, OsString)>,
}

impl Invocation {
    /// Returns the invocation of `words`, a program and its arguments, with the environment and the working folder
    /// of this process.
    pub fn in_current_environment(words: Vec<OsString>) -> Result<Self> {
        let cwd = env::current_dir().context("cannot find the current folder")?;
        let mut words = words.into_iter();
        let program = cwd.join(words.next().context("no program to run")?);
        Ok(Self { program, arguments: words.collect(), cwd, variables: env::vars_os().collect() })
    }

    pub fn has_argument(&self, wanted: &str) -> bool {
        self.arguments.iter().any(|argument| argument == wanted)
    }

    /// Returns the arguments, read as a command line of rustc or rustdoc.
    pub fn compiler_arguments(&self) -> CompilerArguments {
        CompilerArguments::from_os_strings(&self.arguments)
    }

    pub fn set_compiler_arguments(&mut self, arguments: &CompilerArguments) {
        self.arguments = arguments.words().iter().map(OsString::from).collect();
    }

    /// Returns the value of an environment variable, or `None` if the variable is not set or not UTF-8.
    pub fn variable(&self, name: &str) -> Option<&str> {
        let (_, value) = self.variables.iter().find(|(key, _)| key == name)?;
        value.to_str()
    }

    pub fn set_variable(&mut self, name: &str, value: impl AsRef<OsStr>) {
        self.remove_variable(name);
        self.variables.push((name.into(), value.as_ref().into()));
    }

    pub fn remove_variable(&mut self, name: &str) {
        self.variables.retain(|(key, _)| key != name);
    }

    /// Gives the user's own value back to each variable that we set for cargo. A variable that no longer has our
    /// value was set by cargo's configuration, and is left alone.
    pub fn restore_variables(&mut self, set_by_us: &BTreeMap<String, PathBuf>) {
        for (name, our_value) in set_by_us {
            if self.variable(name).map(Path::new) != Some(our_value) {
                continue;
            }
            match env::var_os(name) {
                Some(users_value) => self.set_variable(name, users_value),
                None => self.remove_variable(name),
            }
        }
    }

    /// Returns an invocation that starts this one through `runner`, which is a program and its arguments. An empty
    /// `runner` changes nothing.
    pub fn with_runner(self, runner: &[OsString]) -> Self {
        let Some((runner_program, runner_arguments)) = runner.split_first() else { return self };
        let mut arguments = runner_arguments.to_vec();
        arguments.push(self.program.into());
        arguments.extend(self.arguments);
        Self { program: runner_program.into(), arguments, cwd: self.cwd, variables: self.variables }
    }

    pub fn command_with_runner(&self, runner: &[OsString]) -> Command {
        if runner.is_empty() { self.command() } else { self.clone().with_runner(runner).command() }
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).current_dir(&self.cwd).env_clear();
        command.envs(self.variables.iter().map(|(name, value)| (name, value)));
        command
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_runner_goes_before_the_test_and_its_arguments() {
        let test = Invocation::in_current_environment(vec!["/test".into(), "--exact".into()]).unwrap();
        let program = test.program.clone();
        let chained = test.with_runner(&["valgrind".into(), "-q".into()]);
        assert_eq!(chained.program, Path::new("valgrind"));
        assert_eq!(chained.arguments, ["-q".as_ref(), program.as_os_str(), "--exact".as_ref()]);
    }

    #[test]
    fn only_variables_that_have_our_value_are_restored() {
        let mut test = Invocation::in_current_environment(vec!["/test".into()]).unwrap();
        test.set_variable("SET_BY_US", "/ours");
        test.set_variable("FORCED_BY_CONFIG", "/theirs");
        test.restore_variables(
            &["SET_BY_US", "FORCED_BY_CONFIG"].map(|name| (name.into(), "/ours".into())).into(),
        );
        assert_eq!(test.variable("SET_BY_US"), None);
        assert_eq!(test.variable("FORCED_BY_CONFIG"), Some("/theirs"));
    }
}
