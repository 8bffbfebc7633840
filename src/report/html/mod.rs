//! The HTML report: static pages that need no server and no network.

mod choice;
mod choice_lists;
mod failure_message;
mod file_page;
mod findings;
mod function_page;
mod legend;
mod line_marks;
mod listing;
mod mutants;
mod overview;
mod page;
mod proofs;
mod reported_file;
mod required_code;
mod site;
mod syntax;
mod test_pages;
mod test_source;
mod uncounted_code;
mod widgets;

pub use site::{HtmlSite, SiteFile};
pub use test_source::find_test_sources;

/// The folders that contain a report's files, relative to the report's root.
pub const FOLDERS: [&str; 5] = ["", "assets", "files", "functions", "tests"];

impl HtmlSite<'_> {
    pub fn render(&self, file: SiteFile) -> String {
        let page = page::HtmlPage::new(self, file);
        let text = match file {
            SiteFile::Overview => overview::render(&page).0,
            SiteFile::Tests => test_pages::render_list(&page).0,
            SiteFile::Source(name) => file_page::render(&page, &self.source_files[name]).0,
            SiteFile::Function(coverage) => function_page::render(&page, coverage).0,
            SiteFile::Test(test) => test_pages::render_test(&page, test).0,
            SiteFile::Asset { text, .. } => text.to_owned(),
        };
        signature(&self.path(file)) + &text
    }
}

/// Returns the first line of a report's file, which marks the file as safe to overwrite or delete. The line
/// includes the file's path, so that a copy which the user saved under another name is left alone.
pub fn signature(path: &str) -> String {
    if path.ends_with(".html") {
        format!("<!DOCTYPE html><!-- cargo-pathcov {path} -->\n")
    } else {
        format!("/* cargo-pathcov {path} */\n")
    }
}
