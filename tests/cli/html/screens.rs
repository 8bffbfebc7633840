//! Layout, scrolling, keys and copying, on wide and narrow screens and in both themes.

use super::browser::{NARROW, PHONE, Screen, Visit, WIDE, assert_on_each_screen, browse, visit_all};
use super::{page, site_of};
use crate::project::Project;
use serde_json::json;

/// Returns what is wrong with a page, and whether it is dark. The script must first set `mustBeInSight`.
const FIND_FAULTS: &str = r##"
    const faults = mustBeInSight.filter((selector) => !isInSight(one(selector)));
    for (const box of all("html, [data-view], #source .scrolls")) {
        if (box.scrollWidth > box.clientWidth) faults.push(`${box.localName} scrolls sideways`);
    }
    const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
    const luminance = (colours) => {
        canvas.clearRect(0, 0, 1, 1);
        for (canvas.fillStyle of colours) canvas.fillRect(0, 0, 1, 1);
        const [red, green, blue] = [...canvas.getImageData(0, 0, 1, 1).data].map((value) => (value / 255) ** 2.2);
        return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
    };
    const backgrounds = (element) =>
        element ? [...backgrounds(element.parentElement), getComputedStyle(element).backgroundColor] : [];
    for (const element of all(".line code, .line code span, .note, .note a, .badge, td, td a, .key")) {
        if (!element.textContent) continue;
        const [text, behind] = [[getComputedStyle(element).color], backgrounds(element)].map(luminance);
        if (Math.max(text / behind, behind / text) < 4) faults.push(`${element.outerHTML} is hard to read`);
    }
    const isDark = luminance(backgrounds(document.body)) < 0.2;
    if (one("#legend")) {
        scrollTo(0, 0);
        one("#legend summary").click();
        if (!isInSight(one("#legend dd")) || !/Span.*Rank/.test(one("#legend").textContent)) faults.push("the legend");
    }
    return { faults, isDark };
"##;

#[test]
#[ignore = "needs Chromium"]
fn each_page_shows_its_main_parts_on_every_screen_in_both_themes() {
    let site = site_of("html-lines", &[]);
    let main_columns = ["", ":nth-last-child(2)", ":last-child"].map(|cell| format!(".shown td{cell}"));
    let main_columns = json!(main_columns);
    let cases = [
        (site.path("index.html"), "view=functions", main_columns.clone()),
        (site.path("index.html"), "view=files", main_columns),
        (site.path("tests.html"), "", json!(["td", "td .badge", "#filter", "#theme"])),
        (page(site.path("files"), "src-lib"), "", json!(["#L1", "[data-key=j]", "[data-key=n]", ".figures"])),
        (
            page(site.path("functions"), "with_panics"),
            "",
            json!([".choice .title", "#source .line.lit:has(.taken)"]),
        ),
        (page(site.path("tests"), "runs_some"), "source", json!(["#source .line"])),
    ];
    let scripts =
        cases.each_ref().map(|(_, _, parts)| format!("const mustBeInSight = {parts}; {FIND_FAULTS}"));
    let mut visits = Vec::new();
    for ((page, fragment, _), script) in cases.iter().zip(&scripts) {
        for size in [WIDE, NARROW, PHONE] {
            visits.extend([false, true].map(|is_dark| Visit {
                page,
                fragment,
                screen: Screen { is_dark, ..size },
                script,
            }));
        }
    }
    for (Visit { page, fragment, screen, .. }, seen) in visits.iter().zip(visit_all(&visits)) {
        assert_eq!(
            seen,
            json!({ "faults": [], "isDark": screen.is_dark }),
            "{page:?}#{fragment} on {screen:?}"
        );
    }
}

#[test]
#[ignore = "needs Chromium"]
fn links_scroll_to_the_proofs_and_to_a_filtered_table() {
    let site = site_of("html-lines", &[]);
    let script = r##"
        const seen = { onLoad: isInSight(one("#proofs li")) };
        const untested = all(".shares a").find((link) => link.hash === "#state=untested");
        for (const time of ["first", "again"]) {
            scrollTo(0, 0);
            await follow(untested);
            seen[time] = all(".shown tbody a.name, .shown tbody .name").every(isInSight);
        }
        scrollTo(0, 0);
        await follow(one("[href='#proofs']"));
        return { ...seen, proofs: isInSight(one("#proofs li")), keptState: state.value };"##;
    let expected =
        json!({ "onLoad": true, "first": true, "again": true, "proofs": true, "keptState": "untested" });
    assert_on_each_screen(&site.path("index.html"), "proofs", script, expected);
}

#[test]
#[ignore = "needs Chromium"]
fn the_filter_reads_every_column_and_stays_when_the_tab_changes() {
    let site = site_of("report", &[]);
    let script = r##"
        const names = () => texts(".shown tbody td:first-child");
        const seen = ["lib.rs:16", "untested", "unused"].map((text) => { type(text); return names(); });
        await follow(one("[data-tab=files]"));
        seen.push(names(), filter.value);
        await follow(one(".shown .number a"));
        await follow(one("[data-tab=modules]"));
        return [...seen, names(), texts("#scope button")];"##;
    let (sign, module) = (["report::unused::sign"], ["report::unused"]);
    let expected =
        json!([["report::share"], sign, sign, ["src/unused.rs"], "unused", module, ["file src/unused.rs ✕"]]);
    assert_eq!(browse(&site.path("index.html"), "", script), expected);
    let script = r#"type("failed report"); return texts("tbody td:first-child");"#;
    assert_eq!(browse(&site.path("tests.html"), "", script), json!(["large_party"]));
}

#[test]
#[ignore = "needs Chromium"]
fn keys_step_through_a_files_gaps_and_its_code_that_did_not_run() {
    let site = site_of("html-lines", &[]);
    let script = r##"
        const step = (key) => {
            press(key);
            let place = one(".current");
            if (!isInSight(place) || location.hash !== `#${place.id}`) return `${place.id} is out of sight`;
            while (!place.matches(".line")) place = place.previousElementSibling;
            return place.textContent.replace(/\/\/=.*/, "").trim();
        };
        const seen = { first: step("j"), wrapsAround: [step("k"), step("j")] };
        seen.unrun = [..."nnnnnp"].map(step);
        seen.position = one("[data-stops=unrun] output").value;
        one("#L44").scrollIntoView();
        scrollBy(0, innerHeight / 3);
        seen.afterScrolling = step("j");
        one("#show-notes").click();
        return { ...seen, hidesNotes: !all(".note").some((note) => note.checkVisibility()) };"##;
    let (nested, short) = ("fn nested() -> u32 {", "let short = value.unwrap_or_else(|| nested() + 1);");
    let expected = json!({
        "unrun": ["if total > 5 && flag {", "total = 0;", nested, short, "|| {", short],
        "position": "5/12",
        "first": "if flag {",
        "wrapsAround": ["pub fn $name() -> u32 {", "if flag {"],
        "afterScrolling": "let number: u32 = text.parse()?;",
        "hidesNotes": true,
    });
    assert_on_each_screen(&page(site.path("files"), "src-lib"), "", script, expected);
}

#[test]
#[ignore = "needs Chromium"]
fn a_link_to_a_line_shows_it_and_copied_source_is_the_source() {
    let (source, site) = (Project::measured("html-lines").read("src/lib.rs"), site_of("html-lines", &[]));
    let copy_all = r##"copy(one("#source .line"), all("#source .line").at(-1))"##;
    let script = format!(r#"return [isInSight(one(".current")), one(".current").id, {copy_all}];"#);
    let expected = json!([true, "L70", source.trim_end()]);
    assert_on_each_screen(&page(site.path("files"), "src-lib"), "L70", &script, expected);

    let function =
        &source[source.find("pub fn one_sided").unwrap()..source.find("pub fn with_closures").unwrap()];
    let script = format!("return [highlights().outcomes.length > 0, {copy_all}];");
    assert_on_each_screen(
        &page(site.path("functions"), "one_sided"),
        "",
        &script,
        json!([true, function.trim_end()]),
    );
}
