//! For each call, the project's functions that it can lead to, and what it can touch outside the process.
//!
//! The latter is a guess that saves calls. Only the sandbox shows that an input has no effect.

use super::links::Links;
use super::source::CALL_PREFIX;
use crate::compiler::DebugInfo;
use crate::model::{Function, FunctionId};
use anyhow::{Context, Result};
use itertools::Itertools;
use regex::{Regex, RegexSet};
use std::path::Path;

/// By the function's path without generic arguments, or its name in the C library.
const EFFECTS: [(&str, &str); 5] = [
    (
        "files",
        r"^std::(fs::([a-z]|File::|OpenOptions::|DirBuilder::)|os::\w+::fs::[a-z])|^std::path::Path::(exists|try_exists|is_file|is_dir|is_symlink|metadata|symlink_metadata|canonicalize|read_dir|read_link)$|^(f?open|openat|creat|opendir|unlink|remove|rename|mkdir|rmdir|truncate|link|symlink|chmod|chown|chdir|mount|l?stat|ioctl)(at)?(64)?$",
    ),
    (
        "processes",
        r"^std::process::(Command::|Child::|exit$|id$)|^(v?fork|exec[lv]p?e?|posix_spawnp?|system|popen|kill|killpg|raise|signal|sigaction|ptrace|reboot|dlopen|_?exit)$",
    ),
    (
        "the network",
        r"^std::(os::\w+::)?net::(\w+::)?(Tcp|Udp|Unix)|::to_socket_addrs$|^(socket|connect|bind|getaddrinfo)$",
    ),
    ("the environment", r"^std::(env::[a-z_]+(::|$)|io::stdio::stdin$)|^(secure_)?(get|set|put|unset)env$"),
    ("the clock", r"^std::time::SystemTime::(now|elapsed)$|^(time|gettimeofday)$"),
];

/// These read the process's own memory, so the sandbox cannot see them.
const UNSEEN_EFFECTS: [&str; 4] =
    ["std::env::vars", "std::env::vars_os", "std::env::args", "std::env::args_os"];

/// Every thread's closure is called through this part of the machinery.
const THREAD_START: &str = "__rust_begin_short_backtrace";

/// Every program can panic, print a backtrace and be traced. None of that is the call's doing.
const MACHINERY: &str = r"^(core::panicking|std::(panicking::(begin_panic|rust_panic|panic_with_hook)|backtrace|sys::backtrace|rt::)|pathcov_runtime|__|_Unwind|rust_eh_personality)";

#[derive(Clone, Default)]
pub struct Reach {
    pub functions: Vec<FunctionId>,
    /// Such as "files, through `std::fs::read`".
    pub effect: Option<String>,
    /// The same, for an effect that the sandbox would not see.
    pub unseen_effect: Option<String>,
}

impl Reach {
    /// What keeps the call from being made at all.
    pub fn forbidden_effect(&self, allows_effects: bool) -> Option<&str> {
        let guessed = if allows_effects { None } else { self.effect.as_deref() };
        guessed.or(self.unseen_effect.as_deref())
    }
}

pub fn of_calls(
    program: &Path,
    count: usize,
    functions: &[(FunctionId, &Function)],
    root: &Path,
) -> Result<Vec<Reach>> {
    let links = Links::read(program)?;
    let names = links.0.iter().map(|node| plain_path(&node.name)).collect_vec();
    let (machinery, effects) = (Regex::new(MACHINERY)?, RegexSet::new(EFFECTS.map(|(_, pattern)| pattern))?);
    let is_followed = names
        .iter()
        .map(|name| name.is_empty() || name.contains(THREAD_START) || !machinery.is_match(name))
        .collect_vec();
    let lines = DebugInfo::read(program).context("the driver has no line tables")?;
    let crates = functions
        .iter()
        .filter_map(|(_, function)| function.module.split("::").next())
        .unique()
        .collect_vec();

    let mut known = vec![None; names.len()];
    let mut describe = |node: usize| {
        *known[node].get_or_insert_with(|| {
            let name = &names[node];
            let own = links.0[node].code.filter(|_| crates.iter().any(|own| name.contains(own)));
            let effect = (!name.is_empty()).then(|| effects.matches(name).iter().next()).flatten();
            (
                own.and_then(|address| function_at(address, name.ends_with('}'), &lines, functions, root)),
                effect,
            )
        })
    };
    let reach = |call: usize| {
        let entry = format!("driver::{CALL_PREFIX}{call} as pathcov_guest::machine::Call::run");
        let start = names.iter().position(|name| *name == entry).context("the driver has no symbols")?;
        let mut reach = Reach::default();
        for (node, user) in links.reached_from(start, &is_followed) {
            let (function, effect) = describe(node);
            reach.functions.extend(function);
            // What the standard library does for its own ends, as in starting a thread, is left to the sandbox.
            let Some(effect) = effect.filter(|_| !names[user].starts_with("std::")) else { continue };
            let description = format!("{}, through `{}`", EFFECTS[effect].0, names[node]);
            if UNSEEN_EFFECTS.contains(&names[node].as_str()) {
                reach.unseen_effect.get_or_insert(description.clone());
            }
            reach.effect.get_or_insert(description);
        }
        reach.functions = reach.functions.into_iter().unique().collect();
        Ok(reach)
    };
    (0..count).map(reach).collect()
}

/// `<a::B<T> as C>::d::<U>` is `a::B as C::d`.
fn plain_path(name: &str) -> String {
    let (mut plain, mut depth) = (String::new(), 0_usize);
    for (at, mark) in name.replace("->", "").char_indices() {
        match mark {
            '<' if at > 0 => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 && mark != '<' => plain.push(mark),
            _ => {}
        }
    }
    plain.replace("::::", "::").trim_end_matches(':').to_owned()
}

fn function_at(
    address: u64,
    is_closure: bool,
    lines: &DebugInfo,
    functions: &[(FunctionId, &Function)],
    root: &Path,
) -> Option<FunctionId> {
    let (file, position) = lines.frames(&[address]).pop()?.place?;
    let file = root.join(file).canonicalize().ok()?;
    let file = file.strip_prefix(root).ok()?.to_str()?;
    let around = functions.iter().filter(|(_, function)| {
        (function.extent.start.line..=function.extent.end.line).contains(&position.line)
            && function.file == file
            && function.name.ends_with('}') == is_closure
    });
    around.max_by_key(|(_, function)| function.extent.start).map(|(id, _)| *id)
}
