//! Finds, for each call, the project's functions that it can reach, and what it can touch outside the process.
//!
//! The effects found here are a guess, which spares the search useless calls. Only the sandbox shows that an input has
//! no effect.

use super::references::{ReachedPart, ReferenceGraph};
use super::source::symbol_of_call;
use crate::compiler::DebugInfo;
use crate::model::{Function, FunctionId};
use anyhow::{Context, Result};
use itertools::Itertools;
use regex::{Regex, RegexSet};
use std::fmt;
use std::path::Path;

/// Each pattern matches a Rust function's path without generic arguments, or the name of a function of the C library.
const EFFECT_PATTERNS: [(EffectKind, &str); 5] = [
    (
        EffectKind::Files,
        r"^std::(fs::([a-z]|File::|OpenOptions::|DirBuilder::)|os::\w+::fs::[a-z])|^std::path::Path::(exists|try_exists|is_file|is_dir|is_symlink|metadata|symlink_metadata|canonicalize|read_dir|read_link)$|^(f?open|openat|creat|opendir|unlink|remove|rename|mkdir|rmdir|truncate|link|symlink|chmod|chown|chdir|mount|l?stat|ioctl)(at)?(64)?$",
    ),
    (
        EffectKind::Processes,
        r"^std::process::(Command::|Child::|exit$|id$)|^(v?fork|exec[lv]p?e?|posix_spawnp?|system|popen|kill|killpg|raise|signal|sigaction|ptrace|reboot|dlopen|_?exit)$",
    ),
    (
        EffectKind::Network,
        r"^std::(os::\w+::)?net::(\w+::)?(Tcp|Udp|Unix)|::to_socket_addrs$|^(socket|connect|bind|getaddrinfo)$",
    ),
    (
        EffectKind::Environment,
        r"^std::(env::[a-z_]+(::|$)|io::stdio::stdin$)|^(secure_)?(get|set|put|unset)env$",
    ),
    (EffectKind::Clock, r"^std::time::SystemTime::(now|elapsed)$|^(time|gettimeofday)$"),
];

/// These functions only read the process's own memory, so the sandbox cannot see them.
const INVISIBLE_TO_SANDBOX: [&str; 4] =
    ["std::env::vars", "std::env::vars_os", "std::env::args", "std::env::args_os"];

/// Every program can panic, print a backtrace and be traced. The functions that do so are not followed, because their
/// effects are not caused by any particular call.
const RUNTIME_FUNCTIONS: &str = r"^(core::panicking|std::(panicking::(begin_panic|rust_panic|panic_with_hook)|backtrace|sys::backtrace|rt::)|pathcov_runtime|__|_Unwind|rust_eh_personality)";

/// This runtime function is followed all the same, because it calls the closure of each new thread.
const THREAD_START: &str = "__rust_begin_short_backtrace";

#[derive(Clone, Copy, Debug, PartialEq)]
enum EffectKind {
    Files,
    Processes,
    Network,
    Environment,
    Clock,
}

/// A function with an effect that a call can reach.
#[derive(Clone)]
pub struct ReachableEffect {
    kind: EffectKind,
    function: String,
}

/// The text is, for example, "files, through `std::fs::read`".
impl fmt::Display for ReachableEffect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.kind {
            EffectKind::Files => "files",
            EffectKind::Processes => "processes",
            EffectKind::Network => "the network",
            EffectKind::Environment => "the environment",
            EffectKind::Clock => "the clock",
        };
        write!(out, "{kind}, through `{}`", self.function)
    }
}

/// What one call can reach.
#[derive(Default)]
pub struct CallReach {
    /// The project's functions, the nearest first.
    pub functions: Vec<FunctionId>,
    nearest_effect: Option<ReachableEffect>,
    /// The nearest effect that the sandbox would not see.
    invisible_effect: Option<ReachableEffect>,
}

impl CallReach {
    /// Returns the effect because of which the call must not be made at all.
    pub fn forbidden_effect(&self, allows_effects: bool) -> Option<&ReachableEffect> {
        if allows_effects { self.invisible_effect.as_ref() } else { self.nearest_effect.as_ref() }
    }

    /// Adds a reachable function that has an effect. The nearer functions must be added first.
    fn add_effect(&mut self, kind: EffectKind, function: &str) {
        let effect = ReachableEffect { kind, function: function.to_owned() };
        if INVISIBLE_TO_SANDBOX.contains(&function) {
            self.invisible_effect.get_or_insert(effect.clone());
        }
        self.nearest_effect.get_or_insert(effect);
    }
}

/// Returns what each of the first `call_count` calls of the driver `program` can reach. `root` is the workspace root.
pub fn find_reaches(
    program: &Path,
    call_count: usize,
    functions: &[(FunctionId, &Function)],
    root: &Path,
) -> Result<Vec<CallReach>> {
    let graph = ReferenceGraph::read(program)?;
    let names = graph.parts.iter().map(|part| without_generics(&part.name)).collect_vec();
    let runtime = Regex::new(RUNTIME_FUNCTIONS)?;
    let is_followed = names
        .iter()
        .map(|name| name.is_empty() || name.contains(THREAD_START) || !runtime.is_match(name))
        .collect_vec();
    let classifier = PartClassifier {
        effect_patterns: effect_patterns()?,
        debug_info: DebugInfo::read(program).context("the driver has no line tables")?,
        own_crates: functions
            .iter()
            .filter_map(|(_, function)| function.module.split("::").next())
            .unique()
            .collect(),
        functions,
        root,
    };

    // Classifying a part is slow, and many calls reach the same parts.
    let mut classes = vec![None; names.len()];
    let mut reaches = Vec::new();
    for call in 0..call_count {
        let symbol = symbol_of_call(call);
        let start = names.iter().position(|name| *name == symbol).context("the driver has no symbols")?;
        let mut reach = CallReach::default();
        for ReachedPart { part, referrer } in graph.reached_from(start, &is_followed) {
            let class = *classes[part]
                .get_or_insert_with(|| classifier.classify(&names[part], graph.parts[part].code_address));
            reach.functions.extend(class.function);
            // What the standard library does for its own purposes, as in starting a thread, is left to the sandbox.
            if let Some(kind) = class.effect
                && !names[referrer].starts_with("std::")
            {
                reach.add_effect(kind, &names[part]);
            }
        }
        reach.functions = reach.functions.into_iter().unique().collect();
        reaches.push(reach);
    }
    Ok(reaches)
}

/// What one part of the driver is.
#[derive(Clone, Copy)]
struct PartClass {
    /// This is `Some` if the part is one of the project's functions.
    function: Option<FunctionId>,
    effect: Option<EffectKind>,
}

struct PartClassifier<'a> {
    effect_patterns: RegexSet,
    debug_info: DebugInfo,
    own_crates: Vec<&'a str>,
    functions: &'a [(FunctionId, &'a Function)],
    root: &'a Path,
}

impl PartClassifier<'_> {
    fn classify(&self, name: &str, code_address: Option<u64>) -> PartClass {
        let function = match code_address {
            Some(address) if self.own_crates.iter().any(|own| name.contains(own)) => {
                self.function_at(address, name)
            }
            _ => None,
        };
        PartClass { function, effect: effect_kind(&self.effect_patterns, name) }
    }

    /// Returns the innermost of the project's functions whose source contains the line of `address`.
    fn function_at(&self, address: u64, name: &str) -> Option<FunctionId> {
        let (file, position) = self.debug_info.frames(&[address]).pop()?.source_location?;
        let file = self.root.join(file).canonicalize().ok()?;
        let file = file.strip_prefix(self.root).ok()?.to_str()?;
        let enclosing = self.functions.iter().filter(|(_, function)| {
            (function.extent.start.line..=function.extent.end.line).contains(&position.line)
                && function.file == file
                && is_closure(&function.name) == is_closure(name)
        });
        enclosing.max_by_key(|(_, function)| function.extent.start).map(|(id, _)| *id)
    }
}

fn effect_patterns() -> Result<RegexSet> {
    Ok(RegexSet::new(EFFECT_PATTERNS.map(|(_, pattern)| pattern))?)
}

/// Returns the effect of the function with this name, if it is known to have one.
fn effect_kind(patterns: &RegexSet, name: &str) -> Option<EffectKind> {
    if name.is_empty() {
        return None;
    }
    let index = patterns.matches(name).iter().next()?;
    Some(EFFECT_PATTERNS[index].0)
}

/// The name of a closure ends in braces, as in `parse::{closure#0}`.
fn is_closure(name: &str) -> bool {
    name.ends_with('}')
}

/// Removes generic arguments and angle brackets, so that `<a::B<T> as C>::d::<U>` becomes `a::B as C::d`.
fn without_generics(name: &str) -> String {
    let mut plain = String::new();
    let mut depth = 0_usize;
    for (offset, character) in name.replace("->", "").char_indices() {
        match character {
            '<' if offset == 0 => {}
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => plain.push(character),
            _ => {}
        }
    }
    plain.replace("::::", "::").trim_end_matches(':').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generic_arguments_are_removed_from_names() {
        assert_eq!(without_generics("<a::B<T> as C>::d::<U>"), "a::B as C::d");
        assert_eq!(without_generics("a::f::<fn(u8) -> Vec<u8>>::{closure#0}"), "a::f::{closure#0}");
    }

    #[test]
    fn functions_of_std_and_of_the_c_library_are_sorted_by_their_effect() {
        let patterns = effect_patterns().unwrap();
        for (name, expected) in [
            ("std::fs::read", Some(EffectKind::Files)),
            ("openat64", Some(EffectKind::Files)),
            ("std::process::Command::new", Some(EffectKind::Processes)),
            ("std::net::tcp::TcpStream::connect", Some(EffectKind::Network)),
            ("std::env::var_os", Some(EffectKind::Environment)),
            ("std::time::SystemTime::now", Some(EffectKind::Clock)),
            ("std::path::Path::parent", None),
            ("shop::open", None),
            ("", None),
        ] {
            assert_eq!(effect_kind(&patterns, name), expected, "{name}");
        }
    }

    #[test]
    fn an_effect_that_the_sandbox_cannot_see_is_forbidden_even_if_effects_are_allowed() {
        let mut reach = CallReach::default();
        reach.add_effect(EffectKind::Files, "std::fs::read");
        assert!(reach.forbidden_effect(true).is_none());
        reach.add_effect(EffectKind::Environment, "std::env::vars");
        assert_eq!(reach.forbidden_effect(false).unwrap().to_string(), "files, through `std::fs::read`");
        assert_eq!(
            reach.forbidden_effect(true).unwrap().to_string(),
            "the environment, through `std::env::vars`"
        );
    }
}
