//! Tells the calls that only panic from other calls that never return, such as `process::exit`.
//!
//! An arm that panics is not required, so a call counts as a panic only once its callee is shown to be one function,
//! and that function only panics. Any other is an exit.
//!
//! MIR prints a path in full, without the name of the crate being compiled, except that it starts at the last segment
//! whose name is unique among that crate's items and the public items of its direct dependencies. So within one crate a
//! function has the same name where it is defined and where it is called. A method's definition is printed as
//! `<impl at FILE>::name`, and the source says which type that is for.

mod exports;

use crate::compiler::{BlockExit, CoverageBody, FunctionPath};
use crate::model::is_identifier_char;
use crate::source::pairing::{FunctionPairing, PairedFunction};
use exports::is_exported;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::collections::BTreeSet;

/// The public functions of `std` that panic or must never run. MIR prints one by its name alone if that is unique.
const UNIQUE_IN_STD: [&str; 4] =
    ["handle_alloc_error", "panic_any", "resume_unwind", "unreachable_unchecked"];

/// The same for the functions that macros such as `panic!` call, in a crate that depends on `core` directly. In any
/// other crate, one of these names alone stands for a function of a dependency.
///
/// Only rustc 1.93 prints the first two by their names alone.
const UNIQUE_IN_CORE: [&str; 8] = [
    "assert_failed",
    "begin_panic",
    "panic",
    "panic_display",
    "panic_explicit",
    "panic_fmt",
    "panic_str_2015",
    "unreachable_display",
];

/// The functions of one compilation that cannot return.
#[derive(Default, Serialize, Deserialize)]
pub struct DivergingFunctions {
    crate_name: String,
    /// This includes each function whose body is unknown, if a call that never returns has its name.
    functions: Vec<DivergingDefinition>,
    /// The words that start paths in the source, among which are the crates that it uses. The set is left empty where
    /// no call could lead to another crate of the workspace.
    path_roots: BTreeSet<String>,
    /// The names in [`UNIQUE_IN_CORE`] that the source itself calls, so that such a call need not come from a macro.
    written_names: BTreeSet<String>,
}

#[derive(Default, Serialize, Deserialize)]
struct DivergingDefinition {
    /// The name as MIR prints it.
    name: String,
    /// The path from the crate root, with a method's type or `<Type as Trait>` before its name. It is empty if unknown.
    source_path: Vec<String>,
    /// Other crates can name the function, or for a method its type.
    is_exported: bool,
    /// The calls that the function ends in. There are none if they are unknown, or if the function never ends.
    callees: Vec<String>,
}

/// For each exit of a body, the function that it calls if that never returns.
pub fn final_calls(body: &CoverageBody) -> impl Iterator<Item = Option<&str>> {
    let exits = body.blocks.iter().flatten().filter_map(|block| block.exit.as_ref());
    exits.map(|exit| if let BlockExit::Diverge(callee) = exit { Some(callee.as_str()) } else { None })
}

impl DivergingFunctions {
    pub fn in_crate(pairing: &FunctionPairing, paired_functions: &[PairedFunction]) -> DivergingFunctions {
        let mir = &pairing.mir.content;
        let bodies = || mir.bodies.iter().chain(mir.probed_bodies.iter().map(|probed| &probed.body));
        let callees = bodies().flat_map(final_calls).flatten().map(FunctionPath::parse);
        let called_names: BTreeSet<&str> =
            callees.filter(|path| !path.is_in_std()).map(|path| path.name()).collect();

        let mut sources = FxHashMap::default();
        for function in paired_functions {
            sources.extend(function.bodies.iter().flatten().map(|body| (body.offset, function)));
        }
        let mut functions = Vec::new();
        for body in bodies().filter(|body| !body.name.ends_with('}')) {
            let callees: Option<Vec<_>> = final_calls(body).map(|callee| callee.map(str::to_owned)).collect();
            if let Some(callees) = callees {
                let source = sources.get(&body.offset).copied();
                functions.push(DivergingDefinition {
                    callees,
                    ..DivergingDefinition::locate(body, source, pairing)
                });
            }
        }
        for name in
            mir.uncounted_names.iter().filter(|name| called_names.contains(FunctionPath::parse(name).name()))
        {
            functions.push(DivergingDefinition { name: name.clone(), ..DivergingDefinition::default() });
        }

        let mut path_roots = BTreeSet::new();
        if !called_names.is_empty() {
            for file in pairing.files.0.values() {
                path_roots.extend(roots_of_paths(file.text.as_str()).map(str::to_owned));
            }
        }
        let mut written_names = BTreeSet::new();
        for name in UNIQUE_IN_CORE.into_iter().filter(|name| called_names.contains(name)) {
            if pairing.files.0.values().any(|file| calls_by_name(file.text.as_str(), name)) {
                written_names.insert(name.to_owned());
            }
        }
        DivergingFunctions {
            crate_name: pairing.build.crate_name.clone(),
            functions,
            path_roots,
            written_names,
        }
    }

    pub fn exports_any(&self) -> bool {
        self.functions.iter().any(|function| function.is_exported)
    }
}

fn calls_by_name(source: &str, name: &str) -> bool {
    source.match_indices(&format!("{name}(")).any(|(start, _)| {
        let before = &source[..start];
        !before.ends_with(is_identifier_char) && !before.ends_with('.') && !before.ends_with("fn ")
    })
}

/// The words before a `::` and after no other, and those after `extern crate`.
fn roots_of_paths(source: &str) -> impl Iterator<Item = &str> {
    let roots = source.match_indices("::").filter_map(move |(end, _)| {
        let before = source[..end].trim_end_matches(is_identifier_char);
        let follows_a_word = before.strip_suffix("::").is_some_and(|rest| rest.ends_with(is_identifier_char));
        if follows_a_word { None } else { Some(&source[before.len()..end]) }
    });
    let declared = source.split("extern crate ").skip(1);
    roots
        .chain(declared.filter_map(move |rest| rest.split(|character| !is_identifier_char(character)).next()))
}

/// `Error` for `a::Error<T>`, and `<Error as Fail>` for `<a::Error<T> as b::Fail>`.
fn short_name(segment: &str) -> String {
    match FunctionPath::qualified_names(segment) {
        Some((own_type, own_trait)) => format!("<{own_type} as {own_trait}>"),
        None => FunctionPath::type_name(segment).to_owned(),
    }
}

impl DivergingDefinition {
    fn locate(
        body: &CoverageBody,
        source: Option<&PairedFunction>,
        pairing: &FunctionPairing,
    ) -> DivergingDefinition {
        let mut definition =
            DivergingDefinition { name: body.name.clone(), ..DivergingDefinition::default() };
        let Some(PairedFunction { placement, file, item, own_name, .. }) = source else { return definition };
        let parents = placement.modules.iter().chain(&item.scope.path);
        definition.source_path =
            parents.map(|parent| short_name(parent)).chain([(*own_name).to_owned()]).collect();
        // Finding exports takes parsing, so it is done only for `-> !`. A function with a mere `todo!()` is no exit.
        if !pairing.build.is_test && file.text.slice(item.extent).contains("-> !") {
            let length = definition.source_path.len() - usize::from(definition.is_method());
            definition.is_exported = is_exported(pairing, &definition.source_path[..length]);
        }
        definition
    }

    fn is_method(&self) -> bool {
        FunctionPath::parse(&self.name).parents().last().is_some_and(|parent| parent.starts_with("<impl at "))
    }

    /// A method's type, or `<Type as Trait>`.
    fn owner(&self) -> Option<&str> {
        self.source_path.iter().rev().nth(1).map(String::as_str)
    }

    /// Whether a call in the same crate leads to this function. Returns `None` if that cannot be told.
    fn is_called_by(&self, call: &FunctionPath) -> Option<bool> {
        let own = FunctionPath::parse(&self.name);
        if own.name() != call.name() {
            return Some(false);
        }
        if let Some((own_type, own_trait)) = call.type_and_trait() {
            // The type may be a parameter with the name of a struct, so any other implementation may be the one.
            let is_named = self.is_method() && self.owner() == Some(&format!("<{own_type} as {own_trait}>"));
            let is_rival = self.owner().is_none_or(|owner| owner == own_trait || owner.starts_with('<'));
            return if is_named {
                Some(true)
            } else if is_rival {
                None
            } else {
                Some(false)
            };
        }
        if !self.is_method() {
            return Some(own == *call);
        }
        let Some((call_owner, call_modules)) = call.parents().split_last() else { return Some(false) };
        let modules = &own.parents()[..own.parents().len() - 1];
        let owner = self.owner()?;
        Some(match call_owner.strip_prefix("<impl ") {
            // MIR prints the call in this form if the `impl` is not in its type's module.
            Some(own_type) => {
                call_modules == modules && FunctionPath::type_name(own_type.trim_end_matches('>')) == owner
            }
            None => *call_owner == owner && (call_modules.is_empty() || call_modules == modules),
        })
    }

    /// Like [`Self::is_called_by`], for a call in a crate that uses this function's crate.
    fn is_called_from_outside_by(&self, call: &FunctionPath, crate_name: &str) -> Option<bool> {
        if FunctionPath::parse(&self.name).name() != call.name() {
            return Some(false);
        }
        let path: Vec<&str> = self.source_path.iter().map(String::as_str).collect();
        let own_end = &path[path.len().checked_sub(1 + usize::from(self.is_method()))?..];
        let is_match = match call.segments.split_first() {
            Some((first, rest)) if *first == crate_name && !rest.is_empty() => {
                if rest == path {
                    return Some(true);
                }
                // A re-export gives a shorter path.
                rest.ends_with(own_end) && path.starts_with(&rest[..rest.len() - own_end.len()])
            }
            _ => call.segments.len() >= own_end.len() && path.ends_with(&call.segments),
        };
        Some(is_match && self.is_exported)
    }
}

/// Says which of the calls in one compilation only panic.
pub struct PanicClassifier<'a> {
    own: &'a DivergingFunctions,
    /// The other compilations that export a function which cannot return.
    libraries: &'a [&'a DivergingFunctions],
    /// The answers so far, by the calling crate and the callee.
    answers: RefCell<FxHashMap<(*const DivergingFunctions, String), bool>>,
}

impl<'a> PanicClassifier<'a> {
    pub fn new(own: &'a DivergingFunctions, libraries: &'a [&'a DivergingFunctions]) -> Self {
        PanicClassifier { own, libraries, answers: RefCell::default() }
    }

    /// Whether a call of `callee`, as MIR prints it, can only end in a panic.
    pub fn is_panic(&self, callee: &str) -> bool {
        self.only_panics(self.own, callee)
    }

    fn only_panics(&self, caller: &DivergingFunctions, callee: &str) -> bool {
        let key = (std::ptr::from_ref(caller), callee.to_owned());
        if let Some(answer) = self.answers.borrow().get(&key) {
            return *answer;
        }
        // A function that comes back to itself may never end.
        self.answers.borrow_mut().insert(key.clone(), false);
        let answer = self.resolve(caller, &FunctionPath::parse(callee));
        self.answers.borrow_mut().insert(key, answer);
        answer
    }

    fn resolve(&self, caller: &DivergingFunctions, call: &FunctionPath) -> bool {
        let own = Vec::from_iter(
            caller.functions.iter().map(|function| (caller, function, function.is_called_by(call))),
        );
        if own.iter().any(|(.., is_called)| *is_called == Some(true)) {
            return self.all_panic(&own);
        }
        let is_unique_in_std = match call.segments[..] {
            [name] if UNIQUE_IN_CORE.contains(&name) => !caller.written_names.contains(name),
            [name] => UNIQUE_IN_STD.contains(&name),
            _ => false,
        };
        if call.is_std_panic() || is_unique_in_std {
            return true;
        }
        let mut foreign = Vec::new();
        for library in self.libraries.iter().filter(|library| caller.path_roots.contains(&library.crate_name))
        {
            for function in &library.functions {
                foreign.push((
                    *library,
                    function,
                    function.is_called_from_outside_by(call, &library.crate_name),
                ));
            }
        }
        foreign.iter().any(|(.., is_called)| *is_called == Some(true))
            && own.iter().all(|(.., is_called)| is_called.is_some())
            && self.all_panic(&foreign)
    }

    /// Whether each function that may be the one called only panics.
    fn all_panic(&self, candidates: &[(&DivergingFunctions, &DivergingDefinition, Option<bool>)]) -> bool {
        let mut possible = candidates.iter().filter(|(.., is_called)| *is_called != Some(false));
        possible.all(|(home, function, _)| {
            !function.callees.is_empty()
                && function.callees.iter().all(|callee| self.only_panics(home, callee))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PANIC: &str = "std::rt::panic_fmt";
    const EXIT: &str = "std::process::exit";

    /// Each function has its name in MIR, its path in the source, and the call that it ends in.
    fn compilation(crate_name: &str, functions: &[(&str, &str, &str)]) -> DivergingFunctions {
        let mut diverging =
            DivergingFunctions { crate_name: crate_name.to_owned(), ..DivergingFunctions::default() };
        for (name, path, callee) in functions {
            diverging.functions.push(DivergingDefinition {
                name: (*name).to_owned(),
                source_path: path.split("::").map(str::to_owned).collect(),
                is_exported: !path.starts_with("private"),
                callees: vec![(*callee).to_owned()],
            });
        }
        diverging
    }

    #[test]
    fn a_function_is_not_taken_for_its_namesake() {
        let own = compilation(
            "c",
            &[
                ("a::fail", "a::fail", PANIC),
                ("b::fail", "b::fail", EXIT),
                ("<impl at l.rs:1:1: 1:7>::exit", "S::exit", "a::fail"),
                ("again", "again", "again"),
                ("panic_any", "panic_any", EXIT),
            ],
        );
        let panics = PanicClassifier::new(&own, &[]);
        for callee in ["a::fail", "S::exit", "S::<u8>::exit", "resume_unwind", "assert_failed::<u8, u8>"] {
            assert!(panics.is_panic(callee), "{callee}");
        }
        for callee in
            ["b::fail", "dep::a::fail", "exit", "dep::S::exit", "<X as T>::on_panic", "again", "panic_any"]
        {
            assert!(!panics.is_panic(callee), "{callee}");
        }
    }

    #[test]
    fn panic_alone_is_that_of_core_unless_the_source_calls_a_function_of_that_name() {
        assert!(calls_by_name("dep::panic(1)", "panic"));
        assert!(!calls_by_name("#[should_panic(expected)] fn panic() { x.panic(); panic!() }", "panic"));
        let mut own = compilation("c", &[]);
        assert!(PanicClassifier::new(&own, &[]).is_panic("panic"));
        own.written_names.insert("panic".to_owned());
        assert!(!PanicClassifier::new(&own, &[]).is_panic("panic"));
    }

    #[test]
    fn a_trait_method_panics_only_if_every_implementation_does() {
        let mock = ("<impl at l.rs:1:1: 1:7>::fail", "<Mock as T>::fail", PANIC);
        let real = ("<impl at l.rs:2:1: 2:7>::fail", "<Real as T>::fail", EXIT);
        let alone = compilation("c", &[mock]);
        assert!(PanicClassifier::new(&alone, &[]).is_panic("<Mock as T>::fail"));
        assert!(!PanicClassifier::new(&alone, &[]).is_panic("<X as T>::fail"));
        assert!(!PanicClassifier::new(&compilation("c", &[mock, real]), &[]).is_panic("<Mock as T>::fail"));
    }

    #[test]
    fn another_crate_s_function_must_be_exported_by_a_crate_that_is_used() {
        let library = compilation("lib", &[("fail", "util::fail", PANIC), ("exit", "private::exit", PANIC)]);
        let (mut user, libraries) = (compilation("app", &[]), [&library]);
        assert!(!PanicClassifier::new(&user, &libraries).is_panic("fail"));
        user.path_roots.extend(roots_of_paths("use lib::util::fail;").map(str::to_owned));
        let panics = PanicClassifier::new(&user, &libraries);
        assert!(
            ["fail", "util::fail", "lib::util::fail", "lib::fail"]
                .iter()
                .all(|callee| panics.is_panic(callee))
        );
        assert!(!["exit", "dep::fail", "lib::other::fail"].iter().any(|callee| panics.is_panic(callee)));
    }
}
