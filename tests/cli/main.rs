//! Drives the real binary on small projects.

mod cargo_world;
mod changed;
#[cfg(target_arch = "x86_64")]
mod confined;
mod credit;
mod docs;
mod exclusions;
mod explore;
mod faults;
mod field_reports;
mod filters;
mod formats;
mod gates;
mod graph;
#[cfg(target_arch = "x86_64")]
mod hooks;
mod html;
mod known_answers;
mod macros;
mod mutants;
mod planning;
mod project;
mod proofs;
mod regression;
mod reruns;
mod runners;
mod running;
mod self_check;
mod size;
mod stacks;
mod surroundings;
mod terminal;
mod triage;
