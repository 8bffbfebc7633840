//! The marks of lines on the pages of files and functions, and the links around them.

use super::{links, page, pages, site_of};
use crate::project::{Project, STORED_RUN};
use regex::Regex;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The state and the count of each line of a page, by the line's number.
type LineMarks = BTreeMap<u32, (String, Option<u64>)>;

fn marks(page: &Path) -> LineMarks {
    let line =
        Regex::new(r#"<div class="line ?([\w-]*)" id="L(\d+)" data-line="\d+"(?: data-count="(\d+)(k)?")?"#);
    let mut marks = LineMarks::new();
    for found in line.unwrap().captures_iter(&fs::read_to_string(page).unwrap()) {
        let state = if found[1].is_empty() { "no-code" } else { &found[1] };
        let unit = if found.get(4).is_some() { 1000 } else { 1 };
        let count = found.get(3).map(|count| unit * count.as_str().parse::<u64>().unwrap());
        marks.insert(found[2].parse().unwrap(), (state.to_owned(), count));
    }
    marks
}

fn line_with(project: &Project, text: &str) -> u32 {
    project.read("src/lib.rs").lines().position(|line| line.contains(text)).unwrap() as u32 + 1
}

#[test]
fn each_line_of_a_file_has_the_state_that_its_comment_names() {
    let source = Project::measured("html-lines").read("src/lib.rs");
    let site = site_of("html-lines", &[]);
    let marks = marks(&page(site.path("files"), "src-lib"));
    assert_eq!(marks.len(), source.lines().count());
    let mut states = BTreeSet::new();
    for (number, line) in (1..).zip(source.lines()).skip(1) {
        if let Some((_, state)) = line.split_once("//= ") {
            assert_eq!(marks[&number].0, state, "line {number}: {line}");
            states.insert(state);
        }
    }
    assert_eq!(states.len(), 6, "{states:?}");
}

#[test]
fn marks_agree_with_lcov() {
    for fixture in ["html-lines", "formats", "constructs"] {
        let site = site_of(fixture, &["--lcov"]);
        let lcov = site.read("lcov.info");
        let file_pages = pages(site.path("files"));
        assert!(lcov.contains("SF:"), "{fixture}");
        for record in lcov.split("SF:").skip(1) {
            let title = format!("<title>{} ·", record.lines().next().unwrap());
            let page = file_pages.iter().find(|page| fs::read_to_string(page).unwrap().contains(&title));
            assert_agrees_with_record(&marks(page.unwrap()), record);
        }
        let total = |key: &str| -> u32 {
            lcov.lines().filter_map(|line| line.strip_prefix(key)?.parse::<u32>().ok()).sum()
        };
        let figures = format!("{} of {} · ", total("LH:"), total("LF:"));
        assert!(site.read("index.html").contains(&figures), "{fixture}: {figures}");
    }
}

#[test]
fn the_line_of_a_match_counts_its_calls_and_not_those_of_its_first_guard() {
    let body = "(o: Option<u8>) -> u8 {\nmatch o {\nSome(x) if x > 1 => 1,\n_ => 2,\n}\n}\n";
    let test = "#[test] fn t() { never(None); once(None); once(None); once(Some(2)); }";
    let project = Project::library(&format!("pub fn never{body}pub fn once{body}{test}"));
    project.pathcov(&["--lib", "--html", "--lcov", "--output-dir=site"]).exits(0);
    let marks = marks(&page(project.path("site/files"), "src-lib"));
    assert_eq!([&marks[&2], &marks[&8]], [&("ran".to_owned(), Some(1)), &("ran".to_owned(), Some(3))]);
    assert_agrees_with_record(&marks, &project.read("site/lcov.info"));
}

fn assert_agrees_with_record(marks: &LineMarks, record: &str) {
    let (mut counts, mut lines_with_untaken_branch) = (BTreeMap::<u32, u64>::new(), BTreeSet::<u32>::new());
    for line in record.lines() {
        match line.split([':', ',']).collect::<Vec<_>>()[..] {
            ["DA", number, count] => _ = counts.insert(number.parse().unwrap(), count.parse().unwrap()),
            ["BRDA", number, _, _, "0" | "-"] => {
                _ = lines_with_untaken_branch.insert(number.parse().unwrap())
            }
            _ => {}
        }
    }
    let file = record.lines().next().unwrap();
    assert!(counts.keys().all(|number| marks.contains_key(number)), "{file}");
    for (number, (state, count)) in marks {
        let rounded =
            counts.get(number).map(|&exact| if exact < 100_000 { exact } else { exact / 1000 * 1000 });
        assert_eq!(*count, rounded, "{file}:{number}");
        let allowed: &[&str] = match count {
            None => &["no-code", "not-required", "not-built", "not-measured"],
            Some(0) => &["never-ran", "not-required"],
            Some(_) if lines_with_untaken_branch.contains(number) => &["partly-ran"],
            Some(_) => &["ran", "partly-ran"],
        };
        assert!(allowed.contains(&state.as_str()), "{file}:{number} is {state}, with {count:?}");
    }
}

#[test]
fn a_functions_page_has_the_marks_of_its_file_but_not_those_of_its_twin() {
    let site = site_of("html-lines", &[]);
    let file_marks = marks(&page(site.path("files"), "src-lib"));
    let uncalled_twin = page(site.path("functions"), "uncalled_twin");
    for page in pages(site.path("functions")).into_iter().filter(|page| *page != uncalled_twin) {
        let marks = marks(&page);
        assert!(!marks.is_empty() && marks.iter().all(|(line, mark)| file_marks[line] == *mark), "{page:?}");
    }
    let body = line_with(&Project::measured("html-lines"), "5 //= ran");
    assert_eq!(marks(&uncalled_twin)[&body], ("never-ran".to_owned(), Some(0)));
}

#[test]
fn settings_decide_what_is_required() {
    let project = Project::measured_copy("html-lines");
    project.write("pathcov.toml", "[require]\npanic-arms = true\nerror-paths = false\n");
    project.pathcov(&["report", "--html", "--output-dir=site"]).exits(0);
    let marks = marks(&page(project.path("site/files"), "src-lib"));
    let states = ["panic!(\"nine\")", "text.parse()?"].map(|text| &marks[&line_with(&project, text)].0);
    assert_eq!(states, ["never-ran", "ran"]);
}

#[test]
fn the_base_has_as_many_spanned_paths_as_the_heading_says() {
    let heading = Regex::new(r"<b>(\d+)</b> of (\d+) base path").unwrap();
    let entry = Regex::new(r#"id="base-\d+".*?</span>(spanned|not spanned)<"#).unwrap();
    let (site, mut partial_functions) = (site_of("gap-reasons", &[]), 0);
    for page in pages(site.path("functions")) {
        let text = fs::read_to_string(&page).unwrap();
        let Some(figures) = heading.captures(&text) else { continue };
        let entries = Vec::from_iter(entry.captures_iter(&text).map(|found| found[1].to_owned()));
        let spanned = entries.iter().filter(|entry| *entry == "spanned").count();
        assert_eq!([spanned.to_string(), entries.len().to_string()], [&figures[1], &figures[2]], "{page:?}");
        partial_functions += usize::from(0 < spanned && spanned < entries.len());
    }
    assert!(partial_functions > 3);
}

#[test]
fn the_nearest_test_links_to_its_source() {
    let site = site_of("html-lines", &[]);
    for (function, place, code) in [
        ("-parse-", "tests/api/parsing.rs:1", "html_lines::parse("),
        ("with_panics", "src/lib.rs:", "partly_built("),
        ("one_sided", "src/lib.rs:3", "html_lines::one_sided(true, 1)"),
    ] {
        let function_page = page(site.path("functions"), function);
        let link = links(&function_page).into_iter().find(|link| link.ends_with("#source")).unwrap();
        let test_page =
            fs::read_to_string(function_page.with_file_name(link.replace("#source", ""))).unwrap();
        let source = test_page.split_once(r#"id="source""#).unwrap().1.split_once("</section>").unwrap().0;
        assert!(source.contains(place) && source.contains(code), "{source}");
    }
}

#[test]
fn a_test_whose_file_was_edited_after_the_run_shows_no_source() {
    let project = Project::measured_copy("html-lines");
    project.edit("tests/api/parsing.rs", "Ok(7)", "Ok(8)");
    project.pathcov(&["report", "--run", STORED_RUN, "--html", "--output-dir=site"]).exits(0);
    let test_page = fs::read_to_string(page(project.path("site/tests"), "parses_a_number")).unwrap();
    assert!(!test_page.contains(r#"id="source""#));
}

#[test]
fn each_shown_miss_stands_below_its_line_in_which_its_text_is_marked() {
    let site = site_of("mutants-cases", &["--json"]);
    let json: serde_json::Value = serde_json::from_str(&site.read("pathcov.json")).unwrap();
    let text =
        String::from_iter(pages(site.path("files")).iter().map(|page| fs::read_to_string(page).unwrap()));
    let shown =
        Vec::from_iter(json["mutants"].as_array().unwrap().iter().filter(|miss| miss["shown"] == true));
    assert!(!shown.is_empty());
    assert_eq!(text.matches("note finding mutant").count(), shown.len());
    for miss in shown {
        let before_note =
            text.split_once(&format!("id=\"mutant-{}\"", miss["id"].as_str().unwrap())).unwrap().0;
        let line = before_note.rsplit_once(" data-line=").unwrap().1;
        assert!(line.starts_with(&format!("\"{}\"", miss["line"])) && line.contains("mutated\">"), "{line}");
    }
}

#[test]
fn a_files_notes_account_for_every_gap() {
    let site = site_of("gap-reasons", &["--json"]);
    let json: serde_json::Value = serde_json::from_str(&site.read("pathcov.json")).unwrap();
    let functions = json["functions"].as_array().unwrap().iter();
    let gaps: usize = functions.map(|function| function["missing"].as_array().map_or(0, Vec::len)).sum();
    let text =
        String::from_iter(pages(site.path("files")).iter().map(|page| fs::read_to_string(page).unwrap()));
    let note = Regex::new(r"Path <code>\w+</code></a>(?: and (\d+) more)?").unwrap();
    let gaps_in_note =
        |found: regex::Captures| 1 + found.get(1).map_or(0, |more| more.as_str().parse().unwrap());
    let counts: Vec<usize> = note.captures_iter(&text).map(gaps_in_note).collect();
    assert_eq!(counts.iter().sum::<usize>(), gaps);
    assert!(counts.iter().any(|count| *count > 1), "no gaps share a note");
}
