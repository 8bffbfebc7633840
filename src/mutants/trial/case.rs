//! One mutant, with the judges that reach it.

use super::judge::JudgeId;

pub struct Case {
    /// The number of the mutant at its switch.
    pub mutant: u64,
    /// The index of its function in the run.
    pub function: usize,
    /// Each judge that passed the mutant's switch, with what the mutant would do to it.
    pub reached_by: Vec<(JudgeId, Effect)>,
    /// The judge that caught the mutant in an earlier run.
    pub earlier_catcher: Option<JudgeId>,
}

/// What a mutant would do to a test, going by what the test saw at the switch without it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// The test would run other code, or compute another value.
    Likely,
    /// The values would be the same, but a call would be skipped, and it may have an effect.
    Unlikely,
    /// The test would do exactly the same, so it need not run.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    Caught {
        judge: JudgeId,
        is_timeout: bool,
    },
    Survived,
    /// No judge caught the mutant, and this one gave answers that contradict each other.
    Undecided {
        judge: JudgeId,
    },
    /// No judge caught the mutant, and it made this one write where that is not allowed.
    Refused {
        judge: JudgeId,
    },
}
