//! The output of `plan`, `explain` and `graph`. A function or a graph file is first turned into a [`PlanChart`].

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

pub use chart::PlanChart;
pub use notices::FlawNotice;

use anstyle::Style;

const HEADING: Style = Style::new().bold();
const FAINT: Style = Style::new().dimmed();
