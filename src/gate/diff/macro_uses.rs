//! Follows a change from a `macro_rules!` to its calls, and from a call to the functions that it makes.
//!
//! Macros are known by name alone. If two have one name, the gates check more than they need to.

use super::changed_tokens::CodeChange;
use super::new_modules::CompiledFiles;
use crate::model::{Extent, Function, identifiers};
use crate::source::parse::{self, extent};
use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

/// A definition or a call of a macro.
struct MacroText<'a> {
    file: &'a Path,
    name: String,
    name_at: Extent,
    whole: Extent,
    text: &'a str,
    is_changed: bool,
}

/// The workspace's `macro_rules!` and their calls.
#[derive(Default)]
pub struct MacroUses<'a> {
    definitions: Vec<MacroText<'a>>,
    calls: Vec<MacroText<'a>>,
    /// For each macro, the macros that its rules call.
    callees: HashMap<String, BTreeSet<String>>,
}

/// The functions that the new and changed calls of one macro may make.
pub struct MadeFunctions<'a> {
    /// The rules that such a call expands, each with its file.
    rules: Vec<(&'a Path, Extent)>,
    /// The words that only unchanged calls have. A function with such a name comes from one of those.
    names_from_other_calls: HashSet<&'a str>,
}

impl<'a> MacroUses<'a> {
    pub fn new(files: &'a CompiledFiles, changes: &BTreeMap<PathBuf, Vec<CodeChange>>) -> MacroUses<'a> {
        let mut uses = MacroUses::default();
        if !files.values().any(|source| source.as_str().contains("macro_rules")) {
            return uses;
        }
        for (file, source) in files {
            let mut sites = Vec::new();
            find_sites(parse::tokens(source).unwrap_or_default(), None, &mut sites);
            for MacroSite { name, name_at, whole, is_definition, in_rules_of } in sites {
                if let Some(caller) = in_rules_of {
                    uses.callees.entry(caller).or_default().insert(name.clone());
                }
                let is_changed = changes.get(file).into_iter().flatten().any(|change| change.touches(whole));
                let list = if is_definition { &mut uses.definitions } else { &mut uses.calls };
                list.push(MacroText { file, name, name_at, whole, text: source.slice(whole), is_changed });
            }
        }
        uses
    }

    /// Returns the name in each call that expands changed rules, directly or through other macros.
    pub fn calls_of_changed_rules(&self) -> Vec<(&'a Path, Extent)> {
        let affected = self.macros_with_changed_rules();
        let calls = self.calls.iter().filter(|call| affected.contains(call.name.as_str()));
        calls.map(|call| (call.file, call.name_at)).collect()
    }

    fn macros_with_changed_rules(&self) -> HashSet<&str> {
        let changed = self.definitions.iter().filter(|rules| rules.is_changed);
        self.macros_that_expand(&changed.map(|rules| rules.name.as_str()).collect())
    }

    /// Returns those of the workspace's macros that are among `names`, or call one of them at any depth.
    fn macros_that_expand(&self, names: &HashSet<&str>) -> HashSet<&str> {
        let defined = self.definitions.iter().map(|rules| rules.name.as_str());
        defined.filter(|name| self.expanded_by(name).iter().any(|inner| names.contains(inner))).collect()
    }

    pub fn functions_of_changed_calls(&self) -> Vec<MadeFunctions<'a>> {
        let called: BTreeSet<_> =
            self.calls.iter().filter(|call| call.is_changed).map(|call| call.name.as_str()).collect();
        let with_changed_rules = self.macros_with_changed_rules();
        let mut made = Vec::new();
        for name in called {
            let expanded = self.expanded_by(name);
            let mut rules = Vec::new();
            let mut own_words = HashSet::new();
            for definition in self.definitions.iter().filter(|each| expanded.contains(each.name.as_str())) {
                own_words.extend(identifiers(definition.text));
                if identifiers(definition.text).any(|word| word == "fn") {
                    rules.push((definition.file, definition.whole));
                }
            }
            if rules.is_empty() {
                continue;
            }
            let related = self.macros_that_expand(&expanded);
            let mut other_words = HashSet::new();
            for call in self.calls.iter().filter(|call| related.contains(call.name.as_str())) {
                // Changed rules may hand the words of an old call to a new one.
                let is_new = call.is_changed || with_changed_rules.contains(call.name.as_str());
                let words = if is_new { &mut own_words } else { &mut other_words };
                words.extend(identifiers(call.text));
            }
            made.push(MadeFunctions { rules, names_from_other_calls: &other_words - &own_words });
        }
        made
    }

    /// Returns the macro, and those that it calls at any depth.
    fn expanded_by<'s>(&'s self, name: &'s str) -> HashSet<&'s str> {
        let mut found = HashSet::new();
        let mut pending = vec![name];
        while let Some(name) = pending.pop() {
            if found.insert(name) {
                pending.extend(self.callees.get(name).into_iter().flatten().map(String::as_str));
            }
        }
        found
    }
}

impl MadeFunctions<'_> {
    /// `file` is the canonical path of the function's file.
    pub fn contains(&self, function: &Function, file: &Path) -> bool {
        let own_name = function.name.rsplit("::").find(|segment| !segment.starts_with('{'));
        self.rules.iter().any(|(other_file, rules)| *other_file == file && rules.encloses(function.extent))
            && !own_name.is_some_and(|name| self.names_from_other_calls.contains(name))
    }
}

struct MacroSite {
    name: String,
    name_at: Extent,
    whole: Extent,
    is_definition: bool,
    in_rules_of: Option<String>,
}

fn find_sites(tokens: TokenStream, in_rules_of: Option<&str>, sites: &mut Vec<MacroSite>) {
    use TokenTree::{Group, Ident, Punct};
    let trees = Vec::from_iter(tokens);
    for (index, tree) in trees.iter().enumerate() {
        let Group(group) = tree else { continue };
        let (name, is_definition) = match &trees[..index] {
            [.., Ident(keyword), Punct(_), Ident(name)] if keyword == "macro_rules" => (name, true),
            [.., Ident(name), Punct(mark)] if mark.as_char() == '!' => (name, false),
            _ => {
                find_sites(group.stream(), in_rules_of, sites);
                continue;
            }
        };
        let (name, name_at) = (name.to_string(), extent(name));
        find_sites(group.stream(), if is_definition { Some(&name) } else { in_rules_of }, sites);
        let in_rules_of = in_rules_of.map(str::to_owned);
        sites.push(MacroSite {
            name,
            name_at,
            whole: name_at.join(extent(tree)),
            is_definition,
            in_rules_of,
        });
    }
}
