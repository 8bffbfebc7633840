//! Whether a run is good enough to merge.

mod baseline;
mod changes;
mod diff;
mod moves;
mod policy;
mod selector;
pub mod settings;
mod waivers;

pub use baseline::Baseline;
pub use changes::Changes;
pub use policy::{Limits, Policy, Scope};
pub use selector::Selector;
pub use waivers::{Recorded, Waivers};

use crate::coverage::{Coverage, Gap};
use crate::model::FunctionId;
use crate::wording::counted;

#[derive(Default)]
pub struct Judgement {
    /// The gates that were in force, by the name of their flag or setting.
    pub gates: Vec<String>,
    pub misses: Vec<Miss>,
    /// What a gate could not check.
    pub notes: Vec<String>,
}

/// One way in which a gate was missed.
pub struct Miss {
    /// As in [`Judgement::gates`].
    pub gate: String,
    pub function: Option<FunctionId>,
    /// A file, from the workspace root, and a line.
    pub place: Option<(String, u32)>,
    /// The ids of the function's gaps that are at fault.
    pub gaps: Vec<String>,
    /// What is wrong, and by how much.
    pub message: String,
    /// What to do about it.
    pub advice: String,
}

impl Judgement {
    fn add(&mut self, gate: &str, misses: impl IntoIterator<Item = Miss>) {
        self.gates.push(gate.to_owned());
        self.misses.extend(misses.into_iter().map(|miss| Miss { gate: gate.to_owned(), ..miss }));
    }

    pub fn has_missed(&self, gate: &str) -> bool {
        self.misses.iter().any(|miss| miss.gate == gate)
    }
}

impl Miss {
    /// [`Judgement::add`] names the gate.
    fn at(place: (String, u32), message: String, advice: &str) -> Miss {
        Miss {
            gate: String::new(),
            function: None,
            place: Some(place),
            gaps: Vec::new(),
            message,
            advice: advice.to_owned(),
        }
    }

    /// The message goes on from the function's name.
    fn of(coverage: &Coverage, predicate: &str, advice: &str) -> Miss {
        let function = coverage.function();
        let message = format!("{} {predicate}", function.key);
        Miss {
            function: Some(coverage.id),
            ..Miss::at((function.file.clone(), function.line), message, advice)
        }
    }

    fn with_gaps<'a>(self, gaps: impl IntoIterator<Item = &'a Gap>) -> Miss {
        Miss { gaps: gaps.into_iter().map(|gap| gap.id.clone()).collect(), ..self }
    }
}

const TEST_OR_WAIVE: &str =
    "add a test for each path; if one is impossible, run `cargo pathcov waive ID --reason \"...\"`";
const ACCEPT_UNMEASURED: &str = "set `accept-unmeasured = true` in pathcov.toml, under [gate] or for one \
    [[scope]], or put `// pathcov: ignore REASON` above the function";

fn paths(count: usize) -> String {
    counted(count, "base path")
}
