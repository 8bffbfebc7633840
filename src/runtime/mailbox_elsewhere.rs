//! Stands in for `mailbox` on systems where nothing is traced.

use super::trouble::Trouble;
use std::path::Path;

pub fn open_mailbox(_root: &Path) {}

pub(super) fn deliver_to(_folder: &Path) {}

pub fn untraced_processes() -> Option<Trouble> {
    None
}
