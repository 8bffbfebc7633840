//! The frame around every page, and links from one page to another.

use super::widgets::rust_path;
use super::{File, Site};
use crate::model::{Function, FunctionId, Run, TestId};
use maud::{Markup, html};

pub struct HtmlPage<'a> {
    pub site: &'a Site<'a>,
    pub run: &'a Run,
    file: File<'a>,
    /// The relative URL of the report's root folder, as seen from this page.
    root: &'static str,
}

impl<'a> HtmlPage<'a> {
    pub fn new(site: &'a Site<'a>, file: File<'a>) -> Self {
        let root = if site.path(file).contains('/') { "../" } else { "" };
        HtmlPage { site, run: site.report.run, file, root }
    }

    /// Wraps `content` in a complete HTML document with the navigation bar.
    pub fn frame(&self, title: &str, content: Markup) -> Markup {
        let is_function = matches!(self.file, File::Function(_));
        html! {
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · " (self.site.name) " · pathcov" }
                    link rel="icon" href="data:,";
                    link rel="stylesheet" href=(self.asset_url("report.css"));
                    @if is_function {
                        link rel="stylesheet" href=(self.asset_url("graph.css"));
                        link rel="stylesheet" href=(self.asset_url("function.css"));
                    }
                    script src=(self.asset_url("theme.js")) {}
                    script defer src=(self.asset_url(if is_function { "paths.js" } else { "tables.js" })) {}
                }
                body.function[is_function] {
                    header.bar {
                        a.brand href=(self.url(File::Overview)) { b { "pathcov" } " " (self.site.name) }
                        nav aria-label="Report" {
                            (self.navigation_link(File::Overview, "Overview", matches!(self.file, File::Overview)))
                            (self.navigation_link(File::Tests, "Tests", matches!(self.file, File::Tests)))
                        }
                        button #theme type="button" { "◐ Theme" }
                    }
                    main { (content) }
                }
            }
        }
    }

    fn navigation_link(&self, file: File, text: &str, is_current: bool) -> Markup {
        let aria_current = if is_current { Some("page") } else { None };
        html! { a href=(self.url(file)) aria-current=[aria_current] { (text) } }
    }

    fn asset_url(&self, name: &str) -> String {
        format!("{}assets/{name}", self.root)
    }

    pub fn url(&self, file: File) -> String {
        format!("{}{}", self.root, self.site.path(file))
    }

    /// Returns the URL of the overview with only the functions in `name`. `scope` says whether that is a
    /// `crate`, a `module` or a `file`.
    pub fn scope_url(&self, scope: &str, name: &str) -> String {
        format!("{}#{scope}={}", self.url(File::Overview), percent_encode(name))
    }

    /// Links to a function's page, on which `choice_id` is then selected. An excluded function has no page,
    /// so `text` is returned without a link.
    pub fn function_link(&self, id: FunctionId, choice_id: Option<&str>, text: Markup) -> Markup {
        let Some(stem) = self.site.function_stems.get(&id) else { return text };
        let fragment = choice_id.map(|choice_id| format!("#{choice_id}")).unwrap_or_default();
        html! { a href={ (self.root) "functions/" (stem) ".html" (fragment) } { (text) } }
    }

    pub fn named_function_link(&self, id: FunctionId, choice_id: Option<&str>) -> Markup {
        self.function_link(id, choice_id, function_name(&self.run.function(id).function))
    }

    pub fn test_link(&self, id: TestId) -> Markup {
        html! { a href=(self.url(File::Test(id))) { (rust_path(&self.run.test(id).name)) } }
    }

    /// Returns the id of the choice that stands for this test on every function's page.
    pub fn test_choice_id(&self, id: TestId) -> String {
        format!("test-{}", self.site.test_stems[id.0])
    }
}

fn percent_encode(text: &str) -> String {
    let mut encoded = String::new();
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() || b"_-./:".contains(&byte) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("%{byte:02X}");
        }
    }
    encoded
}

/// Renders a function's path with the module dimmed, so that the function's own name stands out.
pub fn function_name(function: &Function) -> Markup {
    let own_name = function.name.strip_prefix(&function.module).and_then(|rest| rest.strip_prefix("::"));
    html! {
        span.name {
            @if own_name.is_some() { span.dim { (function.module) "::" } wbr; }
            (own_name.unwrap_or(&function.name))
            @if let Some(variant) = &function.variant { span.dim { " (" (variant) ")" } }
        }
    }
}
