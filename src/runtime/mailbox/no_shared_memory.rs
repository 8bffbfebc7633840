//! Replaces `shared_memory` on the systems where the runtime has no use for it.

use crate::model::TraceProblem;
use std::path::Path;

pub enum SharedMailbox {}

impl SharedMailbox {
    pub fn create(_root: &Path) -> Option<SharedMailbox> {
        None
    }

    pub fn deliver_to(&mut self, _folder: &Path) {
        match *self {}
    }

    pub fn missing_trace(&mut self) -> Option<TraceProblem> {
        match *self {}
    }
}
