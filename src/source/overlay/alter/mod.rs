//! The overlay's mode that alters chosen sites, whatever the compiler's counters can see of them.
//!
//! The caller says what text to put around each site. It need not know whether that text will compile: the crate is
//! compiled with all alterations, those that the errors point to are rejected, and it is compiled again.
//!
//! No line of the author's moves, but columns do.

mod alteration;
mod blame;
mod text;

pub use alteration::{Alteration, AlteredCrateError, FileAlterations, RejectedAlteration};

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use text::AlteredText;

/// After this many failed compilations, an error costs its function all its alterations.
const ROUNDS_OF_PRECISE_BLAME: usize = 6;
/// After this many, the crate is compiled without any alteration.
const MOST_ROUNDS: usize = 10;

/// The alterations that one compilation still tries, and those that it has given up.
pub struct AlterationPlan {
    files: Vec<FileAlterations>,
    rejected: Vec<RejectedAlteration>,
    failed_rounds: usize,
}

impl AlterationPlan {
    pub fn new(files: Vec<FileAlterations>) -> AlterationPlan {
        AlterationPlan { files, rejected: Vec::new(), failed_rounds: 0 }
    }

    /// Returns the text of each file that differs from the author's, by real path.
    pub fn texts(&self) -> BTreeMap<PathBuf, String> {
        let altered_files = self.files.iter().filter(|file| !file.alterations.is_empty());
        altered_files.map(|file| (file.path.clone(), AlteredText::new(file).into_text())).collect()
    }

    pub fn rejected(&self) -> &[RejectedAlteration] {
        &self.rejected
    }

    /// Rejects the alterations that may have caused the errors. Returns `false` if there was none left to reject,
    /// which means that the crate does not compile as the author wrote it.
    pub fn reject_causes_of(&mut self, errors: &[AlteredCrateError]) -> bool {
        self.failed_rounds += 1;
        let rejected_before = self.rejected.len();
        if self.failed_rounds <= MOST_ROUNDS {
            let is_precise = self.failed_rounds <= ROUNDS_OF_PRECISE_BLAME;
            let paths: Vec<PathBuf> = self.files.iter().map(|file| file.path.clone()).collect();
            for file in &mut self.files {
                let messages_by_number = blame::find_causes(file, &paths, errors, is_precise);
                file.alterations.retain(|alteration| !messages_by_number.contains_key(&alteration.number));
                for (number, message) in messages_by_number {
                    self.rejected.push(RejectedAlteration { number, file: file.path.clone(), message });
                }
            }
        }
        if self.rejected.len() == rejected_before {
            self.reject_files(
                |_| true,
                errors.first().map_or("rustc gave no message", |error| &error.message),
            );
        }
        self.rejected.len() > rejected_before
    }

    /// Rejects all the alterations of the files that `is_meant` accepts.
    pub fn reject_files(&mut self, is_meant: impl Fn(&Path) -> bool, message: &str) {
        for file in self.files.iter_mut().filter(|file| is_meant(&file.path)) {
            for Alteration { number, .. } in file.alterations.drain(..) {
                self.rejected.push(RejectedAlteration {
                    number,
                    file: file.path.clone(),
                    message: message.to_owned(),
                });
            }
        }
    }
}

#[cfg(test)]
mod tests;
