//! The output of `plan`, `explain` and `graph`. A function or a graph file is first turned into a [`Chart`].

mod chart;
pub mod explanation;
pub mod json;
pub mod notices;
pub mod overview;
mod parts;
mod paths;
mod proofs;
pub mod skeleton;
pub mod text;

pub use chart::Chart;
pub use notices::Notice;

use anstyle::Style;

const HEADING: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();
