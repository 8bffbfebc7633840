use super::*;
use crate::changed::test_project::{API, LIB, TestProject};

const LIB_SOURCE: &str = "\
const LIMIT: u8 = 10;
/// Adds.
fn add() -> u8 { 1 + 1 }
fn sub() -> u8 { 2 - 2 }
const fn twice() -> u8 { 3 * 2 }
async fn fetch() { 4; }
use self::fetch as get;
fn wrap() -> impl Sized { get() }
fn size() -> usize { size_of_val(&wrap()) }
fn uses_size() -> usize { size() }
";

const API_SOURCE: &str = "\
fn helper() -> u8 { 5 }
fn never_called() -> u8 { 6 }
fn position() -> u32 { line!() }
#[test] fn first() { assert_eq!(helper(), 7); imported() }
";

fn project() -> TestProject {
    let mut project = TestProject::new(LIB_SOURCE, API_SOURCE);
    project.add_test("api", "first", &["first", "helper"]);
    project
}

fn find(
    project: &TestProject,
    files: &EditedFiles,
    difference: &CodeDifference,
) -> Result<EditReach, FullRunReason> {
    let evidence = BuildEvidence {
        difference,
        files_without_mir: [API.to_owned()].into(),
        files_only_for_tests: [API.to_owned()].into(),
        reads_positions: false,
    };
    EditReach::find(files, &project.stored_run, &evidence)
}

fn reach_of_edit(
    project: &TestProject,
    file: &str,
    old: &str,
    new: &str,
) -> Result<EditReach, FullRunReason> {
    find(project, &project.edit(file, old, new), &CodeDifference::default())
}

/// Returns the names of the functions whose tests must run again.
fn affected(project: &TestProject, reach: &EditReach) -> Vec<String> {
    let items = project.stored_run.sources.values().flat_map(named_items);
    let names = items.filter(|item| item.body.is_some()).map(|item| item.name);
    names.filter(|name| reach.includes(&project.code_of(name), &project.stored_run)).collect()
}

#[track_caller]
fn check(file: &str, old: &str, new: &str, expected_functions: &[&str]) -> EditReach {
    let project = project();
    let reach = reach_of_edit(&project, file, old, new).unwrap();
    assert_eq!(affected(&project, &reach), expected_functions);
    reach
}

#[test]
fn an_edited_body_reaches_only_its_own_function() {
    let reach = check(LIB, "1 + 1", "2", &["add"]);
    assert!(!reach.interface_changed && !reach.docs_changed && reach.untraceable_files.is_empty());
    check(API, "{ 5 }", "{ 8 }", &["helper"]);
}

#[test]
fn comments_and_formatting_reach_no_function() {
    assert!(!check(LIB, "1 + 1", "1 // One more.\n + 1", &[]).docs_changed);
    assert!(check(LIB, "Adds.", "Sums.", &[]).docs_changed);
}

#[test]
fn a_new_or_removed_function_changes_the_interface() {
    assert!(check(LIB, "fn sub", "fn unheard_of() {}\nfn sub", &[]).interface_changed);
    assert!(check(LIB, "fn sub() -> u8 { 2 - 2 }", "", &["sub"]).interface_changed);
}

#[test]
fn an_opaque_return_type_reaches_its_users_through_aliases_and_other_opaque_types() {
    assert!(check(LIB, "{ 4; }", "{ 44; }", &["fetch", "wrap", "size"]).interface_changed);
}

#[test]
fn an_edit_whose_tests_are_not_known_runs_every_test() {
    for (file, old, new, expected) in [
        (LIB, "= 10", "= 11", EditProblem::OutsideFunctionBody),
        (LIB, "fn sub()", "fn sub(_: u8)", EditProblem::OutsideFunctionBody),
        (LIB, "", "#[ctor] fn early() {}\n", EditProblem::UnknownAttribute),
        (LIB, "", "fn size_of_val() {}\n", EditProblem::MayShadowFunction),
        (LIB, "3 * 2", "6", EditProblem::ConstFunction),
        (LIB, "2 - 2", "impl Drop for A {} 0", EditProblem::BodyAffectsOtherCode),
        (API, "{ 6 }", "{ 9 }", EditProblem::UnknownCallers),
    ] {
        let reason = reach_of_edit(&project(), file, old, new).err();
        let is_expected =
            matches!(reason, Some(FullRunReason::UntraceableEdit { problem, .. }) if problem == expected);
        assert!(is_expected, "{new}: {reason:?}");
    }
}

#[test]
fn a_constant_that_uses_an_opaque_type_runs_every_test() {
    let project = TestProject::new("async fn fetch() { 4; }\nconst SIZE: usize = size_of_future(fetch);", "");
    assert_eq!(
        reach_of_edit(&project, LIB, "4", "5").err().unwrap().to_string(),
        "the function `fetch` changed in src/lib.rs, and a constant may depend on its return type"
    );
}

#[test]
fn a_new_test_reaches_the_callers_of_a_function_that_it_shadows() {
    let reach = check(API, "imported() }\n", "imported() }\n#[test] fn imported() {}", &["first"]);
    assert_eq!(Vec::from_iter(&reach.edited_tests[API]), ["imported"]);
}

#[test]
fn an_unknown_macro_is_untraceable_only_where_there_is_no_mir() {
    assert!(check(LIB, "1 + 1", "unknown!()", &["add"]).untraceable_files.is_empty());
    assert!(check(API, "{ 5 }", "{ unknown!() }", &["helper"]).untraceable_files.contains(API));
    assert!(check(API, "{ 5 }", "{ todo!() }", &["helper"]).untraceable_files.is_empty());
}

#[test]
fn moved_code_is_reached_if_it_may_know_its_position() {
    check(API, "", "\n", &["position"]);

    let project = project();
    let difference = &CodeDifference::default();
    let evidence = BuildEvidence {
        difference,
        files_without_mir: BTreeSet::new(),
        files_only_for_tests: BTreeSet::new(),
        reads_positions: true,
    };
    let reach = EditReach::find(&project.edit(LIB, "fn size", "\nfn size"), &project.stored_run, &evidence);
    assert_eq!(affected(&project, &reach.unwrap()), ["size", "uses_size"]);
}

#[test]
fn code_that_names_the_edited_file_may_read_it() {
    let project = TestProject::new("fn f() {}", "fn scan() { read(\"src/lib.rs\") }");
    assert_eq!(affected(&project, &reach_of_edit(&project, LIB, "", "// New.\n").unwrap()), ["scan"]);

    let project = TestProject::new("fn f() {}", "const PATH: &str = \"src/lib.rs\";");
    assert_eq!(
        reach_of_edit(&project, LIB, "", "// New.\n").err().unwrap().to_string(),
        "src/lib.rs changed, and `PATH` in tests/api.rs may read that file as text"
    );
}

#[test]
fn different_mir_must_lie_in_a_function_or_be_declared_by_an_edited_one() {
    let project = project();
    let files = project.edit(LIB, "1 + 1", "const TWO: u8 = 2; TWO");
    let recompile = |name: &str, line: Option<u32>| {
        let item =
            MirDigest { name: name.to_owned(), digest: 1, start: line.map(|line| (LIB.to_owned(), line)) };
        let difference = CodeDifference { old: vec![&item], new: vec![&item], ..CodeDifference::default() };
        match find(&project, &files, &difference) {
            Ok(reach) => affected(&project, &reach).join(" "),
            Err(reason) => reason.to_string(),
        }
    };
    assert_eq!(recompile("sub", Some(4)), "add sub");
    assert_eq!(recompile("add::TWO", None), "add");
    assert_eq!(recompile("LIMIT", None), "`LIMIT` now compiles to different code");
    assert_eq!(recompile("<impl A>::TWO", None), "`<impl A>::TWO` now compiles to different code");
}

#[test]
fn a_new_test_module_explains_only_its_own_items_and_other_differences_of_test_builds() {
    let project = project();
    let files = project.edit(LIB, "", "#[cfg(test)] mod new { const LIMIT: u8 = 1; }");
    let item = MirDigest { name: "LIMIT".to_owned(), digest: 1, start: None };
    let mut difference = CodeDifference { new: vec![&item], ..CodeDifference::default() };
    assert!(!find(&project, &files, &difference).unwrap().affects_all_unit_tests);
    difference.old.push(&item);
    assert!(find(&project, &files, &difference).unwrap().affects_all_unit_tests);
    difference.outside_test_builds.insert(item.digest);
    assert!(find(&project, &files, &difference).is_err());
}

#[test]
fn a_string_names_a_source_or_a_folder_of_sources() {
    let names = |string| may_name_source(string, "a/src/parser/mod.rs");
    assert!(["../parser/mod.rs", "src", "{}/src/", "src/**/*.rs"].into_iter().all(names));
    assert!(!["parser", "lib.rs", "src/other", "tests", ""].into_iter().any(names));
}
