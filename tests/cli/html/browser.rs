//! Runs scripts in the pages of a report, in headless Chromium.
//!
//! Each page is loaded into a frame, because a frame can be as narrow as a phone, which Chromium's window cannot. It also
//! lets one start of the browser serve many pages.

use crate::project::Output;
use serde_json::{Value, json};
use std::fs;
use std::path::Path;
use std::process::Command;

/// What a script may use besides the page.
const PRELUDE: &str = r##"
    const all = (selector) => [...document.querySelectorAll(selector)];
    const one = (selector) => document.querySelector(selector);
    const texts = (selector) => all(selector).map((element) => element.textContent);
    const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
    const follow = (link) => { link.click(); return new Promise((resolve) => setTimeout(resolve, 100)); };
    const type = (text) => { filter.value = text; filter.dispatchEvent(new Event("input")); };
    // Whether the start and the end of the element's first line can be seen, with nothing over them.
    const isInSight = (element) => {
        const { left, right, top, height } = element.getClientRects()[0] ?? {};
        const isAt = (x) => element.contains(document.elementFromPoint(x, top + Math.min(height / 2, 12)));
        return height > 0 && isAt(left + 3) && isAt(right - 3);
    };
    const copy = (first, last) => {
        getSelection().setBaseAndExtent(first, 0, last, last.childNodes.length);
        return getSelection().toString();
    };
    const highlights = () => ({
        lines: all("#source .line.lit").map((line) => Number(line.dataset.line)),
        outcomes: all("#source .outcome").filter((each) => each.checkVisibility())
            .map((each) => each.dataset.label),
        nodes: texts("#graph .node.lit text"),
        thick: all("#graph .edge").filter((edge) => getComputedStyle(edge.firstChild).strokeWidth === "3px")
            .map((edge) => edge.textContent).filter((label) => label),
    });
"##;

const DRIVER: &str = r#"
    addEventListener("load", async () => {
        const answers = [];
        for (const { url, width, height, scheme, script } of visits) {
            const frame = Object.assign(document.createElement("iframe"), { src: url, width, height });
            frame.style.colorScheme = scheme;
            await new Promise((resolve) => { frame.onload = resolve; document.body.append(frame); });
            await new Promise((resolve) => setTimeout(resolve, 100));
            try { answers.push(await frame.contentWindow.eval(script)); } catch (error) { answers.push(String(error)); }
            frame.remove();
        }
        const escape = (character) => "\\u" + character.charCodeAt(0).toString(16).padStart(4, "0");
        document.documentElement.textContent = JSON.stringify(answers).replace(/[<>&\xa0]/g, escape);
    });
"#;

#[derive(Clone, Copy, Debug)]
pub struct Screen {
    pub width: u32,
    pub height: u32,
    pub is_dark: bool,
}

pub const WIDE: Screen = Screen { width: 1400, height: 900, is_dark: false };
pub const NARROW: Screen = Screen { width: 800, height: 600, is_dark: false };
pub const PHONE: Screen = Screen { width: 375, height: 667, is_dark: false };

pub struct Visit<'a> {
    pub page: &'a Path,
    pub fragment: &'a str,
    pub screen: Screen,
    /// The body of an async JavaScript function.
    pub script: &'a str,
}

/// Runs a script in a page on a wide screen, and gives what it returns.
pub fn browse(page: &Path, fragment: &str, script: &str) -> Value {
    visit_all(&[Visit { page, fragment, screen: WIDE, script }]).remove(0)
}

/// Asserts that a script returns the same on screens of every size.
pub fn assert_on_each_screen(page: &Path, fragment: &str, script: &str, expected: Value) {
    let visits = [WIDE, NARROW, PHONE].map(|screen| Visit { page, fragment, screen, script });
    for (visit, seen) in visits.iter().zip(visit_all(&visits)) {
        assert_eq!(seen, expected, "on {:?}", visit.screen);
    }
}

/// Gives what the script of each visit returns, or the error that it throws.
pub fn visit_all(visits: &[Visit]) -> Vec<Value> {
    let visits = visits.iter().map(|Visit { page, fragment, screen, script }| {
        json!({
            "url": format!("file://{}#{fragment}", page.display()),
            "width": screen.width,
            "height": screen.height,
            "scheme": if screen.is_dark { "dark" } else { "light" },
            "script": format!("(async () => {{ {PRELUDE} {script} }})()"),
        })
    });
    let profile = tempfile::tempdir().unwrap();
    let driver = profile.path().join("driver.html");
    let script = format!("const visits = {}; {DRIVER}", Value::from_iter(visits));
    fs::write(driver.with_extension("js"), script).unwrap();
    fs::write(&driver, r#"<!DOCTYPE html><meta charset="utf-8"><script src="driver.js"></script><body>"#)
        .unwrap();

    let is_on_path = |name: &&str| Command::new(name).arg("--version").output().is_ok();
    let browser = ["chromium", "chromium-browser", "google-chrome"].into_iter().find(is_on_path);
    let is_root = Output::of(Command::new("id").arg("-u")).stdout.trim() == "0";
    let output = Output::of(
        Command::new(browser.expect("these tests need Chromium on the PATH"))
            .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
            .args(["--disable-background-networking", "--disable-component-update", "--dump-dom"])
            .args(["--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1500,1100", "--hide-scrollbars"])
            // The driver reaches into the frames, and the page is dumped only when its timers have run.
            .args(["--allow-file-access-from-files", "--virtual-time-budget=60000"])
            .env("TMPDIR", profile.path())
            .args(is_root.then_some("--no-sandbox"))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .arg(format!("file://{}", driver.display())),
    );
    let answers = output.stdout.rsplit_once("</html>").and_then(|(rest, _)| rest.rsplit_once('>'));
    serde_json::from_str(answers.unwrap_or_default().1)
        .unwrap_or_else(|error| panic!("{error} in:\n{}\n{}", output.stdout, output.stderr))
}
