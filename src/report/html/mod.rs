//! The HTML report: static pages that need no server and no network.

mod choice;
mod choice_lists;
mod findings;
mod function_page;
mod listing;
mod mutants;
mod overview;
mod page;
mod proofs;
mod site;
mod syntax;
mod test_pages;
mod widgets;

pub use site::{File, Site};

/// The folders that contain a report's files, relative to the report's root.
pub const FOLDERS: [&str; 4] = ["", "assets", "functions", "tests"];

impl Site<'_> {
    pub fn render(&self, file: File) -> String {
        let page = page::HtmlPage::new(self, file);
        let text = match file {
            File::Overview => overview::render(&page).0,
            File::Tests => test_pages::render_list(&page).0,
            File::Function(coverage) => function_page::render(&page, coverage).0,
            File::Test(test) => test_pages::render_test(&page, test).0,
            File::Asset { text, .. } => text.to_owned(),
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
