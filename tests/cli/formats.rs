//! The formats that other tools read, each tried on a reader.

mod readers;

use crate::project::{BINARY, Output, Project, function};
use serde_json::{Value, json};

const ODD_FILE: &str = "src/größe, 100%.rs";
const TEST_FAILED: i32 = 100;
const ALL_FORMATS: [&str; 5] = ["--json", "--lcov", "--cobertura", "--sarif", "--markdown"];

fn report(arguments: &[&str]) -> Output {
    Project::measured("formats").pathcov(&[&["report"], arguments].concat()).exits(TEST_FAILED)
}

fn under_github_actions(project: &Project, arguments: &[&str]) -> Output {
    Output::of(project.command(BINARY).env("GITHUB_ACTIONS", "true").arg("report").args(arguments))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap_or_else(|| panic!("not a list: {value}"))
}

/// Has Python's `jsonschema` judge a report by our schema, with no field allowed that the schema leaves out.
fn validate(report: &Value) -> Output {
    let mut schema: Value = serde_json::from_str(include_str!("../../docs/report.schema.json")).unwrap();
    schema["additionalProperties"] = json!(false);
    for definition in schema["$defs"].as_object_mut().unwrap().values_mut() {
        definition["additionalProperties"] = json!(false);
    }
    let scratch = Project::empty();
    scratch.write("schema.json", schema.to_string());
    scratch.write("report.json", report.to_string());
    Output::of(scratch.command("python3").args(["-m", "jsonschema", "-i", "report.json", "schema.json"]))
}

#[test]
#[ignore = "needs Python's jsonschema"]
fn json_obeys_the_published_schema() {
    let mut report = report(&["--json", "--require-full-span"]).complains("formats::halve").json();
    assert_eq!(report["verdict"]["held"], false);
    assert!(!list(&report["suspects"]).is_empty());
    validate(&report).exits(0);
    report["functions"][0]["status"] = json!("fine");
    validate(&report).exits(1).complains("'fine' is not one of");
}

#[test]
#[ignore = "needs Python's jsonschema"]
fn json_with_mutants_obeys_the_published_schema() {
    let arguments = ["report", "--run=run.pathcov", "--json", "--fail-under-mutants=100"];
    let mut report = Project::fixture("formats-1-with-mutants").pathcov(&arguments).exits(1).json();
    assert!(!list(&report["verdict"]["misses"][0]["mutants"]).is_empty());
    assert!(!list(&report["unmutated"]).is_empty());
    validate(&report).exits(0);
    validate(&crate::project::report_of("mutants-cases")).exits(0);
    report["mutants"][0]["status"] = json!("fine");
    validate(&report).exits(1).complains("'fine' is not one of");
}

#[test]
fn json_says_which_steps_are_the_iteration_and_which_test_came_nearest() {
    let report = report(&["--json"]).json();
    let sum = function(&report, "sum_of_evens");
    assert_eq!(json!([sum["package"], sum["module"], sum["end_line"]]), json!(["formats", "formats", 14]));
    let [missing] = list(&sum["missing"]) else { panic!("{sum:#}") };
    let steps = list(&missing["steps"]).iter().map(|step| json!([step["line"], step["in_iteration"]]));
    assert_eq!(Value::from_iter(steps), json!([[8, true], [9, true], [8, false]]));
    assert_eq!(missing["nearest"]["test"], "tests::evens");
    assert_eq!(missing["nearest"]["differences"][0]["line"], 9);
}

#[test]
fn json_keeps_source_text_as_it_is() {
    let report = report(&["--json"]).json();
    let steps = list(&function(&report, "kind")["base"]).iter().flat_map(|path| list(&path["steps"]));
    let texts: String = steps.map(|step| step["text"].as_str().unwrap()).collect();
    for text in ["</script>&", "a|b `c` 'd'", "::error::%0A{0}", "日本"] {
        assert!(texts.contains(text), "no {text:?} in {texts:?}");
    }
}

#[test]
fn lcov_counts_lines_branches_and_functions() {
    let lcov = report(&["--lcov"]).stdout;
    for record in ["FNDA:2,formats::halve", "DA:10,3", "DA:18,1", "DA:27,0", "BRDA:9,1,0,3", "BRDA:9,1,1,0"] {
        assert!(lcov.lines().any(|line| line == record), "no {record} in:\n{lcov}");
    }
    assert!(lcov.contains("BRDA:27,3,0,-"), "a decision that was never reached has no counts:\n{lcov}");
}

#[test]
#[ignore = "needs genhtml"]
fn genhtml_reads_lcov() {
    let scratch = Project::empty();
    scratch.write("lcov.info", report(&["--lcov"]).stdout);
    let mut genhtml = Project::measured("formats").command("genhtml");
    genhtml.arg(scratch.path("lcov.info")).arg("--branch-coverage").arg("-o").arg(scratch.path("html"));
    let output = Output::of(&mut genhtml).exits(0).prints("(3 of 4 functions)").prints("(10 of 18 branches)");
    assert!(!output.stderr.contains("genhtml: WARNING"), "{}", output.stderr);
}

#[test]
fn cobertura_has_the_counts_of_lcov_under_names_from_the_workspace_root() {
    let (xml, lcov) = (report(&["--cobertura"]).stdout, report(&["--lcov"]).stdout);
    let document = roxmltree::Document::parse(&xml).unwrap();
    let classes = document.descendants().filter(|node| node.has_tag_name("class"));
    let mut records = Vec::new();
    for class in classes {
        records.push(format!("SF:{}", class.attribute("filename").unwrap()));
        for line in class.last_element_child().unwrap().children().filter(|node| node.is_element()) {
            records.push(format!(
                "DA:{},{}",
                line.attribute("number").unwrap(),
                line.attribute("hits").unwrap()
            ));
        }
    }
    assert_eq!(records[0], format!("SF:{ODD_FILE}"));
    assert_eq!(
        records,
        Vec::from_iter(lcov.lines().filter(|line| line.starts_with("SF:") || line.starts_with("DA:")))
    );
    let root = document.root_element();
    assert_eq!(
        [root.attribute("branches-covered"), root.attribute("branches-valid")],
        [Some("10"), Some("18")]
    );
    assert!(
        xml.contains(r#"<line number="9" hits="3" branch="true" condition-coverage="50% (1/2)"/>"#),
        "{xml}"
    );
    assert!(document.descendants().any(|node| node.attribute("name").is_some_and(|name| name.contains('<'))));
}

fn results<'a>(sarif: &'a Value, rule: &str) -> Vec<&'a Value> {
    list(&sarif["runs"][0]["results"]).iter().filter(|result| result["ruleId"] == rule).collect()
}

#[test]
fn sarif_has_a_result_for_each_gap_miss_and_suspect() {
    let [sarif, report] = ["--sarif", "--json"].map(|format| report(&[format, "--require-full-span"]).json());
    let gaps = list(&report["functions"]).iter().flat_map(|function| list(&function["missing"]));
    assert_eq!(results(&sarif, "missing-path").len(), gaps.count());
    assert_eq!(results(&sarif, "missed-gate").len(), list(&report["verdict"]["misses"]).len());
    assert_eq!(results(&sarif, "suspect").len(), list(&report["suspects"]).len());

    assert_eq!(sarif["runs"][0]["columnKind"], "unicodeCodePoints");
    let flows =
        results(&sarif, "missing-path").into_iter().map(|result| &result["codeFlows"][0]["threadFlows"][0]);
    let last_steps = flows.map(|flow| &list(&flow["locations"]).last().unwrap()["location"]);
    let wide =
        last_steps.into_iter().find(|step| step["message"]["text"] == "`text == 日本` is true").unwrap();
    assert_eq!(wide["physicalLocation"]["artifactLocation"]["uri"], "src/gr%C3%B6%C3%9Fe%2C%20100%25.rs");
    assert_eq!(
        wide["physicalLocation"]["region"],
        json!({ "startLine": 17, "startColumn": 22, "endLine": 17, "endColumn": 32 })
    );
}

#[test]
fn sarif_names_files_from_the_repository_and_keeps_fingerprints_when_code_moves() {
    let project = Project::empty();
    project.write(".git/HEAD", "");
    let demo = Project::fixture("demo");
    for file in ["Cargo.toml", "src/lib.rs"] {
        project.write(&format!("rust/{file}"), demo.read(file));
    }
    let run = || project.pathcov(&["--sarif", "--lib", "--manifest-path=rust/Cargo.toml"]).exits(0).json();
    let before = run();
    project.edit("rust/src/lib.rs", "pub fn price(", "\n\npub fn price(\n");
    let after = run();

    let field = |sarif, pointer| {
        let values =
            results(sarif, "missing-path").into_iter().map(|result| result.pointer(pointer).unwrap());
        values.map(Value::to_string).collect::<std::collections::BTreeSet<_>>()
    };
    let (uri, region) =
        ("/locations/0/physicalLocation/artifactLocation/uri", "/locations/0/physicalLocation/region");
    assert_eq!(Vec::from_iter(field(&before, uri)), [r#""rust/src/lib.rs""#]);
    assert_ne!(field(&before, region), field(&after, region));
    assert_eq!(field(&before, "/partialFingerprints"), field(&after, "/partialFingerprints"));
    assert_eq!(field(&before, "/partialFingerprints").len(), results(&before, "missing-path").len());
}

#[test]
fn markdown_shows_source_text_and_test_names_as_text() {
    let output = report(&["--markdown", "--require-full-span"])
        .prints("## Base paths: 4 of 13 (30.7%)")
        .prints("- Gates: **missed**")
        .prints("- `tests::__größer__` in `formats`")
        .prints("| `formats::odd::kind` | `src/größe, 100%.rs:4` | 1 | 6 |")
        .prints("&lt;/script&gt;&amp;");
    assert!(!output.stdout.contains("</script>") && !output.stdout.contains("a|b"), "{}", output.stdout);
    assert!(!output.stdout.contains(|character: char| character.is_control() && character != '\n'));
}

#[test]
fn annotations_follow_the_terminal_report_and_stay_out_of_a_machine_format() {
    let project = Project::measured("formats");
    let commands =
        |text: &str| Vec::from_iter(text.lines().filter(|line| line.starts_with("::")).map(String::from));
    let annotations = commands(&under_github_actions(&project, &[]).stdout);
    let place = "::notice file=src/größe%2C 100%25.rs,line=11,endLine=11,col=8,endColumn=33,title=Missing base path::";
    let odd =
        annotations.iter().find(|line| line.starts_with(place)).unwrap_or_else(|| panic!("{annotations:#?}"));
    assert!(odd.contains("::error::%250A{0}") && odd.contains("%0AWhy: "), "{odd}");
    assert!(annotations[0].starts_with("::warning file=src/lib.rs,"), "{annotations:#?}");

    for format in ALL_FORMATS {
        let output = under_github_actions(&project, &[format]);
        assert_eq!(output.stdout, report(&[format]).stdout);
        assert_eq!(commands(&output.stderr), annotations);
    }
    let gated = commands(&under_github_actions(&project, &["--require-full-span"]).stdout);
    assert!(gated[0].starts_with("::error file=") && !gated.iter().any(|line| line.starts_with("::notice")));
    assert!(commands(&under_github_actions(&project, &["--no-annotations"]).stdout).is_empty());
    assert!(commands(&report(&[]).stdout).is_empty());
}

#[test]
fn formats_that_go_to_files_leave_the_terminal_report_on_standard_output() {
    let (scratch, terminal) = (Project::empty(), report(&[]).stdout);
    let path = |name| scratch.path(name).display().to_string();
    assert_eq!(report(&[&ALL_FORMATS[..], &["--output-dir", &path("all")]].concat()).stdout, terminal);
    let names = ["pathcov.json", "lcov.info", "cobertura.xml", "pathcov.sarif", "pathcov.md"];
    for (format, name) in ALL_FORMATS.into_iter().zip(names) {
        assert_eq!(scratch.read(&format!("all/{name}")), report(&[format]).stdout);
    }
    assert_eq!(report(&["--lcov", "--output-path", &path("new/one")]).stdout, terminal);
    assert_eq!(scratch.read("new/one"), scratch.read("all/lcov.info"));
}

#[test]
fn formats_with_nowhere_to_go_are_refused_before_the_build() {
    let project = Project::library("does not compile");
    let refusals: [(&[&str], _); 5] = [
        (&["--json", "--lcov"], "standard output takes one format"),
        (&["--json", "--lcov", "--output-path=a"], "--output-path takes one format"),
        (&["--output-path=a"], "--output-path needs one of"),
        (&["--json", "--output-path=src"], "src is a folder"),
        (&["--json", "--output-dir=Cargo.toml"], "Cargo.toml is not a folder"),
    ];
    for (arguments, complaint) in refusals {
        project.pathcov(arguments).exits(2).complains(complaint);
    }
}
