//! The sandbox around ordinary programs. `tests/cli/explore` has the cases that need a library.

use super::*;
use std::process::Stdio;

/// What a command tries when its last argument is a file, which must stay as it is.
fn effect_of(words: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let kept = folder.path().join("kept");
    std::fs::write(&kept, "old").unwrap();
    let sandbox = Sandbox::new(folder.path()).unwrap();
    let mut command = Command::new(words[0]);
    command.args(&words[1..]).arg(&kept).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    let mut running = sandbox.spawn(&mut command, &[]).unwrap();
    running.child.wait().unwrap();
    assert_eq!(std::fs::read_to_string(kept).unwrap(), "old");
    running.take_effect().unwrap().map(|effect| effect.to_string()).unwrap_or_default()
}

#[test]
fn an_attempt_is_seen_and_never_takes_place() {
    assert_eq!(effect_of(&["/bin/true"]), "");
    assert!(effect_of(&["/bin/rm", "-f"]).starts_with("tried the system call `unlink"));
    assert_eq!(effect_of(&["/usr/bin/env", "/bin/rm"]), "tried the system call `execve`");
}

#[test]
fn each_landlock_level_below_the_full_one_gets_a_note() {
    assert!(landlock_weakness(-1).unwrap().contains("no Landlock"));
    assert!(landlock_weakness(2).unwrap().contains("ABI 2, so seccomp alone forbids truncating"));
    assert!(landlock_weakness(5).unwrap().contains("ABI 5"));
    assert_eq!(landlock_weakness(FULL_LANDLOCK as i64), None);
}
