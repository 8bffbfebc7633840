//! The scale on which gaps and mutants are rated.

/// What a piece of code does for a user, from the least to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stakes {
    /// It passes on an error of a dependency.
    PassesErrorOn,
    /// It logs, or describes an error.
    Diagnostics,
    /// It is `main`, prepares the program to run, or stands in for a part of it in tests.
    StartUp,
    /// It does little or nothing of its own: it skips a block, or is an accessor.
    Minor,
    #[default]
    Logic,
    /// It returns early, with another result.
    OtherResult,
    /// It refuses its input with an error that the workspace makes.
    Refusal,
}
