//! A file's functions, their decisions and macro calls, and its modules.

use super::{Cfg, Declared, ModuleDeclaration};
use crate::model::{Answer, DecisionKind, Extent, FunctionKind, Position};
use std::sync::Arc;

/// What measuring needs to know about the syntax of one file.
#[derive(Default)]
// RENAME: FileOutline
pub struct Outline {
    /// The functions, sorted by their start, so that each comes before those inside it.
    // RENAME: functions
    pub items: Vec<Arc<Item>>,
    pub links: Vec<Link>,
    pub declared: Declared,
    /// The constructs outside any function. A macro may still put them into one.
    // RENAME: outside_functions
    pub loose: Constructs,
    /// Macro definitions and arguments, each with the scope around it. They may contain functions that did not parse.
    pub macro_texts: Vec<(Extent, Scope)>,
    /// The parser's message, if the file could not even be split into tokens.
    // RENAME: parse_error
    pub problem: Option<String>,
}

/// The items, conditions and macros that surround a piece of code in its file.
#[derive(Clone, Default)]
// RENAME: SyntaxScope
pub struct Scope {
    /// The names of the enclosing inline modules, types, traits and functions.
    pub path: Vec<String>,
    /// The names of the enclosing inline modules, from the outermost.
    pub modules: Vec<String>,
    /// The same modules, with the attributes that say where the files of their submodules are.
    pub inline_modules: Vec<ModuleDeclaration>,
    /// The code is compiled only if all of these conditions are true.
    pub cfgs: Vec<Cfg>,
    /// The name of an attribute that may have rewritten the code.
    pub attribute_macro: Option<String>,
    /// The line of the enclosing `impl`, by which MIR names a method.
    pub impl_line: Option<u32>,
    pub in_macro_definition: bool,
    /// The code is among the arguments of a macro, at any depth.
    pub in_macro_call: bool,
    /// What the nearest attribute such as `#[coverage(off)]` or `#[coverage(on)]` in this file says.
    pub is_excluded: Option<bool>,
}

/// A function, closure or `async` block.
// RENAME: SourceFunction
pub struct Item {
    pub kind: FunctionKind,
    pub name: String,
    pub scope: Scope,
    pub line: u32,
    pub extent: Extent,
    pub body: Extent,
    pub is_async: bool,
    pub is_const: bool,
    /// The body has nothing for rustc to count.
    pub is_empty: bool,
    pub constructs: Constructs,
}

/// The constructs in a function's own body, without those of nested functions. Each list has outer constructs first.
#[derive(Default)]
// RENAME: BodyConstructs
pub struct Constructs {
    pub decisions: Vec<Decision>,
    pub calls: Vec<MacroCall>,
    /// The patterns. A coverage region in a pattern belongs to one step of matching it, or to one copy of a binding.
    pub patterns: Vec<Extent>,
    /// The part of each `loop` and `while` that repeats.
    pub loops: Vec<Extent>,
}

/// A point at which the source chooses between branches.
#[derive(Clone)]
// RENAME: SourceDecision
pub struct Decision {
    pub kind: DecisionKind,
    /// The expression that is tested.
    pub subject: Extent,
    pub subject_text: String,
    /// The whole construct, such as an `if` with its blocks.
    pub whole: Extent,
    pub branches: Vec<Branch>,
    /// The subject is an operand of `&&` or `||` outside a condition. If it is in a macro's arguments, the macro
    /// decides what becomes of it.
    pub is_value: bool,
    /// The decision tests a pattern that takes more than one step to match.
    pub has_steps: bool,
    /// This is set only on the decision for the last operand of a guard.
    pub guard: Option<Guard>,
}

/// One outcome of a decision.
#[derive(Clone)]
// RENAME: DecisionBranch
pub struct Branch {
    pub at: Extent,
    pub answer: Answer,
    /// A short name, such as "true".
    pub label: String,
    /// A whole clause, such as "`a < b` is true".
    pub text: String,
    /// An identifier that survives formatting and edits elsewhere.
    pub key: String,
    /// The code that runs next, if it is inside the construct.
    pub landing: Option<Extent>,
    /// A `cfg` attribute or a macro may have removed the branch.
    pub is_conditional: bool,
}

/// The `if` of a match arm.
#[derive(Clone, Copy)]
// RENAME: ArmGuard
pub struct Guard {
    /// From the arm's pattern to the guard's end.
    pub head: Extent,
    pub condition: Extent,
    pub body: Extent,
    /// The arm's pattern contains a `|`.
    pub has_alternatives: bool,
    pub ends_in_question: bool,
}

#[derive(Clone)]
pub struct MacroCall {
    pub name: String,
    pub name_at: Extent,
    pub extent: Extent,
    /// A hash of the arguments, which formatting does not change.
    pub key: String,
    /// The arguments that are blocks of statements.
    pub blocks: Vec<Extent>,
}

/// A `mod name;` or an `include!`, which brings another file into the crate.
// RENAME: FileLink
pub struct Link {
    pub scope: Scope,
    /// This is `None` for an `include!`.
    pub module: Option<ModuleDeclaration>,
    /// The file that an `include!` names. This is empty for a module.
    // RENAME: included_paths
    pub paths: Vec<String>,
}

impl Outline {
    /// Returns the scope around the macro call with this extent.
    pub fn scope_of(&self, call: Extent) -> Option<&Scope> {
        self.macro_texts.iter().find(|(text, _)| *text == call).map(|(_, scope)| scope)
    }

    /// Returns the function with this extent or, if `is_call`, the function whose own body has the macro call there.
    pub fn owner_of(&self, extent: Extent, is_call: bool) -> Option<&Item> {
        let mut enclosing = self.items.iter().map(Arc::as_ref).filter(|item| item.extent.encloses(extent));
        if is_call {
            enclosing.find(|item| item.constructs.calls.iter().any(|call| call.extent == extent))
        } else {
            enclosing.find(|item| item.extent == extent)
        }
    }
}

impl Item {
    /// Returns whether a macro wrapped some code in this function, so that the source has no signature for it.
    // RENAME: is_made_by_macro
    pub fn is_made(&self) -> bool {
        self.body == self.extent
    }

    pub fn new(kind: FunctionKind, name: String, scope: Scope, extent: Extent, body: Extent) -> Item {
        Item {
            kind,
            name,
            scope,
            line: extent.start.line,
            extent,
            body,
            is_async: false,
            is_const: false,
            is_empty: false,
            constructs: Constructs::default(),
        }
    }
}

impl Constructs {
    /// Returns a function that quickly tests whether a position lies in a pattern.
    pub fn in_pattern(&self) -> impl Fn(Position) -> bool + use<> {
        let mut patterns = self.patterns.clone();
        patterns.sort();
        move |position| {
            let started = patterns.partition_point(|pattern| pattern.start <= position);
            patterns[..started].last().is_some_and(|last| last.contains(position))
        }
    }

    /// Returns the constructs in `code`, which is a part of a macro's arguments that became a function of its own.
    pub fn within(&self, code: Extent) -> Constructs {
        let decisions = self.decisions.iter().filter(|decision| decision.subject.overlaps(code));
        Constructs {
            decisions: decisions.cloned().collect(),
            calls: self.calls.iter().filter(|call| call.name_at.overlaps(code)).cloned().collect(),
            patterns: self.patterns.iter().copied().filter(|pattern| pattern.overlaps(code)).collect(),
            loops: self.loops.iter().copied().filter(|repeated| repeated.overlaps(code)).collect(),
        }
    }
}
