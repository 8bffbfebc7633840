//! Finds the decisions that a function takes from another file with `include!`. rustc gives them no counters.

pub mod spliced;

use crate::disk::PortablePath;
use crate::model::{DecisionKind, Extent, ProbeObstacle, SourceText, UnmeasuredReason};
use crate::source::files::{CrateBuild, SourceFile, SourceFiles};
use crate::source::parse;
use crate::source::syntax::{
    BodyConstructs, Cfg, FileOutline, MacroCall, SourceFunction, contains_token, macro_name,
};
use spliced::SplicedFunction;
use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use syn::punctuated::Punctuated;
use syn::{Expr, Lit, Token};

/// Code without any of these has no decision. Generated tables are long, and this spares parsing them.
const DECISION_TOKENS: [&str; 10] = ["if", "else", "match", "for", "while", "?", "&&", "||", "=>", "include"];

/// Fills in [`SourceFile::included_decisions`]. The crate must have been compiled, as rustc's dep-info file has the values
/// of `env!`.
pub fn find_included_decisions(files: &mut SourceFiles, build: &CrateBuild) {
    let dep_info = LazyCell::new(|| fs::read_to_string(build.mir.with_extension("d")).unwrap_or_default());
    let mut found = Vec::new();
    for (path, file) in files.0.iter().filter(|(_, file)| file.included_decisions.is_empty()) {
        let has_include = |constructs| include_calls(constructs).next().is_some();
        let items: Vec<_> =
            file.outline.functions.iter().filter(|item| has_include(&item.constructs)).collect();
        if items.is_empty() && !has_include(&file.outline.outside_functions) {
            continue;
        }
        let search = IncludeSearch { files, features: &build.features, dep_info: &dep_info, path, file };
        let mut by_extent = BTreeMap::new();
        for item in items {
            if let Some(result) = search.splice_function(item).transpose() {
                by_extent.insert(item.extent, result);
            }
        }
        for call in include_calls(&file.outline.outside_functions) {
            if let Some(reason) = search.check_loose_call(call) {
                by_extent.insert(call.extent, Err(reason));
            }
        }
        if !by_extent.is_empty() {
            found.push((path.clone(), by_extent));
        }
    }
    for (path, by_extent) in found {
        files.0.entry(path).and_modify(|file| file.included_decisions = by_extent);
    }
}

fn include_calls(constructs: &BodyConstructs) -> impl Iterator<Item = &MacroCall> {
    constructs.calls.iter().filter(|call| call.name == "include")
}

/// The search in one file.
struct IncludeSearch<'a> {
    files: &'a SourceFiles,
    features: &'a [String],
    dep_info: &'a str,
    path: &'a Path,
    file: &'a SourceFile,
}

/// An included file that has decisions, or that includes another.
struct IncludedCode {
    /// The path as the call spells it.
    name: PathBuf,
    real_path: PathBuf,
    text: SourceText,
}

enum UnknownPath {
    /// The path takes a variable that the compiler never read, so the call is not compiled.
    NotCompiled,
    /// The path comes from a macro other than `concat!` and `env!`.
    Computed,
}

impl IncludeSearch<'_> {
    /// Returns `None` if the function includes no decision.
    fn splice_function(&self, item: &SourceFunction) -> Result<Option<SplicedFunction>, UnmeasuredReason> {
        let mut function = SplicedFunction::new(&self.file.text, item.extent);
        let mut searched_to = item.extent.start;
        let mut is_spliced = false;
        loop {
            let outline = if is_spliced { &function.outline } else { &self.file.outline };
            let own =
                outline.owner_of(function.extent, false).ok_or(UnmeasuredReason::IncludeDoesNotParse)?;
            let Some(call) = include_calls(&own.constructs).find(|call| call.extent.start >= searched_to)
            else {
                return Ok(if is_spliced { Some(function) } else { None });
            };
            let call = call.extent;
            let caller = function.origin(call.start).0.unwrap_or(self.path);
            let Some(code) = self.included_code(&function.text, outline, call, caller)? else {
                searched_to = call.end;
                continue;
            };
            if let Some(obstacle) = self.obstacle(item, &code, &function) {
                return Err(uncounted_include(&code.name).without_probes(obstacle));
            }
            function.splice(call, code.real_path, code.text.as_str(), self.features);
            searched_to = call.start;
            is_spliced = true;
        }
    }

    /// Outside functions, an included expression runs only if a macro such as `thread_local!` makes a function of it.
    fn check_loose_call(&self, call: &MacroCall) -> Option<UnmeasuredReason> {
        let SourceFile { text, outline, .. } = self.file;
        let outer =
            outline.outside_functions.calls.iter().find(|outer| outer.extent.encloses(call.extent))?;
        if outer.extent == call.extent || outline.scope_of(call.extent)?.in_macro_definition {
            return None;
        }
        let code = self.included_code(text, outline, call.extent, self.path).ok()??;
        syn::parse_str::<Expr>(code.text.as_str()).ok()?;
        let obstacle = ProbeObstacle::IncludeInMacroCall { macro_name: outer.name.clone() };
        Some(uncounted_include(&code.name).without_probes(obstacle))
    }

    /// What the call at `call` includes, if that is compiled and may have a decision. `caller` is the call's file.
    fn included_code(
        &self,
        text: &SourceText,
        outline: &FileOutline,
        call: Extent,
        caller: &Path,
    ) -> Result<Option<IncludedCode>, UnmeasuredReason> {
        if outline
            .scope_of(call)
            .is_some_and(|scope| Cfg::evaluate_all(&scope.cfgs, self.features) == Some(false))
        {
            return Ok(None);
        }
        let not_found = UnmeasuredReason::IncludeNotFound { call: text.slice(call).to_owned() };
        let Some(parsed) = parse::part::<syn::Macro>(text, call) else { return Err(not_found) };
        let name = match self.concatenated_arguments(&parsed) {
            Ok(name) => PathBuf::from(name),
            Err(UnknownPath::NotCompiled) => return Ok(None),
            Err(UnknownPath::Computed) => return Err(not_found),
        };
        let path = caller.parent().unwrap_or(caller).join(&name);
        let (Ok(real_path), Ok(content)) = (path.real_path(), fs::read_to_string(&path)) else {
            let was_read =
                name.file_name().is_some_and(|name| self.dep_info.contains(&*name.to_string_lossy()));
            return if was_read { Err(not_found) } else { Ok(None) };
        };
        let text = SourceText::from(content);
        Ok(if self.may_decide(&text) { Some(IncludedCode { name, real_path, text }) } else { None })
    }

    fn may_decide(&self, expression: &SourceText) -> bool {
        if !DECISION_TOKENS.iter().any(|token| contains_token(expression.as_str(), token)) {
            return false;
        }
        let text = SourceText::from(format!("fn included() {{ ({}\n) }}", expression.as_str()));
        let outline = FileOutline::parse(&text, self.features);
        let Some(function) = outline.functions.first().filter(|item| item.name == "included") else {
            return true;
        };
        // In a macro's arguments, `a => b` is more often a table than a choice, unless `b` is a block.
        let is_block = |landing: Extent| text.slice(landing).starts_with('{');
        include_calls(&function.constructs).next().is_some()
            || function.constructs.decisions.iter().any(|decision| {
                decision.kind != DecisionKind::Macro
                    || decision.branches.iter().any(|branch| branch.landing.is_some_and(is_block))
            })
    }

    /// Why the included code can take no probes for this function.
    fn obstacle(
        &self,
        item: &SourceFunction,
        code: &IncludedCode,
        function: &SplicedFunction,
    ) -> Option<ProbeObstacle> {
        let Some(included) = self.files.0.get(&code.real_path).filter(|_| code.name.is_relative()) else {
            return Some(ProbeObstacle::IncludedFileOutOfReach);
        };
        if item.scope.in_macro_definition {
            Some(ProbeObstacle::IncludeInMacroDefinition)
        } else if self.times_included(&code.real_path) > 1
            || function.included_files().any(|path| path == code.real_path)
        {
            Some(ProbeObstacle::IncludedSeveralTimes)
        } else if included.outline.functions.iter().any(|inner| inner.extent.start.line == 1) {
            Some(ProbeObstacle::FunctionOnFirstIncludedLine)
        } else {
            None
        }
    }

    fn times_included(&self, wanted: &Path) -> usize {
        let mut count = 0;
        for (path, file) in &self.files.0 {
            let names = file
                .outline
                .links
                .iter()
                .filter(|link| link.module.is_none())
                .flat_map(|link| &link.included_paths);
            let paths = names.filter_map(|name| path.with_file_name(name).real_path().ok());
            count += paths.filter(|path| path == wanted).count();
        }
        count
    }

    fn concatenated_arguments(&self, call: &syn::Macro) -> Result<String, UnknownPath> {
        arguments(call)?.iter().map(|argument| self.evaluate(argument)).collect()
    }

    fn evaluate(&self, expression: &Expr) -> Result<String, UnknownPath> {
        match expression {
            Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) => Ok(text.value()),
            Expr::Macro(call) if macro_name(&call.mac) == "concat" => self.concatenated_arguments(&call.mac),
            Expr::Macro(call) if macro_name(&call.mac) == "env" && !self.dep_info.is_empty() => {
                let name = self.evaluate(arguments(&call.mac)?.first().ok_or(UnknownPath::Computed)?)?;
                let prefix = format!("# env-dep:{name}=");
                let value = self.dep_info.lines().find_map(|line| line.strip_prefix(&prefix));
                value.map(str::to_owned).ok_or(UnknownPath::NotCompiled)
            }
            _ => Err(UnknownPath::Computed),
        }
    }
}

fn arguments(call: &syn::Macro) -> Result<Punctuated<Expr, Token![,]>, UnknownPath> {
    call.parse_body_with(Punctuated::parse_terminated).map_err(|_| UnknownPath::Computed)
}

/// Returns the reason why a function that includes this file needs probes.
pub fn uncounted_include(included: &Path) -> UnmeasuredReason {
    let file_name = included.file_name().unwrap_or_default().display().to_string();
    UnmeasuredReason::UncountedInclude { file_name }
}
