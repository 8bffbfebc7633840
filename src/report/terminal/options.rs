//! The flags of the terminal report.

#[derive(clap::Args)]
#[group(skip)]
pub struct TerminalOptions {
    /// Show every function and every gap, however many there are
    #[arg(long)]
    pub show_all: bool,
    /// Show a table with a row for each file
    #[arg(long)]
    pub show_files: bool,
}
