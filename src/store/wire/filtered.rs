//! The saved form of the tests that filters left out.

use crate::model;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct FilteredSuite {
    package: String,
    binary: String,
    is_doctests: bool,
    left_out: LeftOut,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum LeftOut {
    Named(Vec<String>),
    Counted(usize),
    AllDoctests,
}

pub fn to_wire(filtered_out: &model::FilteredOut) -> Vec<FilteredSuite> {
    let mut suites = Vec::new();
    for (model::SuiteName { package, binary, is_doctests }, left_out) in filtered_out.0.clone() {
        let left_out = match left_out {
            model::LeftOutTests::Named(names) => LeftOut::Named(names),
            model::LeftOutTests::Counted(count) => LeftOut::Counted(count),
            model::LeftOutTests::AllDoctests => LeftOut::AllDoctests,
        };
        suites.push(FilteredSuite { package, binary, is_doctests, left_out });
    }
    suites
}

pub fn to_model(suites: Vec<FilteredSuite>) -> model::FilteredOut {
    let mut filtered_out = model::FilteredOut::default();
    for FilteredSuite { package, binary, is_doctests, left_out } in suites {
        let left_out = match left_out {
            LeftOut::Named(names) => model::LeftOutTests::Named(names),
            LeftOut::Counted(count) => model::LeftOutTests::Counted(count),
            LeftOut::AllDoctests => model::LeftOutTests::AllDoctests,
        };
        filtered_out.0.insert(model::SuiteName { package, binary, is_doctests }, left_out);
    }
    filtered_out
}
