//! Ends our children if this process is killed.
//!
//! A process that gets `SIGKILL` cannot clean up, and its children would keep running in their own process groups. So a
//! shell, the *reaper*, runs in another group, and we send it the list of living groups whenever that list changes. When
//! the pipe closes, for whatever reason, the reaper ends the groups in the last list.

use std::io::Write;
use std::process::{ChildStdin, Command, Stdio};

use itertools::Itertools;

use super::processes::ProcessGroup;

/// `CONT` is needed because a stopped process does not handle `TERM`. The second `TERM` makes nextest kill its tests.
const SCRIPT: &str = r#"while read -r line; do groups=$line; done
for signal in TERM CONT TERM KILL; do
    for group in $groups; do kill -s $signal -- -$group; done
    [ -z "$groups" ] || sleep 0.2
done"#;

pub struct Reaper {
    /// This is `None` if the shell could not be started.
    pipe: Option<ChildStdin>,
}

impl Reaper {
    /// Starts the shell. A failure is ignored, because tests can run without a reaper.
    pub fn start() -> Self {
        let mut shell = Command::new("/bin/sh");
        ProcessGroup::prepare(&mut shell).args(["-c", SCRIPT]).current_dir("/");
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let pipe = shell.spawn().ok().and_then(|mut shell| shell.stdin.take());
        Self { pipe }
    }

    /// Replaces the list of groups that the reaper will end.
    pub fn set_groups(&mut self, mut groups: impl Iterator<Item = u32>) {
        if let Some(pipe) = &mut self.pipe {
            let _ = pipe.write_all(format!("{}\n", groups.join(" ")).as_bytes());
        }
    }
}
