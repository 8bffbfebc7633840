//! Finds, for each `?` on a `Result`, the call that made its error.
//!
//! The operand of the `?` is followed back through moves, `.await` and the methods that only wrap an error. A value
//! that gets there in any other way has no known origin.

use crate::compiler::mir::text::{BlockText, BodyText, StatementText, TerminatorText, probes};
use crate::model::{identifiers, is_identifier_char};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

const RESULT_TYPES: [&str; 2] = ["std::result::Result<", "core::result::Result<"];
/// The methods of `Result` that fail exactly if their receiver has failed, and keep its error.
const RESULT_ADAPTERS: [&str; 4] = ["map", "map_err", "inspect", "inspect_err"];
/// The methods by which anyhow, eyre and snafu add a message to an error.
const CONTEXT_METHODS: [&str; 4] = ["context", "with_context", "wrap_err", "wrap_err_with"];
/// Through an argument with one of these in its type, a call that is not generic can still run the workspace's code.
const CALLBACK_TYPES: [&str; 3] = ["fmt::Arguments<", "fmt::Formatter<", "dyn "];
/// No honest chain of moves and adapters is this long. The limit ends a cycle of assignments.
const MAX_STEPS: usize = 200;

/// The call whose error a `?` passes on. Its paths are trimmed, as MIR prints them in a call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FallibleCall {
    /// The function with its generic arguments, such as `File::open::<&str>`.
    pub callee: String,
    /// The full path of the error's type, without generic arguments.
    pub error_type: String,
    /// The traits whose methods add a message to the error on its way.
    pub context_traits: Vec<String>,
    /// The full paths, among the types of the body's variables, that contain one of the callee's words.
    pub full_paths: Vec<String>,
}

pub struct QuestionMark {
    /// The first of rustc's markers on the side that returns early.
    pub error_marker: Option<u32>,
    /// The first probe on the side that goes on.
    pub next_probe: Option<u32>,
    pub call: FallibleCall,
}

struct CallText<'a> {
    callee: &'a str,
    arguments: &'a str,
}

enum Definition<'a> {
    Value(&'a str),
    Call(CallText<'a>),
}

struct BodyValues<'a> {
    /// The type of each local other than the parameters.
    types: FxHashMap<&'a str, &'a str>,
    definitions: FxHashMap<&'a str, Vec<Definition<'a>>>,
    /// The places that are borrowed mutably, or of which a part is assigned.
    changed_in_place: FxHashSet<&'a str>,
}

/// Returns the `?` operators of the body whose error has a known origin.
pub fn find_question_marks(text: &BodyText) -> Vec<QuestionMark> {
    let blocks = text.blocks().collect_vec();
    let branches = blocks.iter().filter(|block| block.terminator.contains("Try>::branch(")).collect_vec();
    if branches.is_empty() {
        return Vec::new();
    }
    let values = BodyValues::new(text, &blocks);
    branches.into_iter().filter_map(|block| read_question_mark(block, &blocks, &values)).collect()
}

fn read_question_mark(block: &BlockText, blocks: &[BlockText], values: &BodyValues) -> Option<QuestionMark> {
    let terminator = TerminatorText::parse(block.terminator)?;
    let call = CallText::parse(terminator.operation.split_once(" = ")?.1)?;
    let switch = straight_run(blocks, terminator.target("return")?).last()?;
    let switch = TerminatorText::parse(switch.terminator)?;
    let mut on_error = straight_run(blocks, switch.target("1")?).flat_map(BlockText::statements);
    let mut going_on = straight_run(blocks, switch.target("0")?);
    Some(QuestionMark {
        error_marker: on_error.find_map(|statement| match statement {
            StatementText::Marker(marker) => Some(marker),
            _ => None,
        }),
        next_probe: going_on.find_map(|block| probes::called_probe(block.terminator)),
        call: values.origin_of(call.argument(0)?)?,
    })
}

/// Returns the blocks from `start` up to and including the first that does not have exactly one successor.
fn straight_run<'b, 'a>(
    blocks: &'b [BlockText<'a>],
    start: usize,
) -> impl Iterator<Item = &'b BlockText<'a>> {
    let run = std::iter::successors(blocks.get(start), |block| {
        let target = TerminatorText::parse(block.terminator)?.targets().exactly_one().ok()??;
        blocks.get(target.block)
    });
    run.take(MAX_STEPS)
}

impl<'a> CallText<'a> {
    fn parse(operation: &'a str) -> Option<Self> {
        let callee = super::basic_blocks::callee(operation);
        let arguments = operation[callee.len()..].strip_prefix('(')?.strip_suffix(')')?;
        Some(CallText { callee, arguments })
    }

    /// Returns the local that is passed as this argument. The arguments before it must be locals too.
    fn argument(&self, index: usize) -> Option<&'a str> {
        moved_place(self.arguments.split(", ").nth(index)?)
    }

    /// Returns the callee's own name, without its path and its generic arguments.
    fn name(&self) -> &'a str {
        function_name(self.callee)
    }

    /// Returns `Read` for `<File as Read>::read`.
    fn trait_path(&self) -> Option<&'a str> {
        let qualified = self.callee.strip_prefix('<')?;
        let mut depth = 0;
        for (offset, character) in qualified.char_indices() {
            match character {
                '<' => depth += 1,
                '>' if !qualified[..offset].ends_with('-') => depth -= 1,
                ' ' if depth == 0 && qualified[offset..].starts_with(" as ") => {
                    return qualified[offset + " as ".len()..].split(['<', '>']).next();
                }
                _ => {}
            }
        }
        None
    }
}

/// Returns `open` for `File::open::<&str>`.
pub fn function_name(callee: &str) -> &str {
    let mut end = callee.len();
    if callee.ends_with('>') {
        let mut depth = 0;
        for (offset, character) in callee.char_indices().rev() {
            match character {
                '>' if !callee[..offset].ends_with('-') => depth += 1,
                '<' => depth -= 1,
                _ => {}
            }
            if depth == 0 {
                end = offset;
                break;
            }
        }
    }
    callee[..end].trim_end_matches("::").rsplit("::").next().unwrap_or_default()
}

fn moved_place(operand: &str) -> Option<&str> {
    operand.strip_prefix("move ").or_else(|| operand.strip_prefix("copy "))
}

/// Returns the variable that a place is, or is a part of. A variable that a future keeps across an `.await` is a field
/// of the future, such as `variant#3).0`.
fn variable_of(place: &str) -> &str {
    if let Some(start) = place.find("variant#") {
        return place[start..].split(':').next().unwrap_or_default();
    }
    let name = place.trim_start_matches(['(', '*']);
    name.split(|character| !is_identifier_char(character)).next().unwrap_or_default()
}

/// Whether a place is all of its variable.
fn is_whole_variable(place: &str) -> bool {
    !place.starts_with('(') || place.starts_with("(((*") && place.contains(" as variant#")
}

impl<'a> BodyValues<'a> {
    fn new(text: &BodyText<'a>, blocks: &[BlockText<'a>]) -> Self {
        let mut values = BodyValues {
            types: FxHashMap::default(),
            definitions: FxHashMap::default(),
            changed_in_place: FxHashSet::default(),
        };
        for line in text.declarations() {
            if let Some(declaration) = line.trim().strip_prefix("let ")
                && let Some((local, type_text)) = declaration.trim_start_matches("mut ").split_once(": ")
            {
                values.types.insert(local, type_text.trim_end_matches(';'));
            }
        }
        for block in blocks.iter().filter(|block| !block.is_cleanup) {
            for statement in block.statements() {
                if let StatementText::Other(line) = statement
                    && let Some((place, value)) = split_assignment(line.trim_end_matches(';'))
                {
                    let borrowed = value.strip_prefix("&mut ").or_else(|| value.strip_prefix("&raw mut "));
                    values.changed_in_place.extend(borrowed.map(variable_of));
                    values.define(place, Definition::Value(value));
                }
            }
            if let Some(terminator) = TerminatorText::parse(block.terminator)
                && let Some((place, operation)) = split_assignment(terminator.operation)
            {
                values.define(
                    place,
                    CallText::parse(operation).map_or(Definition::Value(""), Definition::Call),
                );
            }
        }
        values
    }

    fn define(&mut self, place: &'a str, definition: Definition<'a>) {
        if is_whole_variable(place) {
            self.definitions.entry(variable_of(place)).or_default().push(definition);
        } else {
            self.changed_in_place.insert(variable_of(place));
        }
    }

    /// Returns the one assignment that gives a place its value. A parameter has a value before any assignment.
    fn definition_of(&self, place: &str) -> Option<&Definition<'a>> {
        if !is_whole_variable(place) || self.type_of(place).is_none() {
            return None;
        }
        self.definitions.get(variable_of(place))?.iter().exactly_one().ok()
    }

    fn type_of<'p>(&self, place: &'p str) -> Option<&'p str>
    where
        'a: 'p,
    {
        match place.split_once(": ") {
            Some((_, type_text)) => type_text.strip_suffix(')'),
            None => self.types.get(place).copied(),
        }
    }

    fn origin_of(&self, operand: &'a str) -> Option<FallibleCall> {
        let mut place = operand;
        let mut error_type = error_type_of(self.type_of(place)?)?;
        let mut context_traits = Vec::new();
        for _ in 0..MAX_STEPS {
            let own_error_type = self.type_of(place).and_then(error_type_of);
            if own_error_type.is_some() && self.changed_in_place.contains(variable_of(place)) {
                return None;
            }
            error_type = own_error_type.unwrap_or(error_type);
            if place.starts_with("((_") && place.contains(" as Ready).0: ") {
                place = variable_of(place);
                continue;
            }
            let call = match self.definition_of(place)? {
                Definition::Value(value) => {
                    place = moved_place(value).or_else(|| value.strip_prefix("&mut "))?;
                    continue;
                }
                Definition::Call(call) => call,
            };
            if CONTEXT_METHODS.contains(&call.name()) && self.takes_result(call) {
                context_traits.push(call.trait_path()?.to_owned());
                place = call.argument(0)?;
            } else if let Some(argument) = self.argument_passed_through(call) {
                place = argument;
            } else if self.may_call_back(call, error_type) {
                return None;
            } else {
                return Some(FallibleCall {
                    callee: call.callee.to_owned(),
                    error_type: error_type.to_owned(),
                    context_traits,
                    full_paths: self.full_paths_for(call.callee),
                });
            }
        }
        None
    }

    /// Whether the error may come from code that the call was given, such as the `Display` behind a `write!`. The types
    /// of parameters are not known here, so formatting is also recognized by its name and by its error.
    fn may_call_back(&self, call: &CallText<'a>, error_type: &str) -> bool {
        let mut types = call.arguments.split(", ").filter_map(|operand| self.type_of(moved_place(operand)?));
        call.name() == "write_fmt"
            || error_type.ends_with("::fmt::Error")
            || types.any(|type_text| CALLBACK_TYPES.iter().any(|name| type_text.contains(name)))
    }

    fn takes_result(&self, call: &CallText<'a>) -> bool {
        call.argument(0).and_then(|receiver| self.type_of(receiver)).and_then(error_type_of).is_some()
    }

    /// If the call's error can only be that of one of its arguments, returns that argument.
    fn argument_passed_through(&self, call: &CallText<'a>) -> Option<&'a str> {
        let owner = call.trait_path().or_else(|| call.callee.split("::<").next())?.rsplit("::").next()?;
        match (owner, call.name()) {
            ("IntoFuture", "into_future") | ("Future", "poll") | ("Pin", "new_unchecked") => call.argument(0),
            // A closure may drop the error and make one of its own.
            ("Result", "map_err") if call.callee.contains("{closure") => None,
            ("Result", name) if RESULT_ADAPTERS.contains(&name) && self.takes_result(call) => {
                call.argument(0)
            }
            (_, "after") if self.is_probe(call.argument(1)?) => call.argument(0),
            (_, "before") if self.is_probe(call.argument(0)?) => call.argument(1),
            _ => None,
        }
    }

    fn is_probe(&self, place: &str) -> bool {
        matches!(self.definition_of(place), Some(Definition::Call(call)) if call.name().starts_with(probes::NAME_PREFIX))
    }

    fn full_paths_for(&self, callee: &str) -> Vec<String> {
        let words: FxHashSet<_> =
            identifiers(callee).filter(|word| word.starts_with(char::is_uppercase)).collect();
        let paths = self.types.values().flat_map(|type_text| paths_in(type_text));
        let wanted =
            paths.filter(|path| path.rsplit_once("::").is_some_and(|(_, last)| words.contains(last)));
        wanted.sorted().dedup().map(str::to_owned).collect()
    }
}

/// Splits a line at the `=` that follows its place. The place's type may contain one too, as `Future<Output = T>` does.
fn split_assignment(line: &str) -> Option<(&str, &str)> {
    let is_balanced = |text: &str| text.matches('(').count() == text.matches(')').count();
    let (offset, sign) = line.match_indices(" = ").find(|(offset, _)| is_balanced(&line[..*offset]))?;
    Some((&line[..offset], &line[offset + sign.len()..]))
}

/// Returns the path with which the error type of a `Result` starts, or `None` for another type.
fn error_type_of(type_text: &str) -> Option<&str> {
    let arguments = RESULT_TYPES.iter().find_map(|start| type_text.strip_prefix(start))?;
    let mut depth = 0;
    for (offset, character) in arguments.char_indices() {
        match character {
            '<' | '(' | '[' | '{' => depth += 1,
            '>' if arguments[..offset].ends_with('-') => {}
            '>' | ')' | ']' | '}' => depth -= 1,
            ',' if depth == 0 => return arguments[offset + 1..].trim_start().split(['<', '>']).next(),
            _ => {}
        }
    }
    None
}

/// Returns the paths and keywords in a type or a callee. A path that follows a `>` keeps its leading `::`.
pub fn paths_in(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|character| !is_identifier_char(character) && !matches!(character, ':' | '\''));
    words.map(|word| word.trim_end_matches(':')).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the callee behind a `?` on `_2`, which the given blocks compute. They go on to `bb2`.
    fn origin(first_block: &str, second_block: &str) -> Option<String> {
        let body = format!(
            "    let mut _2: std::result::Result<u8, Own>;
    let mut _3: std::result::Result<u8, std::io::Error>;

    bb0: {{\n        {first_block}\n    }}

    bb1: {{\n        {second_block}\n    }}

    bb2: {{
        _4 = <Result<u8, Own> as Try>::branch(move _2) -> [return: bb3, unwind continue];
    }}

    bb3: {{
        switchInt(move _5) -> [0: bb4, 1: bb4, otherwise: bb4];
    }}

    bb4: {{
        return;
    }}
"
        );
        find_question_marks(&BodyText::split(&body)).pop().map(|mark| mark.call.callee)
    }

    const READ: &str = "_3 = read::<&str>(copy _1) -> [return: bb1, unwind continue];";
    const WRAP: &str = "_2 = Result::<u8, Error>::map_err::<Own, fn(Error) -> Own {Own::Io}>(move _3, Own::Io) -> [return: bb2, unwind continue];";

    #[test]
    fn an_error_is_followed_through_a_wrapper() {
        assert_eq!(origin(READ, WRAP).as_deref(), Some("read::<&str>"));
    }

    #[test]
    fn a_result_that_may_be_replaced_has_no_origin() {
        for statement in ["_6 = &mut _3;", "_3 = move _1;", "((_3 as Err).0: std::io::Error) = move _1;"] {
            assert_eq!(origin(READ, &format!("{statement}\n        {WRAP}")), None, "{statement}");
        }
    }

    #[test]
    fn a_name_is_found_between_generic_arguments() {
        assert_eq!(function_name("Vec::<u8>::sort_by::<fn(u8) -> u8>"), "sort_by");
        assert_eq!(function_name("<File as Read>::read"), "read");
    }
}
