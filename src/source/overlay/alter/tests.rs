use super::*;
use crate::model::Extent;

const PATH: &str = "/project/src/lib.rs";

fn extent_of(source: &str, part: &str) -> Extent {
    let column = source.find(part).expect("the part is in the source") as u32 + 1;
    [1, column, 1, column + part.len() as u32].into()
}

/// Makes a plan for a file of one line, which is one function. Site number N gets `<N ` before it and ` N>` after it.
fn plan(source: &str, sites: &[&str]) -> AlterationPlan {
    let mut alterations = Vec::new();
    for (site, number) in sites.iter().zip(0..) {
        alterations.push(Alteration {
            number,
            site: extent_of(source, site),
            before: format!("<{number} "),
            after: format!(" {number}>"),
            replaced_tokens: Vec::new(),
            function: extent_of(source, source),
        });
    }
    AlterationPlan::new(vec![FileAlterations {
        path: PATH.into(),
        source: source.to_owned().into(),
        alterations,
    }])
}

fn text(plan: &AlterationPlan) -> String {
    plan.texts().into_values().collect()
}

/// Makes an error whose span is a part of the altered text.
fn error_at(plan: &AlterationPlan, part: &str, message: &str) -> AlteredCrateError {
    let start = text(plan).find(part).expect("the part is in the altered text");
    AlteredCrateError { message: message.to_owned(), spans: vec![(PATH.into(), start..start + part.len())] }
}

fn rejected_after(mut plan: AlterationPlan, errors: &[(&str, &str)]) -> Vec<u64> {
    let errors = Vec::from_iter(errors.iter().map(|(part, message)| error_at(&plan, part, message)));
    assert!(plan.reject_causes_of(&errors));
    plan.rejected().iter().map(|rejection| rejection.number).collect()
}

#[test]
fn sites_that_start_or_end_together_nest() {
    let plan = plan("a+b;c", &["a", "a+b", "a+b", "b", ";"]);
    assert_eq!(text(&plan), "<1 <2 <0 a 0>+<3 b 3> 2> 1><4 ; 4>c");
}

#[test]
fn a_replaced_token_stands_between_the_sites_beside_it() {
    let mut plan = plan("a+b", &["a+b", "a", "b"]);
    plan.files[0].alterations[0].replaced_tokens.push((extent_of("a+b", "+"), ", ".to_owned()));
    assert_eq!(text(&plan), "<0 <1 a 1>, <2 b 2> 0>");
}

#[test]
fn an_error_in_added_text_rejects_its_alteration_and_excuses_the_rest_of_the_function() {
    let plan = plan("f(a); g(b);", &["f(a);", "a", "g(b);"]);
    assert_eq!(rejected_after(plan, &[("1>", "mismatched types"), ("b", "type annotations needed")]), [1]);
}

#[test]
fn an_error_in_the_authors_code_rejects_the_innermost_site_around_it() {
    let plan = plan("f(g(x)); h();", &["f(g(x));", "g(x)", "h();"]);
    assert_eq!(rejected_after(plan, &[("x", "temporary value dropped while borrowed")]), [1]);
}

#[test]
fn an_error_in_a_call_costs_the_called_function_in_another_file_nothing() {
    let mut callee = plan("fn g() { h(); }", &["h();"]).files.remove(0);
    callee.path = "/project/src/callee.rs".into();
    callee.alterations[0].number = 7;
    let mut plan = plan("g(a);", &["g(a)"]);
    let mut error = error_at(&plan, "0>", "arguments to this function are incorrect");
    error.spans.push((callee.path.clone(), 3..4));
    plan.files.push(callee);
    assert!(plan.reject_causes_of(&[error]));
    assert_eq!(Vec::from_iter(plan.rejected().iter().map(|rejection| rejection.number)), [0]);
}

#[test]
fn a_moved_variable_rejects_the_assignments_to_it() {
    let plan = plan("take(v); v = new(); read(&v);", &["take(v);", "v = new();", "read(&v);"]);
    assert_eq!(rejected_after(plan, &[("&v", "borrow of moved value: `v`")]), [1]);
}

#[test]
fn an_error_about_a_block_rejects_its_last_statement() {
    let plan = plan("else { log(); exit(); }", &["log();", "exit();"]);
    assert_eq!(rejected_after(plan, &[("{ <0 log(); 0> <1 exit(); 1> }", "does not diverge")]), [1]);
}

#[test]
fn an_error_that_points_nowhere_rejects_all_and_then_is_the_authors() {
    let mut plan = plan("a; b;", &["a;", "b;"]);
    let errors = [AlteredCrateError { message: "linking failed".to_owned(), spans: Vec::new() }];
    assert!(plan.reject_causes_of(&errors));
    assert_eq!((plan.rejected().len(), plan.texts().len()), (2, 0));
    assert!(!plan.reject_causes_of(&errors));
}
