//! Replaces `mailbox` on the systems where nothing is traced.

use crate::model::TraceProblem;
use std::path::Path;

pub fn open_mailbox(_root: &Path) {}

pub(super) fn deliver_to(_folder: &Path) {}

pub fn untraced_processes() -> Option<TraceProblem> {
    None
}
