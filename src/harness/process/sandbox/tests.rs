//! Tests of the parts of a confinement that need no effect watcher. `effect_sandbox` tests all parts together.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use super::{Confinement, LandlockSupport, OutsideIpc, ResourceLimits, WriteConfinement, landlock_support};
use crate::harness::process::supervisor::{SpawnOptions, Supervisor};

/// Runs a shell script in `folder`, and returns its output. The script begins only after the spawn has returned.
fn output_of(script: &str, folder: &Path, confinement: Confinement) -> String {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("read -r go; {script}")]).current_dir(folder);
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    let supervisor = Supervisor::start().unwrap();
    let options = SpawnOptions { stdin: Some(Stdio::piped()), time_limit: None, confinement };
    let mut shell = supervisor.spawn_with(command, options).unwrap();
    writeln!(shell.child.stdin.take().unwrap()).unwrap();
    let mut output = String::new();
    shell.child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
    assert!(shell.wait_and_take_effect().is_err(), "an unwatched child must not pass as free of effects");
    output
}

fn writes_only_to(folder: &Path, outside_ipc: OutsideIpc) -> Confinement {
    let writes = WriteConfinement { writable: vec![folder.to_owned()], outside_ipc };
    Confinement { writes: Some(writes), ..Confinement::default() }
}

#[test]
fn a_child_writes_only_to_the_listed_folders_and_its_parent_stays_unconfined() {
    let folder = tempfile::tempdir().unwrap();
    let allowed = folder.path().join("allowed");
    fs::create_dir(&allowed).unwrap();
    let script = "echo new > allowed/file; echo new > outside; echo > /dev/null && echo done";
    assert_eq!(output_of(script, folder.path(), writes_only_to(&allowed, OutsideIpc::Allowed)), "done\n");

    assert!(allowed.join("file").exists());
    let outside = folder.path().join("outside");
    assert_eq!(outside.exists(), landlock_support() == LandlockSupport::Unavailable);
    fs::write(outside, "from the parent").unwrap();
}

#[test]
fn write_confinement_keeps_the_environment_and_allows_signals_unless_they_are_forbidden() {
    let folder = tempfile::tempdir().unwrap();
    let run =
        |script, outside_ipc| output_of(script, folder.path(), writes_only_to(folder.path(), outside_ipc));
    assert_eq!(run("printf %s \"$PATH\"", OutsideIpc::Allowed), std::env::var("PATH").unwrap());

    // Signal 0 only asks whether this test's process may be signalled.
    let may_signal_parent = "kill -0 $PPID && echo yes";
    assert_eq!(run(may_signal_parent, OutsideIpc::Allowed), "yes\n");
    assert_eq!(
        run(may_signal_parent, OutsideIpc::Forbidden).is_empty(),
        landlock_support() == LandlockSupport::Full
    );
}

#[test]
fn limits_apply_without_the_other_parts() {
    let folder = tempfile::tempdir().unwrap();
    let limits =
        ResourceLimits { data_memory: Some(64 << 20), core_dump_size: Some(0), ..ResourceLimits::default() };
    let confinement = Confinement { limits, ..Confinement::default() };
    assert_eq!(output_of("ulimit -d; ulimit -H -c", folder.path(), confinement), "65536\n0\n");
}
