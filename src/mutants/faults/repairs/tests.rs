use crate::model::{FunctionId, SourceText};
use crate::mutants::faults::tests::function_of;
use crate::mutants::faults::{FaultSite, find_faults, find_repairs};
use crate::source::{AlterationPlan, FileAlterations};

fn changes_at(source: &SourceText, sites: &[FaultSite]) -> Vec<String> {
    let mut changes = Vec::new();
    for fault in sites.iter().flat_map(|site| &site.faults) {
        let mut changed = source.as_str().to_owned();
        changed.replace_range(source.byte_range(fault.extent), &fault.replacement);
        assert!(syn::parse_file(&changed).is_ok(), "{changed}");
        changes.push(format!("{} => {}", source.slice(fault.extent), fault.replacement));
    }
    changes
}

/// Checks the changes of a function that are no mutants. The function with all its switches must parse.
#[track_caller]
fn check_function(code: &str, expected: &[&str]) {
    let (source, function) = (SourceText::from(code.to_owned()), function_of(code));
    let functions = [(FunctionId(0), &function)];
    let mutants = changes_at(&source, &find_faults(&source, &functions).sites);
    let sites = find_repairs(&source, &functions);
    let mut repairs = changes_at(&source, &sites);
    repairs.retain(|repair| !mutants.contains(repair));
    assert_eq!(repairs, expected);

    let alterations = sites.into_iter().map(|site| site.alteration).collect();
    let plan = AlterationPlan::new(vec![FileAlterations { path: "f.rs".into(), source, alterations }]);
    for text in plan.texts().values() {
        assert!(syn::parse_file(text).is_ok(), "{text}");
    }
}

#[track_caller]
fn check(body: &str, expected: &[&str]) {
    check_function(&format!("fn f() -> Thing {{ {body} }}"), expected);
}

#[test]
fn operators_give_way_to_their_relatives() {
    check("a < b", &["< => >=", "< => >"]);
    check("a as u8 >= b", &["a as u8 >= b => !(a as u8 >= b)", ">= => <="]);
    check("a && !b", &["&& => ||", "a => !a", "!b => b"]);
    check("if let Some(a) = b && c { d }", &["c => !c"]);
}

#[test]
fn constants_and_indices_are_off_by_one() {
    check(
        "(0, 0x10_u8, 255, 1.5)",
        &["0 => 1", "0x10_u8 => 0xfu8", "0x10_u8 => 0x11u8", "255 => 254", "1.5 => 0.5", "1.5 => 2.5"],
    );
    check("(true, b'(', \"a\")", &["true => false", "b'(' => b'\\''", "b'(' => b')'"]);
    check("a[i]", &["i => (i + 1)", "i => (i - 1)"]);
    check("..a.len()", &["a.len() => (a.len() + 1)", "a.len() => (a.len() - 1)"]);
}

#[test]
fn literals_that_a_switch_would_change_are_left_alone() {
    check("(-128, 4294967295 as u64, &[1], [a; 3], const { 4 })", &[]);
}

#[test]
fn names_give_way_to_their_opposites() {
    check("a.min(b)", &["min => max"]);
    check("(g(a.left), a.right, g(a.width))", &["left => right"]);
}

#[test]
fn an_arm_is_passed_over_only_if_the_last_takes_any_value() {
    check("match a { A | B => b, _ => c }", &["A | B => A | B if false"]);
    check("match a { Some(_) => b, None => c }", &[]);
}

#[test]
fn code_whose_mutants_would_be_noise_gets_repairs() {
    check("if a { panic!() } b", &["a => !a", "a => true", "a => false"]);
    check_function("fn size_hint() -> Hint { g(0) }", &["0 => 1"]);
}

#[test]
fn unsafe_const_and_skipped_code_gets_none() {
    for start in ["unsafe", "const", "#[mutants::skip]"] {
        check_function(&format!("{start} fn f() -> Thing {{ g(0) }}"), &[]);
    }
}
