//! The frame around every page, and links from one page to another.

use super::widgets::rust_path;
use super::{HtmlSite, SiteFile};
use crate::model::{Function, FunctionId, Run, TestId};
use maud::{Markup, html};

pub struct HtmlPage<'a> {
    pub site: &'a HtmlSite<'a>,
    pub run: &'a Run,
    file: SiteFile<'a>,
    /// The relative URL of the report's root folder, as seen from this page.
    root: &'static str,
}

impl<'a> HtmlPage<'a> {
    pub fn new(site: &'a HtmlSite<'a>, file: SiteFile<'a>) -> Self {
        let root = if site.path(file).contains('/') { "../" } else { "" };
        HtmlPage { site, run: site.report.run, file, root }
    }

    /// Wraps `content` in a complete HTML document with the navigation bar.
    pub fn frame(&self, title: &str, content: Markup) -> Markup {
        let (body_class, styles, script): (_, &[&str], _) = match self.file {
            SiteFile::Function(_) => {
                (Some("function"), &["listing.css", "graph.css", "function.css"], "paths.js")
            }
            SiteFile::Source(_) => (Some("file"), &["listing.css", "file.css"], "file.js"),
            SiteFile::Test(_) => (None, &["listing.css"], "tables.js"),
            _ => (None, &[], "tables.js"),
        };
        html! {
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · " (self.site.name) " · pathcov" }
                    link rel="icon" href="data:,";
                    link rel="stylesheet" href=(self.asset_url("report.css"));
                    @for style in styles { link rel="stylesheet" href=(self.asset_url(style)); }
                    script src=(self.asset_url("theme.js")) {}
                    script defer src=(self.asset_url(script)) {}
                }
                body class=[body_class] {
                    header.bar {
                        a.brand href=(self.url(SiteFile::Overview)) { b { "pathcov" } " " (self.site.name) }
                        nav aria-label="Report" {
                            (self.navigation_link(SiteFile::Overview, "Overview", matches!(self.file, SiteFile::Overview)))
                            a href={ (self.url(SiteFile::Overview)) "#view=files" } { "Files" }
                            (self.navigation_link(SiteFile::Tests, "Tests", matches!(self.file, SiteFile::Tests)))
                        }
                        button #theme type="button" { "◐ Theme" }
                    }
                    main { (content) }
                }
            }
        }
    }

    fn navigation_link(&self, file: SiteFile, text: &str, is_current: bool) -> Markup {
        let aria_current = if is_current { Some("page") } else { None };
        html! { a href=(self.url(file)) aria-current=[aria_current] { (text) } }
    }

    fn asset_url(&self, name: &str) -> String {
        format!("{}assets/{name}", self.root)
    }

    pub fn url(&self, file: SiteFile) -> String {
        format!("{}{}", self.root, self.site.path(file))
    }

    /// Returns the URL of the overview with only the functions in `name`. `scope` says whether that is a
    /// `crate`, a `module` or a `file`.
    pub fn scope_url(&self, scope: &str, name: &str) -> String {
        format!("{}#{scope}={}", self.url(SiteFile::Overview), percent_encode(name))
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
        html! { a href=(self.url(SiteFile::Test(id))) { (rust_path(&self.run.test(id).name)) } }
    }

    /// Links to a test's source on its page. If the source was not found, links to the top of that page.
    pub fn test_source_link(&self, id: TestId) -> Markup {
        let Some(source) = &self.site.test_sources[id.0] else { return self.test_link(id) };
        html! {
            a href={ (self.url(SiteFile::Test(id))) "#source" } title={ (source.file.name) ":" (source.lines.start()) } {
                (rust_path(&self.run.test(id).name))
            }
        }
    }

    /// Renders `file:line`, as a link to that line if the file has a page.
    pub fn line_link(&self, file: &str, line: u32) -> Markup {
        html! {
            @if self.site.source_files.contains_key(file) {
                a href={ (self.url(SiteFile::Source(file))) "#L" (line) } { (file) ":" (line) }
            } @else {
                (file) ":" (line)
            }
        }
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
