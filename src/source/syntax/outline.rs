//! A file's functions, their decisions and macro calls, and its modules.

use super::{Cfg, Declared};
use crate::model::{Answer, DecisionKind, Extent, FunctionKind, Position};
use std::sync::Arc;

#[derive(Default)]
pub struct Outline {
    /// By their start, so an item comes before those inside it.
    pub items: Vec<Arc<Item>>,
    pub links: Vec<Link>,
    pub declared: Declared,
    /// What stands outside any function: a macro may make one of it.
    pub loose: Constructs,
    /// Macro definitions and arguments, each with the scope around it. They may hold functions that we
    /// could not parse.
    pub macro_texts: Vec<(Extent, Scope)>,
    /// Why the file, or the end of it, is not understood.
    pub problem: Option<String>,
}

/// Where in a file's tree of names something stands.
#[derive(Clone, Default)]
pub struct Scope {
    /// Inline modules, types, traits and functions.
    pub path: Vec<String>,
    pub modules: Vec<String>,
    /// The folders that inline modules add to the search for a module's file.
    pub folders: Vec<String>,
    /// All must hold for the code to be compiled.
    pub cfgs: Vec<Cfg>,
    /// An attribute that may have rewritten the code.
    pub attribute_macro: Option<String>,
    /// The line of the `impl`, by which MIR names a method.
    pub impl_line: Option<u32>,
    pub in_macro_definition: bool,
    /// Among the arguments of a macro, at any depth.
    pub in_macro_call: bool,
    /// What the nearest attribute such as `#[coverage(off)]` or `#[coverage(on)]` in this file says.
    pub is_excluded: Option<bool>,
}

/// A function, closure or `async` block.
pub struct Item {
    pub kind: FunctionKind,
    pub name: String,
    pub scope: Scope,
    pub line: u32,
    pub extent: Extent,
    pub body: Extent,
    pub is_async: bool,
    pub is_const: bool,
    /// Its body has nothing for rustc to count.
    pub is_empty: bool,
    pub constructs: Constructs,
}

/// What a function's own body holds, each list with outer things first.
#[derive(Default)]
pub struct Constructs {
    pub decisions: Vec<Decision>,
    pub calls: Vec<MacroCall>,
    /// Their regions lie on the steps of a test, and on one copy of each binding.
    pub patterns: Vec<Extent>,
    /// The part of each loop that repeats.
    pub loops: Vec<Extent>,
}

#[derive(Clone)]
pub struct Decision {
    pub kind: DecisionKind,
    pub subject: Extent,
    pub subject_text: String,
    /// The whole construct.
    pub whole: Extent,
    pub branches: Vec<Branch>,
    /// An operand of `&&` or `||` outside a condition. In a macro's arguments it is the macro's business.
    pub is_value: bool,
    /// It tests a pattern that takes more than one step.
    pub has_steps: bool,
    /// For the last operand of a guard.
    pub guard: Option<Guard>,
}

#[derive(Clone)]
pub struct Branch {
    pub at: Extent,
    pub answer: Answer,
    pub label: String,
    pub text: String,
    pub key: String,
    /// The code that runs next, if the construct holds it.
    pub landing: Option<Extent>,
    /// A `cfg` attribute may have removed it.
    pub is_conditional: bool,
}

#[derive(Clone, Copy)]
pub struct Guard {
    /// From the arm's pattern to the guard's end.
    pub head: Extent,
    pub condition: Extent,
    pub body: Extent,
    pub has_alternatives: bool,
    pub ends_in_question: bool,
}

#[derive(Clone)]
pub struct MacroCall {
    pub name: String,
    pub name_at: Extent,
    pub extent: Extent,
    /// Its arguments, in a form that formatting does not change.
    pub key: String,
    /// Its arguments that are blocks of statements.
    pub blocks: Vec<Extent>,
}

/// A `mod name;` or an `include!`.
pub struct Link {
    pub scope: Scope,
    /// None for `include!`.
    pub module: Option<String>,
    /// What `#[path]`, `#[cfg_attr(.., path)]` or `include!` names.
    pub paths: Vec<String>,
}

impl Outline {
    /// The scope around a macro call.
    pub fn scope_of(&self, call: Extent) -> Option<&Scope> {
        self.macro_texts.iter().find(|(text, _)| *text == call).map(|(_, scope)| scope)
    }

    /// The function that has this extent, or whose own body holds the macro call that has it.
    pub fn owner_of(&self, extent: Extent, is_call: bool) -> Option<&Item> {
        let is_it = |item: &&Arc<Item>| match is_call {
            true => item.constructs.calls.iter().any(|call| call.extent == extent),
            false => item.extent == extent,
        };
        self.items.iter().filter(|item| item.extent.encloses(extent)).find(is_it).map(Arc::as_ref)
    }
}

impl Item {
    /// Whether a macro made it of some code, so that the source has no head for it.
    pub fn is_made(&self) -> bool {
        self.body == self.extent
    }

    pub fn new(kind: FunctionKind, name: String, scope: Scope, extent: Extent, body: Extent) -> Item {
        let (line, constructs) = (extent.start.line, Constructs::default());
        Item {
            kind,
            name,
            scope,
            line,
            extent,
            body,
            is_async: false,
            is_const: false,
            is_empty: false,
            constructs,
        }
    }
}

impl Constructs {
    /// A quick test of whether a position lies in a pattern.
    pub fn in_pattern(&self) -> impl Fn(Position) -> bool + use<> {
        let mut patterns = self.patterns.clone();
        patterns.sort();
        move |at| {
            patterns[..patterns.partition_point(|pattern| pattern.start <= at)]
                .last()
                .is_some_and(|last| last.contains(at))
        }
    }

    /// The part of a macro's arguments that became a function of its own.
    pub fn within(&self, code: Extent) -> Constructs {
        let overlapping =
            |extents: &[Extent]| extents.iter().copied().filter(|extent| extent.overlaps(code)).collect();
        Constructs {
            decisions: self
                .decisions
                .iter()
                .filter(|decision| decision.subject.overlaps(code))
                .cloned()
                .collect(),
            calls: self.calls.iter().filter(|call| call.name_at.overlaps(code)).cloned().collect(),
            patterns: overlapping(&self.patterns),
            loops: overlapping(&self.loops),
        }
    }
}
