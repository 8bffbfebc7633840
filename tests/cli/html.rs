//! `--html` and `--open`, with the pages driven in headless Chromium.

mod browser;
mod failures;
mod lines;
mod screens;

use crate::project::{BINARY, Output, Project, function};
use browser::browse;
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// The fixture's report, in a folder of its own.
fn report(arguments: &[&str]) -> (Project, Output) {
    let site = Project::empty();
    let output = report_into(&site, arguments);
    (site, output)
}

fn report_into(site: &Project, arguments: &[&str]) -> Output {
    let common = ["report", "--html", "--ignore-run-fail", "--output-dir", site.root.to_str().unwrap()];
    Project::measured("report").pathcov(&[&common, arguments].concat())
}

/// The report of any fixture, in a folder of its own.
fn site_of(fixture: &str, arguments: &[&str]) -> Project {
    let site = Project::empty();
    let common = ["report", "--html", "--ignore-run-fail", "--output-dir", site.root.to_str().unwrap()];
    Project::measured(fixture).pathcov(&[&common, arguments].concat()).exits(0);
    site
}

fn pages(folder: PathBuf) -> Vec<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// The one page in a folder whose name holds `name`.
fn page(folder: PathBuf, name: &str) -> PathBuf {
    let mut found = pages(folder);
    found.retain(|page| page.file_name().unwrap().to_str().unwrap().contains(name));
    assert_eq!(found.len(), 1, "{found:?}");
    found[0].clone()
}

fn links(page: &Path) -> Vec<String> {
    let pattern = regex::Regex::new(r#" (?:href|src)="([^"]*)""#).unwrap();
    pattern.captures_iter(&fs::read_to_string(page).unwrap()).map(|found| found[1].to_owned()).collect()
}

#[test]
#[ignore = "needs Chromium"]
fn clicking_a_missing_path_lights_it_in_the_source_and_the_graph() {
    let (site, _) = report(&["--json"]);
    let json: Value = serde_json::from_str(&site.read("pathcov.json")).unwrap();
    let gaps = function(&json, "fare")["missing"].as_array().unwrap();
    let gap = gaps.iter().find(|gap| gap["steps"][1]["text"] == "`is_return` is true").unwrap();
    let id = format!("missing-{}", gap["id"].as_str().unwrap());
    let script = format!(
        r##"const before = highlights();
        document.querySelector("#{id} a").click();
        const [after, hash, steps] = [highlights(), location.hash, texts("#{id} .steps span")];
        press("j");
        const next = location.hash;
        press("Escape");
        return {{ before, after, hash, steps, moved: next !== hash, cleared: highlights() }};"##
    );
    let nothing = json!({ "lines": [], "outcomes": [], "nodes": [], "thick": [] });
    let seen = browse(&page(site.path("functions"), "fare"), "none", &script);
    assert_eq!((&seen["before"], &seen["cleared"]), (&nothing, &nothing), "{seen:#}");
    // To rustc, the closing brace of an `if` is the code of its absent `else`.
    assert_eq!(seen["after"]["lines"], json!([5, 6, 7, 9, 10, 11, 13, 14]));
    assert_eq!(seen["after"]["outcomes"], json!(["false", "true"]));
    assert_eq!(seen["after"]["thick"], json!(["false", "✗ true"]));
    assert_eq!(
        seen["after"]["nodes"],
        json!(["is_child", "line 9", "is_return", "lines 10–12", "lines 13–14", "end"])
    );
    assert_eq!(seen["steps"], json!(["is_child is false", "is_return is true"]));
    assert_eq!((&seen["hash"], &seen["moved"]), (&json!(format!("#{id}")), &json!(true)));
}

/// The `assert!` in `share` makes the ids of the required edges differ from those of the whole flow.
#[test]
#[ignore = "needs Chromium"]
fn a_link_lights_the_way_to_where_a_test_panicked() {
    let (site, _) = report(&[]);
    let script = r#"return [highlights().thick, all(".pointed").map((line) => line.dataset.line)];"#;
    assert_eq!(browse(&page(site.path("functions"), "share"), "stop-1", script), json!([["true"], ["19"]]));
}

#[test]
#[ignore = "needs Chromium"]
fn the_overview_sorts_and_filters() {
    let (site, _) = report(&[]);
    let script = r##"
        const names = () => texts(".shown tbody td:first-child");
        const namesAfter = async (link) => { await follow(link); return names(); };
        const seen = { atFirst: names() };
        all(".shown th button").find((button) => button.textContent === "Rank").click();
        seen.lowestRank = names().at(-1);
        type("SHA");
        seen.filtered = names();
        type("");
        seen.files = await namesAfter(one("[data-tab=files]"));
        seen.inFile = await namesAfter(all(".shown .number a")[1]);
        one("#scope button").click();
        seen.modules = await namesAfter(one("[data-tab=modules]"));
        seen.crates = await namesAfter(one("[data-tab=crates]"));
        seen.untested = await namesAfter(all(".shares a").find((link) => link.hash === "#state=untested"));
        return seen;"##;
    let (fare, share, sign) = ("report::fare", "report::share", "report::unused::sign");
    let expected = json!({
        "atFirst": [share, fare, sign], "lowestRank": sign, "filtered": [share],
        "files": ["src/lib.rs", "src/unused.rs"], "inFile": [sign],
        "modules": ["report", "report::unused"], "crates": ["report"], "untested": [sign],
    });
    assert_eq!(browse(&site.path("index.html"), "", script), expected);
}

#[test]
fn every_link_leads_to_a_file_of_the_report_and_to_a_choice_that_it_has() {
    let (site, output) = report(&["--require-full-span"]);
    output.exits(1);
    let (mut pending, mut visited, mut choices) = (vec![site.path("index.html")], Vec::new(), Vec::new());
    while let Some(page) = pending.pop() {
        for link in links(&page).iter().filter(|link| !link.starts_with("data:") && !link.starts_with('#')) {
            let (path, fragment) = link.split_once('#').unwrap_or((link, ""));
            let target =
                page.with_file_name(path).canonicalize().unwrap_or_else(|_| panic!("{link} in {page:?}"));
            if !fragment.is_empty() && !fragment.contains('=') {
                assert!(
                    fs::read_to_string(&target).unwrap().contains(&format!(" id=\"{fragment}\"")),
                    "{link}"
                );
                choices.push(fragment.split('-').next().unwrap().to_owned());
            }
            if !visited.contains(&target) {
                visited.push(target.clone());
                pending.push(target);
            }
        }
    }
    let pages = visited.iter().filter(|path| path.extension().is_some_and(|extension| extension == "html"));
    assert_eq!(pages.count(), 2 + 2 + 3 + 3);
    for kind in ["missing", "suspect", "test", "source", "L5"] {
        assert!(choices.iter().any(|choice| choice == kind), "no link to a {kind}");
    }
}

const MARKUP: &str = r#"text == "</script><i>'é'&amp;""#;

/// A project with markup in a condition, a file name and a panic message, and the overview of its report.
fn marked_up() -> (Project, PathBuf) {
    let source = format!(
        "/// ```\n/// demo::odd::größe(\"\");\n/// ```\npub fn größe(text: &str) -> u8 {{\n\
         if {MARKUP} {{ 1 }} else {{ 2 }} // 日本 <!-- <i>\n}}\n"
    );
    let library = "#[path = \"<i>\\\"a'</script>.rs\"]\npub mod odd;\n\
                   #[test]\nfn prüft() { odd::größe(\"\"); panic!(\"</pre><i>\") }\n";
    let project = Project::new(&[("src/lib.rs", library), ("src/<i>\"a'</script>.rs", &source)]);
    let index = project.path("target/pathcov/html/index.html");
    project.pathcov(&["--html"]).exits(100).complains(index.to_str().unwrap());
    (project, index)
}

#[test]
#[ignore = "needs Chromium"]
fn a_browser_shows_markup_in_sources_and_test_names_as_text() {
    let (project, index) = marked_up();
    let script = r##"return [all("i").length, texts("#source code")[1], texts("#graph .decision text"),
        texts("[id^=test-] .title").sort()];"##;
    let seen = browse(&page(index.with_file_name("functions"), "gr-e"), "", script);
    let source = project.read("src/<i>\"a'</script>.rs");
    let line = source.lines().nth(4).unwrap();
    let tests = ["prüft", "src/<i>\"a'</script>.rs - odd::größe (line 1)"];
    assert_eq!(seen, json!([0, line, [MARKUP], tests]));
}

#[cfg(unix)]
#[test]
fn markup_in_sources_and_test_names_is_escaped() {
    let (_project, index) = marked_up();
    let failed = page(index.with_file_name("tests"), "pr-ft");
    let file = page(index.with_file_name("files"), "script");
    for page in [index.with_file_name("tests.html"), failed, file, index] {
        let text = fs::read_to_string(page).unwrap();
        assert!(text.contains("&lt;i&gt;") && !text.contains("<i>"), "{text}");
    }
}

#[test]
fn waivers_lower_bounds_and_unmeasured_functions_say_why() {
    let stored = fs::File::open(Project::measured("report").path("target/pathcov/run.pathcov")).unwrap();
    let mut run: Value = serde_json::from_reader(flate2::read::GzDecoder::new(stored)).unwrap();
    run["run"]["functions"][0]["lower_bound"] = json!("a trace was cut off");
    run["run"]["functions"][2]["function"]["flow"] = json!({ "Err": "it has no counters" });
    let project = Project::fixture("report");
    project.write("run.json", run.to_string());
    let json = project.json(&["report", "--run=run.json", "--ignore-run-fail"]);
    let id = function(&json, "share")["missing"][0]["id"].as_str().unwrap();
    project.pathcov(&["waive", id, "--run=run.json", "--reason=cabs seat <5"]).exits(0);
    project.pathcov(&["report", "--run=run.json", "--html", "--output-dir=site"]).exits(100);

    let text = |name| fs::read_to_string(page(project.path("site/functions"), name)).unwrap();
    assert!(text("fare").contains("Lower bound: </b>a trace was cut off"));
    assert!(text("sign").contains("Unmeasured: </b>it has no counters"));
    let file_page = fs::read_to_string(page(project.path("site/files"), "unused")).unwrap();
    assert_eq!(file_page.matches("line not-measured").count(), 3);
    assert!(
        text("share").contains(&format!("id=\"waiver-{id}\"")) && text("share").contains("cabs seat &lt;5")
    );
    assert!(
        links(&project.path("site/index.html")).iter().any(|link| link.ends_with(&format!("#waiver-{id}")))
    );
}

#[test]
fn stale_pages_go_and_other_files_stay() {
    let (site, _) = report(&[]);
    let (sign, fare) = (page(site.path("functions"), "sign"), page(site.path("functions"), "fare"));
    fs::copy(&sign, site.path("functions/kept.html")).unwrap();
    site.write("notes.html", "<!DOCTYPE html>mine");
    report_into(&site, &["--ignore-filename-regex", "unused"]).exits(0);
    assert!(!sign.exists() && fare.exists());
    assert_eq!(pages(site.path("files")).len(), 1);
    assert!(site.path("functions/kept.html").exists() && site.path("notes.html").exists());
}

#[test]
fn a_file_that_is_not_ours_is_not_overwritten() {
    let site = Project::empty();
    site.write("index.html", "my home page");
    report_into(&site, &[]).exits(2).complains("index.html is not part of an earlier report");
    assert_eq!(site.read("index.html"), "my home page");
    assert_eq!(fs::read_dir(&site.root).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn open_hands_the_overview_to_the_browser_and_only_warns_without_one() {
    let (project, site) = (Project::measured("report"), Project::empty());
    crate::cargo_world::write_script(
        &site,
        "browser",
        r#"printf %s "$1" > "$0.new" && mv "$0.new" "$0.opened""#,
    );
    let open = |browser| {
        let arguments = ["pathcov", "report", "--open", "--ignore-run-fail", "--output-dir"];
        Output::of(project.command(BINARY).args(arguments).arg(&site.root).env("BROWSER", site.path(browser)))
    };
    open("absent").exits(0).complains("cannot open a browser");
    open("browser").exits(0);
    let deadline = Instant::now() + Duration::from_secs(30);
    while !site.path("browser.opened").exists() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(20));
    }
    assert_eq!(Path::new(&site.read("browser.opened")), site.path("index.html"));
}
