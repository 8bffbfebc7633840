use super::functions::FileFaults;
use super::*;
use crate::model::{Function, FunctionId, FunctionKind, SourceText, UnmeasuredReason, UnmutatedReason};
use crate::source::{AlterationPlan, FileAlterations};

/// Describes a source that is one function.
pub fn function_of(code: &str) -> Function {
    let last_line = code.lines().last().unwrap_or_default();
    Function {
        name: "f".to_owned(),
        key: "f".to_owned(),
        kind: FunctionKind::Function,
        package: String::new(),
        module: String::new(),
        file: String::new(),
        line: 1,
        extent: [1, 1, code.lines().count() as u32, last_line.len() as u32 + 1].into(),
        is_const: code.starts_with("const"),
        is_excluded: false,
        has_probes: false,
        variant: None,
        flow: Err(UnmeasuredReason::Saved(String::new())),
        allowed_walks: None,
        dependency_errors: Vec::new(),
    }
}

fn faults_of(code: &str) -> FileFaults {
    find_faults(&code.to_owned().into(), &[(FunctionId(0), &function_of(code))])
}

/// Checks the faults of a body, each as `ORIGINAL => REPLACEMENT`. The body with any one replacement must parse, and
/// so must the body with all its switches.
#[track_caller]
fn check(body: &str, expected: &[&str]) {
    let code = format!("fn f() -> Thing {{ {body} }}");
    let (source, found) = (SourceText::from(code.clone()), faults_of(&code));
    let mut described = Vec::new();
    for fault in found.sites.iter().flat_map(|site| &site.faults) {
        let mut mutated = code.clone();
        mutated.replace_range(source.byte_range(fault.extent), &fault.replacement);
        assert!(syn::parse_file(&mutated).is_ok(), "{mutated}");
        described.push(format!("{} => {}", source.slice(fault.extent), fault.replacement));
    }
    assert_eq!(described, expected);

    let alterations = found.sites.into_iter().map(|site| site.alteration).collect();
    for switched in AlterationPlan::new(vec![FileAlterations { path: "f.rs".into(), source, alterations }])
        .texts()
        .values()
    {
        assert!(syn::parse_file(switched).is_ok(), "{switched}");
        assert_eq!(switched.lines().count(), code.lines().count());
    }
}

#[test]
fn each_operand_is_forced_either_way_also_in_a_value_a_guard_and_matches() {
    check("a && !b", &["a => true", "a => false", "!b => true", "!b => false"]);
    check("match x { y if ok => 1, _ => 2 }", &["ok => true", "ok => false"]);
    check("matches!(x, 1)", &["matches!(x, 1) => true", "matches!(x, 1) => false"]);
    check("if let Some(x) = y && ok { 1 } else { 2 }", &["ok => true", "ok => false"]);
    check("if cfg!(unix) || DEBUG { 1 } else { 2 }", &[]);
}

#[test]
fn each_boundary_is_shifted() {
    check("(a < b, a >= 2, a == b)", &["< => <=", ">= => >"]);
    check("a as usize <= b", &["a as usize <= b => (a as usize) < b"]);
    check("self.at < self.advance()", &["< => <="]);
}

#[test]
fn operators_change_without_changing_how_the_code_parses() {
    check("a + b * c", &["+ => -", "* => /"]);
    check("a | b & c", &["a | b & c => (a & (b & c))", "b & c => (b | c)"]);
    check("a**b", &["* => / "]);
    check("(a * 1, 2 + MAX, text + \"!\")", &[]);
}

#[test]
fn effects_are_dropped_and_errors_ignored() {
    check("n += 1; x", &["n += 1 => if false { n += 1; }", "+= => -="]);
    check("save()?; x", &["save()? => if false { save()?; }", "save()? => let _ = save()"]);
    check("match x { A => go(), B => {} } y", &["go() => if false { go(); }"]);
    check("let x = go(); x", &[]);
}

#[test]
fn values_are_swapped_and_an_extremum_loses_a_side() {
    check("frame(w, h, || 1)", &["w, h => h, w"]);
    check("Size { w, h: 2 + MAX }", &["w, h: 2 + MAX => w: 2 + MAX, h: w"]);
    check("a.max(-b)", &["a.max(-b) => a", "a.max(-b) => (-b)"]);
    check("frame(\n w, // wide\n h,\n)", &["w, // wide\n h => h, // wide\n w"]);
}

#[test]
fn loops_stop_early_skip_and_exchange_their_jumps() {
    let [stop, skip] =
        ["xs => IntoIterator::into_iter(xs).take(1)", "xs => IntoIterator::into_iter(xs).skip(1)"];
    check("'a: for x in xs { continue 'a; } y", &[stop, skip, "continue 'a => break 'a"]);
    let stopped = "{ let mut iterations_so_far = 0_u64; loop { iterations_so_far += 1; if iterations_so_far > 1 { break; } break; } }";
    check("loop { break; } y", &[&format!("loop {{ break; }} => {stopped}"), "break => continue"]);
    check("'a: { break 'a; } loop { break 1; }", &[]);
}

#[test]
fn logging_capacities_and_panic_messages_get_no_fault() {
    check("let room = n + 1; let mut v = Vec::with_capacity(room * 2); v.reserve(n); v", &[]);
    check("if n > 1 { log::debug!(\"{}\", n - 1); } debug_assert!(n > 0); x.expect(&name(a, b))", &[]);
    check("if n > 9 { panic!(\"{}\", n + 1) } x", &[]);
}

#[test]
fn only_a_function_without_other_faults_has_its_result_replaced() {
    assert_eq!(replacements("fn f(&self) -> bool { self.ok }"), ["{ true }", "{ false }"]);
    assert_eq!(replacements("fn f() -> io::Result<Option<u8>> { read() }"), ["{ Ok(None) }"]);
    assert_eq!(replacements("fn f(n: u8) -> bool { n < 1 }"), ["<="]);
}

#[test]
fn unsafe_and_const_code_is_listed_and_skipped_code_is_not() {
    let outcome = |code| {
        let found = faults_of(code);
        (found.sites.len(), found.unmutated.first().map(|code| code.reason))
    };
    assert_eq!(outcome("fn f() { if n < 1 { unsafe { go() } } }"), (0, Some(UnmutatedReason::Unsafe)));
    assert_eq!(outcome("const fn f() -> u8 { n + m }"), (0, Some(UnmutatedReason::Const)));
    assert_eq!(outcome("make! { fn f() { go(); } }"), (0, Some(UnmutatedReason::NotFound)));
    assert_eq!(outcome("fn f() -> Cart { load() }"), (0, Some(UnmutatedReason::NoValueForResult)));
    let shortcut = "fn f() -> bool { if votes.is_empty() { return false; } all }";
    assert_eq!(outcome(shortcut), (1, Some(UnmutatedReason::LooksLikeShortcut)));
    assert_eq!(outcome("#[cfg_attr(test, mutants::skip)] fn f() { go(); }"), (0, None));
}

#[test]
fn a_boundary_makes_no_difference_only_where_both_outcomes_agree() {
    let equality = |code: &str| {
        let found = faults_of(code);
        let faults = found.sites.iter().flat_map(|site| &site.faults);
        let mut boundaries = faults.filter_map(|fault| match fault.observation {
            Observation::Boundary { equality, .. } => Some(equality),
            _ => None,
        });
        boundaries.next().unwrap()
    };
    for body in [
        "if a > b { a } else { b }",
        "if x < 0 { -x } else { x }",
        "if a > b { a - b } else { 0 }",
        "if x > MAX { x = MAX; }",
    ] {
        assert_eq!(equality(&format!("fn f() {{ {body} }}")), AtEquality::OutcomesAgree, "{body}");
    }
    assert_eq!(
        equality("fn f() { if a == b { 0 } else if a < b { 1 } else { 2 } }"),
        AtEquality::HandledEarlier
    );
    for code in ["fn f() { if a > b { a } else { c } }", "fn f() { if a > b { g(a) } else { g(b) } }"] {
        assert_eq!(equality(code), AtEquality::Unknown, "{code}");
    }
}

/// Returns the replacements of a function's faults.
fn replacements(code: &str) -> Vec<String> {
    faults_of(code).sites.into_iter().flat_map(|site| site.faults).map(|fault| fault.replacement).collect()
}

#[test]
fn a_boundary_that_is_only_nearly_equivalent_is_left_out() {
    assert_eq!(replacements("fn f<T: Ord>() { if a > b { a } else { b } }"), ["true", "false"]);
    assert_eq!(replacements("fn f(a: f64) { if a > b { a } else { b } }"), ["true", "false"]);
    check("if a != b { return a < b; } x", &["a != b => true", "a != b => false"]);
    check("if a == b { return x; } b > a", &["a == b => true", "a == b => false"]);
    check("if a != b { return a < c; } x", &["a != b => true", "a != b => false", "< => <="]);
    check("if e >= 0 { up(e) } else { down(-e) }", &["e >= 0 => true", "e >= 0 => false"]);
    check("if b < 0x80 { x } else { y }", &["b < 0x80 => true", "b < 0x80 => false"]);
    check("if n < 128 { x } else { y }", &["n < 128 => true", "n < 128 => false", "< => <="]);
}

#[test]
fn a_shortcut_is_forced_on_every_input_but_never_switched_off() {
    check("if a.is_empty() || b_len == 0 { return 0; } x", &["a.is_empty() => true", "b_len == 0 => true"]);
    check("if Rc::ptr_eq(a, b) { return true; } x", &["Rc::ptr_eq(a, b) => true"]);
    check("if ok { POWERS[n] } else { power(n) }", &["ok => true"]);
    check("if ok { sum_fast(n) } else { sum(n) }", &["ok => true"]);
    check("if a.is_empty() { return Err(Empty); } x", &["a.is_empty() => true", "a.is_empty() => false"]);
    check("if divisor == 0 { return None; } x", &["divisor == 0 => true", "divisor == 0 => false"]);
}

#[test]
fn a_function_of_the_file_is_not_taken_for_tuning_by_its_name() {
    let is_quiet = |file: &str, call: &str| {
        let functions = super::quiet::QuietFunctions::in_file(&syn::parse_str(file).unwrap());
        functions.is_quiet(&syn::parse_str(call).unwrap())
    };
    assert!(is_quiet("", "list.reserve(8)"));
    assert!(!is_quiet("impl Hall { fn reserve(&mut self, n: u8) { self.taken += n; } }", "hall.reserve(8)"));
    assert!(is_quiet("impl Drop for Hall { fn drop(&mut self) { self.close(); } }", "drop(guard)"));
}

#[test]
fn a_branch_that_does_for_every_input_is_only_switched_off() {
    check("if odd { return write_slow(s); } x", &["odd => false"]);
    check("if ok { 1 } else { unreachable!() }", &["ok => false"]);
    check("if n > 0 { v.drain(..n); } x", &["n > 0 => false", "v.drain(..n) => if false { v.drain(..n); }"]);
    assert_eq!(replacements("fn f() { if !s.is_empty() { s.push(c); } }")[..2], ["true", "false"]);
    let search = ["s.starts_with(\"-->\") => true", "s.starts_with(\"-->\") => false"];
    check("c == '-' && s.starts_with(\"-->\")", &["c == '-' => false", search[0], search[1]]);
}

#[test]
fn a_search_that_has_its_answer_keeps_its_break() {
    let has_continue = |code| replacements(code).contains(&"continue".to_owned());
    assert!(!has_continue("fn f() { for x in xs { if ok { found = true; break; } } }"));
    assert!(has_continue("fn f() { for x in xs { if ok { found = x; break; } } }"));
}

#[test]
fn arguments_without_roles_are_not_swapped() {
    check("(distance(a.chars(), b.chars()), distance(&Text(s1), &Text(s2)))", &[]);
    check("Ord::cmp(a, b)", &["a, b => b, a"]);
}

#[test]
fn hashes_and_calls_of_functions_that_only_log_get_no_fault() {
    assert!(replacements("fn hash_key(key: u64) -> u64 { key * prime }").is_empty());
    assert_eq!(replacements("fn hash_password(p: &str) -> String { digest(p) }"), ["{ Default::default() }"]);
    assert!(
        replacements("fn check(n: u8) { debug_assert!(n > 0); }\nfn f() { if ok { check(1); } }").is_empty()
    );
    assert_eq!(replacements("fn check(n: u8) { assert!(n > 0); }\nfn f() { check(1); }").len(), 1);
}

#[test]
fn digests_differ_between_repeats_and_survive_formatting_and_edits_elsewhere() {
    let digests = |code| {
        Vec::from_iter(faults_of(code).sites.iter().flat_map(|site| &site.faults).map(|fault| fault.digest))
    };
    let before = digests("fn f() { go(a); go(a); }");
    assert_ne!(before[0], before[1]);
    assert_eq!(digests("fn f() {\n stop();\n go(\n a,\n );\n go(a);\n}")[1..], before);
}
