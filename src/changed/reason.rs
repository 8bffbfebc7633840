//! Why `--changed` has to run every test. `messages` has the sentence for each reason.

use crate::edits::ItemEdit;
use crate::model::InputDifference;

#[derive(Debug)]
pub enum FullRunReason {
    NoStoredRun,
    /// The notes beside the stored run are missing, cannot be parsed, or belong to another run.
    NoNotes,
    /// The notes name a test or a function that the stored run does not have.
    DamagedNotes,
    UnreadableStoredRun(anyhow::Error),

    OtherToolVersion,
    OptionsChanged,
    VariableChanged {
        name: String,
    },
    /// An input differs, and the difference is not an edit of a Rust file whose old and new texts are known.
    InputChanged(InputDifference),
    SourceAddedOrRemoved {
        file: String,
        unit: String,
    },
    /// Something that runs during the build, such as a build script, or its output differs.
    BuildTimeCodeChanged {
        description: String,
    },

    IncompleteTrace {
        test: String,
    },
    ProcessOutlivedItsTest,

    /// One of the two builds has no readable MIR for some crate.
    MirNotComparable,
    /// The MIR of an item differs, and the stored run cannot say which tests use the item.
    CompiledDifferently {
        item: String,
    },
    UntraceableEdit {
        edit: Box<ItemEdit>,
        file: String,
        problem: EditProblem,
    },
    /// An item that is not a function has a string that names the edited file.
    SourceReadAsText {
        edited_file: String,
        reader: String,
        reader_file: String,
    },
}

/// Why an edit may affect tests that did not run the edited code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EditProblem {
    /// The edit is in a signature, or in an item that is not a function.
    OutsideFunctionBody,
    /// A function was added or removed, and has an attribute that may be a macro or may export the function.
    UnknownAttribute,
    /// A new function is a trait's method, or has a name that the code already uses.
    MayShadowFunction,
    ConstFunction,
    /// The function is not measured, and no test is known to have run it, so it may have no counters.
    UnknownCallers,
    /// The body contains an `impl`, or an item with an attribute such as `#[no_mangle]`.
    BodyAffectsOtherCode,
    /// The function is `async` or returns `impl Trait`, and code that runs at compile time may use that type.
    ConstantUsesReturnType,
}
