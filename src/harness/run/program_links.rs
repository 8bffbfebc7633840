//! Lets tests find the traced programs where `cargo test` would have put the plain ones.
//!
//! A test may start `target/debug/NAME` or `$CARGO_TARGET_DIR/debug/NAME`. We build in another folder, so that test
//! would find no program, or a program made from older sources, and would pass or fail for no good reason.
//!
//! So while the tests run, each such path is a link to our build, and the user's own file is set aside. If we
//! are killed before we can put that file back, cargo replaces the link at its next build.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use crate::harness::build::programs::TracedProgram;
use crate::harness::files::FileIdentity;
use crate::harness::process::platform;
use crate::harness::progress;
use crate::harness::workspace::Workspace;

/// The links in the user's target folder. Dropping this value leaves that folder as it was before.
pub struct ProgramLinks<'a> {
    linked: Vec<&'a TracedProgram>,
    created_folders: Vec<PathBuf>,
}

impl<'a> ProgramLinks<'a> {
    /// Links each of `programs`. A link that cannot be made only gives a note, since most tests start no program.
    pub fn create(workspace: &Workspace, programs: &'a [TracedProgram]) -> Self {
        let mut links = ProgramLinks { linked: Vec::new(), created_folders: Vec::new() };
        for program in programs {
            if let Err(error) = links.link(program) {
                let path = program.usual_path.strip_prefix(&workspace.root).unwrap_or(&program.usual_path);
                progress::print_note(&format!(
                    "cannot replace {} with a link to the traced program ({error}); \
                     a test that starts this path gets an old program that is not traced",
                    path.display()
                ));
            }
        }
        links
    }

    fn link(&mut self, program: &'a TracedProgram) -> io::Result<()> {
        let path = &program.usual_path;
        let missing_folders: Vec<&Path> =
            path.ancestors().skip(1).take_while(|folder| !folder.exists()).collect();
        for folder in missing_folders.into_iter().rev() {
            fs::create_dir(folder)?;
            self.created_folders.push(folder.to_owned());
        }
        self.linked.push(program);
        // A run that was killed may have left its link. That run has set the user's file aside already.
        if is_linked(program) {
            return Ok(());
        }
        if path.symlink_metadata().is_ok() {
            fs::rename(path, set_aside_path(program))?;
        }
        if platform::HAS_SYMLINKS {
            platform::symlink(&program.traced_path, path)
        } else {
            fs::hard_link(&program.traced_path, path)
        }
    }
}

impl Drop for ProgramLinks<'_> {
    fn drop(&mut self) {
        for program in &self.linked {
            if is_linked(program) {
                let _ = fs::remove_file(&program.usual_path);
            }
            // If a file is there now, cargo has built a newer program meanwhile, and the old one is not needed.
            if program.usual_path.exists() {
                let _ = fs::remove_file(set_aside_path(program));
            } else {
                let _ = fs::rename(set_aside_path(program), &program.usual_path);
            }
        }
        for folder in self.created_folders.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
}

fn is_linked(program: &TracedProgram) -> bool {
    if platform::HAS_SYMLINKS {
        return fs::read_link(&program.usual_path)
            .is_ok_and(|destination| destination == program.traced_path);
    }
    FileIdentity::from_path(&program.usual_path)
        .is_some_and(|file| Some(file) == FileIdentity::from_path(&program.traced_path))
}

/// Returns the path that the user's own program has while our link takes its place.
fn set_aside_path(program: &TracedProgram) -> PathBuf {
    program.usual_path.with_added_extension("before-pathcov")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn linked(program: &TracedProgram) -> ProgramLinks<'_> {
        let mut links = ProgramLinks { linked: Vec::new(), created_folders: Vec::new() };
        links.link(program).unwrap();
        assert_eq!(fs::read_to_string(&program.usual_path).unwrap(), "traced");
        links
    }

    #[test]
    fn the_users_folder_is_left_as_it_was_even_after_a_killed_run() {
        let folder = tempfile::tempdir().unwrap();
        let program = TracedProgram {
            traced_path: folder.path().join("traced"),
            usual_path: folder.path().join("debug/app"),
        };
        fs::write(&program.traced_path, "traced").unwrap();
        drop(linked(&program));
        assert!(!folder.path().join("debug").exists());

        fs::create_dir(folder.path().join("debug")).unwrap();
        fs::write(&program.usual_path, "plain").unwrap();
        std::mem::forget(linked(&program));
        drop(linked(&program));
        assert_eq!(fs::read_to_string(&program.usual_path).unwrap(), "plain");

        let links = linked(&program);
        fs::remove_file(&program.usual_path).unwrap();
        fs::write(&program.usual_path, "rebuilt").unwrap();
        drop(links);
        assert_eq!(fs::read_to_string(&program.usual_path).unwrap(), "rebuilt");
        assert_eq!(folder.path().join("debug").read_dir().unwrap().count(), 1);
    }
}
