//! The kinds of code that a compiler may get wrong one by one, and which functions use them.

use crate::model::{FunctionId, Run, SourceText};
use crate::source::parse;
use itertools::Itertools;
use proc_macro2::{TokenStream, TokenTree};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Construct {
    Loops,
    Arms,
    Guards,
    Patterns,
    Questions,
    Macros,
    Futures,
}

impl Construct {
    /// Each with its module in the program, and its words.
    pub const ALL: [(Construct, &str, &str); 7] = [
        (Construct::Loops, "loops", "loops"),
        (Construct::Arms, "arms", "`match`"),
        (Construct::Guards, "guards", "match guards"),
        (Construct::Patterns, "patterns", "`if let`, `while let` and `let else`"),
        (Construct::Questions, "questions", "`?`"),
        (Construct::Macros, "macros", "macro calls"),
        (Construct::Futures, "futures", "`async`"),
    ];

    pub fn named(module: &str) -> Option<Construct> {
        Construct::ALL.iter().find(|(_, name, _)| *name == module).map(|(construct, ..)| *construct)
    }

    pub fn words(self) -> &'static str {
        Construct::ALL[self as usize].2
    }

    /// Goes by tokens, so that it sees into macros' arguments, and errs towards yes.
    pub fn is_in(self, code: &str) -> bool {
        parse::tokens(&SourceText::from(code.to_owned())).is_none_or(|tokens| self.is_among(tokens))
    }

    fn is_among(self, tokens: TokenStream) -> bool {
        let trees = tokens.into_iter().collect_vec();
        let word = |tree: &TokenTree| match tree {
            TokenTree::Group(_) => "()".to_owned(),
            TokenTree::Literal(_) => "0".to_owned(),
            other => other.to_string(),
        };
        let words = format!(" {} ", trees.iter().map(word).join(" "));
        let has = |wanted: &str| words.contains(&format!(" {wanted} "));
        let is_here = match self {
            Construct::Loops => has("for") || has("while") || has("loop"),
            Construct::Arms => has("match") || has("matches !"),
            Construct::Guards => {
                let heads = words.split(" = > ").collect_vec();
                heads[..heads.len() - 1].iter().any(|head| head.contains(" if "))
            }
            Construct::Patterns => {
                let is_let_else =
                    |statement: &str| statement.contains(" let ") && statement.ends_with(" else () ");
                has("if let") || has("while let") || has("& let") || words.split(';').any(is_let_else)
            }
            Construct::Questions => has("?"),
            Construct::Macros => has("! ()"),
            Construct::Futures => has("async") || has("await"),
        };
        is_here
            || trees
                .iter()
                .any(|tree| matches!(tree, TokenTree::Group(group) if self.is_among(group.stream())))
    }

    /// Makes each function that uses it unmeasured.
    pub fn withdraw_from(self, run: &mut Run, compiler: &str) {
        let mut users = Vec::new();
        for (id, observed) in run.functions.iter().enumerate() {
            let function = &observed.function;
            if function.flow.is_ok() && self.is_in(run.sources[&function.file].slice(function.extent)) {
                users.push(FunctionId(id));
            }
        }
        withdraw(run, &users, &format!("{compiler} failed the self-check on {}", self.words()));
    }
}

/// Makes these functions unmeasured.
pub fn withdraw(run: &mut Run, functions: &[FunctionId], reason: &str) {
    for id in functions {
        let observed = &mut run.functions[id.0];
        observed.function.flow = Err(crate::model::UnmeasuredReason::Saved(reason.to_owned()));
        observed.function.allowed_walks = None;
        observed.executions.clear();
        observed.regions.clear();
    }
    for stop in run.tests.iter_mut().flat_map(|test| &mut test.stops) {
        stop.frames.retain(|frame| run.functions[frame.function.0].function.flow.is_ok());
    }
}
