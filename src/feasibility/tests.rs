//! Whole proofs from small MIR texts. No compiler is run.
//!
//! A case is written in a short form of MIR without blocks, which [`MirWriter`] expands:
//!
//! | Line | Meaning |
//! |---|---|
//! | `fn f(_1: u8) -> ()` | Starts a function. The first function is the one that is proved. |
//! | `let _2: bool;`, `_2 = …;`, `const …;` | A local, a statement or a constant, as rustc prints it. |
//! | `call _2 = g(move _3)` | A call that returns. |
//! | `if _2`, `if _2 then _3 = …;` | A decision. Both outcomes go on to the next line. |
//! | `loop`, and later `while _2` | A loop, which repeats if `_2` is true. |
//!
//! A call of the function is spelled by the outcomes of its decisions: `TF` is true and then false.

use super::link::{CrateDefinitions, LinkFailure, LinkedBody};
use super::{product, values};
use crate::compiler::mir::statements::MirDefinitions;
use crate::model::WalkAutomaton;
use crate::paths::EdgeId;
use crate::source::{CompiledBody, Declarations, FunctionOwner, Leg, LegGoal, Legs, MarkId};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use typed_arena::Arena;

/// The calls of two decisions about which nothing is proved.
const NOTHING_PROVED: &str = "FF FT TF TT";

/// Calls with more decisions than this are not listed.
const MAX_DECISIONS: usize = 3;

// Each of these numbers is a marker, its mark, and the edge that leads to the mark.
const FALSE: u32 = 1;
const TRUE: u32 = 2;
const RETURN_EDGE: EdgeId = EdgeId(0);

/// Asserts that the prover allows exactly the `expected` calls.
#[track_caller]
fn check(short_mir: &str, expected: &str) {
    let mut calls = Vec::new();
    list_calls(&prove(short_mir).unwrap(), 0, "", &mut calls);
    assert_eq!(calls.into_iter().sorted().join(" "), expected);
}

fn prove(short_mir: &str) -> Result<WalkAutomaton, LinkFailure> {
    let text = MirWriter::expand(short_mir);
    let functions = MirDefinitions::parse(&text).functions;
    let bodies = functions.iter().map(|function| compiled_body(function.offset)).collect_vec();
    let declarations = Declarations::default();
    let dependencies = BTreeSet::new();
    let strings = Arena::new();
    let definitions = CrateDefinitions::parse(&text, &declarations, &dependencies, &bodies, &strings);
    let mut linked = LinkedBody::link(&definitions, bodies[0].offset)?;
    let mut conditions = values::condition_graph(&mut linked).unwrap();
    Ok(product::allowed_walks(&linked.body, &mut conditions, &bodies[0]).unwrap())
}

/// Returns a body in which every mark has a leg to each outcome and to the return.
fn compiled_body(offset: usize) -> CompiledBody {
    let leg = |edge| Leg { edges: vec![edge], ..Leg::default() };
    let legs_from_each_mark = vec![
        (LegGoal::Mark(MarkId(FALSE)), leg(EdgeId(FALSE))),
        (LegGoal::Mark(MarkId(TRUE)), leg(EdgeId(TRUE))),
        (LegGoal::Return, leg(RETURN_EDGE)),
    ];
    // `Legs` is built only from source code or from its cache, so this writes it in the format of the cache.
    let cached = postcard::to_stdvec(&(Vec::<Option<MarkId>>::new(), vec![legs_from_each_mark; 3])).unwrap();
    let legs: Legs = postcard::from_bytes(&cached).unwrap();
    let marks = BTreeMap::from([(FALSE, MarkId(FALSE)), (TRUE, MarkId(TRUE))]);
    CompiledBody {
        offset,
        owner: FunctionOwner::Module,
        has_listed_parameters: true,
        legs: Arc::new(legs),
        marks,
    }
}

fn list_calls(walks: &WalkAutomaton, state: usize, outcomes: &str, calls: &mut Vec<String>) {
    for &(edge, next_state) in &walks.0[state] {
        if edge == RETURN_EDGE {
            calls.push(outcomes.to_owned());
        } else if outcomes.len() < MAX_DECISIONS {
            let outcome = if edge == EdgeId(TRUE) { 'T' } else { 'F' };
            list_calls(walks, next_state, &format!("{outcomes}{outcome}"), calls);
        }
    }
}

#[derive(Default)]
struct MirWriter {
    text: String,
    /// The number of the block that is being written.
    block: usize,
    statements: Vec<String>,
    loop_header: usize,
    is_in_function: bool,
}

impl MirWriter {
    fn expand(short_mir: &str) -> String {
        let mut writer = MirWriter::default();
        for line in short_mir.lines().map(str::trim) {
            writer.add_line(line);
        }
        writer.end_function();
        writer.text
    }

    fn add_line(&mut self, line: &str) {
        let next = self.block + 1;
        match line.split_once(' ').unwrap_or((line, "")) {
            ("fn", _) => {
                self.end_function();
                self.text += &format!("{line} {{\n");
                self.block = 0;
                self.is_in_function = true;
            }
            ("const", _) => self.text += &format!("{line}\n"),
            ("let", _) => self.text += &format!("    {line}\n"),
            ("call", call) => self.end_block(&format!("{call} -> [return: bb{next}, unwind continue];")),
            ("if", rest) => {
                let (condition, if_true) = rest.split_once(" then ").unwrap_or((rest, "nop;"));
                self.add_decision(condition, if_true, self.block + 3);
            }
            ("loop", _) => {
                self.end_block(&format!("goto -> bb{next};"));
                self.loop_header = next;
            }
            ("while", condition) => self.add_decision(condition, "nop;", self.loop_header),
            _ => self.statements.push(line.to_owned()),
        }
    }

    fn add_decision(&mut self, condition: &str, if_true: &str, after_true: usize) {
        let [true_block, false_block, after_false] = [1, 2, 3].map(|distance| self.block + distance);
        self.end_block(&format!(
            "switchInt(copy {condition}) -> [0: bb{false_block}, otherwise: bb{true_block}];"
        ));
        self.statements = vec![format!("Coverage::VirtualCounter(bcb{TRUE});"), if_true.to_owned()];
        self.end_block(&format!("goto -> bb{after_true};"));
        self.statements = vec![format!("Coverage::VirtualCounter(bcb{FALSE});")];
        self.end_block(&format!("goto -> bb{after_false};"));
    }

    fn end_block(&mut self, terminator: &str) {
        self.statements.push(terminator.to_owned());
        let lines = self.statements.drain(..).join("\n        ");
        self.text += &format!("\n    bb{}: {{\n        {lines}\n    }}\n", self.block);
        self.block += 1;
    }

    fn end_function(&mut self) {
        if self.is_in_function {
            self.end_block("return;");
            self.text += "}\n\n";
        }
    }
}

#[test]
fn a_flag_that_is_tested_twice_has_one_outcome() {
    check("fn f(_1: bool) -> () \n if _1 \n if _1", "FF TT");
    check("fn f(_1: bool, _2: bool) -> () \n if _1 \n if _2", NOTHING_PROVED);
}

#[test]
fn a_flag_remembers_the_branch_that_set_it() {
    check(
        "fn f(_1: bool) -> ()
        let _2: bool;
        _2 = const true;
        if _1 then _2 = const false;
        if _2",
        "FT TF",
    );
}

#[test]
fn one_comparison_implies_another_for_integers_but_not_for_floats() {
    let mir = "fn f(_1: u32) -> ()
        let _2: bool;
        _2 = Gt(copy _1, const 9_u32);
        if _2
        _2 = Gt(copy _1, const 5_u32);
        if _2";
    check(mir, "FF FT TT");
    check(&mir.replace("_u32", "f32").replace("u32", "f32"), NOTHING_PROVED);
}

#[test]
fn a_sum_that_wraps_may_be_smaller_than_its_operand() {
    check(
        "fn f(_1: u8) -> ()
        let _2: bool;
        let _3: u8;
        _2 = Gt(copy _1, const 9_u8);
        if _2
        _3 = Add(copy _1, const 1_u8);
        _2 = Gt(copy _3, const 5_u8);
        if _2",
        NOTHING_PROVED,
    );
}

#[test]
fn a_call_may_change_what_it_borrows_mutably() {
    let mir = "fn f(_1: bool) -> ()
        let _2: &mut bool;
        let _3: ();
        if _1
        _2 = &mut _1;
        call _3 = unknown(move _2)
        if _1";
    check(mir, NOTHING_PROVED);
    check(&mir.replace("&mut ", "&"), "FF TT");
}

#[test]
fn any_call_may_change_what_a_raw_pointer_reaches() {
    let mir = "fn f(_1: bool) -> ()
        let _2: *mut bool;
        let _3: ();
        _2 = &raw mut _1;
        if _1
        call _3 = unknown()
        if _1";
    check(mir, NOTHING_PROVED);
    check(&mir.replace("call _3 = unknown()", "nop;"), "FF TT");
}

#[test]
fn a_write_to_one_field_spares_the_other_unless_the_type_may_be_a_union() {
    let mir = "fn f(_1: (bool, u8)) -> ()
        if (_1.0: bool)
        (_1.1: u8) = const 1_u8;
        if (_1.0: bool)";
    check(mir, "FF TT");
    check(&mir.replace("(bool, u8)", "Undeclared"), NOTHING_PROVED);
}

#[test]
fn only_the_standard_librarys_methods_are_modelled() {
    let mir = "fn f(_1: &std::option::Option<u8>) -> ()
        let _2: bool;
        call _2 = Option::<u8>::is_some(copy _1)
        if _2
        call _2 = Option::<u8>::is_none(copy _1)
        if _2";
    check(mir, "FT TF");
    check(&mir.replace("std::option", "other"), NOTHING_PROVED);
}

#[test]
fn a_vector_is_not_empty_after_a_push() {
    let mir = "fn f(_1: &mut std::vec::Vec<u8>) -> ()
        let _2: ();
        let _3: &std::vec::Vec<u8>;
        let _4: bool;
        call _2 = Vec::<u8>::push(copy _1, const 1_u8)
        _3 = &(*_1);
        call _4 = Vec::<u8>::is_empty(move _3)
        if _4";
    check(mir, "F");
    check(&mir.replace("push", "without_a_model"), "F T");
}

#[test]
fn small_callees_and_constants_are_looked_into() {
    let mir = "const LIMIT: u8 = const 255_u8;
        fn f(_1: u8) -> ()
        let _2: bool;
        call _2 = is_too_large(copy _1)
        if _2
        fn is_too_large(_1: u8) -> bool
        let mut _0: bool;
        _0 = Gt(copy _1, const LIMIT);";
    check(mir, "F");
    check(&mir.replace("= is_too_large", "= other::is_too_large"), "F T");
    check(&mir.replace("const LIMIT)", "const other::LIMIT)"), "F T");
}

#[test]
fn a_value_from_an_earlier_iteration_is_remembered_only_if_it_cannot_change() {
    check(
        "fn f() -> ()
        let _1: bool;
        let _2: bool;
        _1 = const true;
        loop
        _2 = copy _1;
        _1 = const false;
        while _2",
        "TF",
    );
    check(
        "fn f() -> ()
        let _1: bool;
        loop
        call _1 = unknown()
        while _1",
        "F TF TTF",
    );
}

#[test]
fn a_function_that_is_not_fully_understood_gets_no_proofs() {
    assert_eq!(prove("fn f(_1: bool) -> () \n Frobnicate(_1); \n if _1"), Err(LinkFailure::NotUnderstood));
    assert_eq!(
        prove("const u8::MAX: u8 = const 3_u8; \n fn f(_1: bool) -> () \n if _1"),
        Err(LinkFailure::Declined)
    );
}

/// Asserts that the prover finds `expected` to be the only possible result of a method of the integer type `ty`.
#[track_caller]
fn check_integer_method(ty: &str, method: &str, arguments: &[i128], result_type: &str, expected: &str) {
    let arguments = arguments.iter().map(|argument| format!("const {argument}_{ty}")).join(", ");
    let mir = format!(
        "fn f() -> ()
        let _1: {result_type};
        let _2: bool;
        call _1 = core::num::<impl {ty}>::{method}({arguments})
        _2 = Eq(copy _1, const {expected});
        if _2"
    );
    check(&mir, "T");
}

#[test]
fn the_models_of_arithmetic_agree_with_the_standard_library() {
    let samples = [i8::MIN, -7, -1, 0, 1, 7, i8::MAX];
    for (left, right) in samples.into_iter().cartesian_product(samples) {
        for (method, expected) in [
            ("wrapping_add", left.wrapping_add(right)),
            ("wrapping_sub", left.wrapping_sub(right)),
            ("wrapping_mul", left.wrapping_mul(right)),
            ("saturating_add", left.saturating_add(right)),
            ("saturating_sub", left.saturating_sub(right)),
            ("saturating_mul", left.saturating_mul(right)),
        ] {
            check_integer_method("i8", method, &[left.into(), right.into()], "i8", &format!("{expected}_i8"));
        }
    }
    for value in samples {
        let arguments = [value.into()];
        check_integer_method("i8", "wrapping_abs", &arguments, "i8", &format!("{}_i8", value.wrapping_abs()));
        check_integer_method("i8", "wrapping_neg", &arguments, "i8", &format!("{}_i8", value.wrapping_neg()));
        check_integer_method("i8", "unsigned_abs", &arguments, "u8", &format!("{}_u8", value.unsigned_abs()));
    }
}

#[test]
fn the_ascii_classes_agree_with_the_standard_library() {
    for byte in 0..=128_u8 {
        for (method, expected) in [
            ("is_ascii", byte.is_ascii()),
            ("is_ascii_alphabetic", byte.is_ascii_alphabetic()),
            ("is_ascii_alphanumeric", byte.is_ascii_alphanumeric()),
            ("is_ascii_control", byte.is_ascii_control()),
            ("is_ascii_digit", byte.is_ascii_digit()),
            ("is_ascii_graphic", byte.is_ascii_graphic()),
            ("is_ascii_hexdigit", byte.is_ascii_hexdigit()),
            ("is_ascii_lowercase", byte.is_ascii_lowercase()),
            ("is_ascii_punctuation", byte.is_ascii_punctuation()),
            ("is_ascii_uppercase", byte.is_ascii_uppercase()),
            ("is_ascii_whitespace", byte.is_ascii_whitespace()),
        ] {
            check_integer_method("u8", method, &[byte.into()], "bool", &expected.to_string());
        }
    }
}

#[test]
fn a_checked_subtraction_fails_exactly_when_the_first_number_is_less() {
    check(
        "fn f(_1: u32, _2: u32) -> ()
        let _3: bool;
        let _4: std::option::Option<u32>;
        let _5: isize;
        _3 = Lt(copy _1, copy _2);
        if _3
        call _4 = core::num::<impl u32>::checked_sub(copy _1, copy _2)
        _5 = discriminant(_4);
        if _5",
        "FT TF",
    );
}

#[test]
fn an_option_was_some_if_unwrap_returns() {
    let mir = "fn f(_1: std::option::Option<u8>) -> ()
        let _2: u8;
        let _3: isize;
        call _2 = Option::<u8>::unwrap(copy _1)
        _3 = discriminant(_1);
        if _3";
    check(mir, "T");
    check(&mir.replace("unwrap", "unwrap_or_default"), "F T");
}

#[test]
fn a_write_through_a_reference_changes_only_its_referent() {
    let mir = "fn f(_1: bool, _2: bool) -> ()
        let _3: &mut bool;
        if _1
        _3 = &mut _1;
        (*_3) = const true;
        if _1";
    check(mir, "FT TT");
    check(&mir.replace("&mut _1", "&mut _2"), "FF TT");
}

#[test]
fn a_closure_whose_captures_cannot_be_checked_stops_all_proofs() {
    let mir = "fn f(_1: (bool, bool)) -> ()
        let _2: {closure@a.rs:1:1: 1:3};
        let _3: &mut bool;
        _3 = &mut (_1.0: bool);
        _2 = {closure@a.rs:1:1: 1:3} { pair: move _3 };
        if (_1.1: bool)
        fn f::{closure#0}(_1: {closure@a.rs:1:1: 1:3}) -> ()
        let _2: &mut bool;
        _2 = copy (_1.0: &mut bool);";
    check(mir, "F T");
    let with_hidden_capture = mir.replace("(_1.0: &mut bool)", "(_1.1: &mut bool)");
    assert_eq!(prove(&with_hidden_capture), Err(LinkFailure::Declined));
    let (without_body, _) = mir.split_once("fn f::{closure#0}").unwrap();
    assert_eq!(prove(without_body.trim_end()), Err(LinkFailure::Declined));
}
