//! Tests the tool on regions as newer compilers place them. Those regions are modelled from this compiler's output.
//!
//! Since <https://github.com/rust-lang/rust/pull/161517>, rustc marks the start of each expression and takes its
//! regions from those marks. `RESHAPED_CRATE=/path/to/lib.rs cargo test reshaped::` compares the graphs of
//! another crate that has no dependencies.

mod dump;
mod markers;
mod placement;
mod rewrite;

use super::compiler_faults::PROGRAM;
use super::tests::{build_sample, measure, toolchain, wrong_answers};
use crate::collect::Observer;
use crate::harness::CompilationUnit;
use crate::model::{Extent, Flow, Function};
use crate::paths::NodeId;
use crate::source::WorkspaceFolders;
use dump::MirDump;
use itertools::Itertools;
use markers::MarkedSource;
use placement::BlockMarking;
use rewrite::{Replacements, replace_in_coverage_map, replace_in_mir};
use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

/// Compiles a crate and returns the dump of each function. Also leaves the crate's MIR in the folder, as `plain.mir`.
fn dump_functions(root: &Path, crate_type: &str, folder: &Path) -> Vec<MirDump> {
    let folder_name = folder.display();
    compile(root, crate_type, folder, &[&format!("--emit=mir={folder_name}/plain.mir")]);
    let emit = format!("--emit=mir={folder_name}/unused");
    let dump_dir = format!("-Zdump-mir-dir={folder_name}");
    compile(
        root,
        crate_type,
        folder,
        &[&emit, &dump_dir, "-Zdump-mir=InstrumentCoverage", "-Zmir-include-spans=yes"],
    );

    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.to_string_lossy().ends_with(".after.mir"));
    paths.filter_map(|path| MirDump::parse(&fs::read_to_string(path).unwrap())).collect()
}

fn compile(root: &Path, crate_type: &str, folder: &Path, flags: &[&str]) {
    // The MIR is later read as that of a sample, so the crate gets a sample's name.
    let crate_name = sample_unit().crate_name.as_str();
    let mut rustc = Command::new(toolchain().compiler.tools.rustc());
    rustc.args(["--edition=2024", "--cap-lints=allow", "-Cinstrument-coverage"]);
    rustc.args(["--crate-name", crate_name, "--crate-type", crate_type]);
    rustc.arg("--out-dir").arg(folder);
    rustc.env("RUSTC_BOOTSTRAP", "1").args(flags).arg(root);
    assert!(rustc.status().unwrap().success());
}

/// Returns the unit of an empty sample, as a template for other units. Its files no longer exist.
fn sample_unit() -> &'static CompilationUnit {
    static UNIT: std::sync::OnceLock<CompilationUnit> = std::sync::OnceLock::new();
    UNIT.get_or_init(|| build_sample("fn main() {}").unit)
}

fn model_new_regions(dumps: &[MirDump], marking: BlockMarking) -> Replacements {
    let mut sources = HashMap::new();
    for file in dumps.iter().map(|dump| &dump.file).unique() {
        if let Ok(text) = fs::read_to_string(file) {
            sources.insert(file, MarkedSource::parse(text.into()));
        }
    }
    let mut replacements = Replacements::new();
    for dump in dumps {
        if let Some(source) = sources.get(&dump.file)
            && let Some(new_regions) = source.regions(dump, marking)
        {
            replacements.insert((dump.file.clone(), dump.regions.clone()), new_regions);
        }
    }
    replacements
}

#[test]
fn the_model_drops_bindings_methods_after_a_question_and_messages() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("lib.rs");
    let code = "pub fn f(v: Option<u8>) -> Option<u8> { let n = v?.pow(2); if n > 1 { panic!(\"{}\", n + 1) } \
                if let Some(m) = v { Some(m) } else { None } }";
    fs::write(&root, code).unwrap();
    let dumps = dump_functions(&root, "lib", folder.path());
    let text_of = |extent: Extent| &code[extent.start.column as usize - 1..extent.end.column as usize - 1];
    let region_texts = |marking| {
        let regions = model_new_regions(&dumps, marking).into_values().exactly_one().ok().unwrap();
        regions[1..].iter().map(|(extent, _)| text_of(*extent)).join("|")
    };
    assert_eq!(region_texts(BlockMarking::Unmarked), "v|?|2|n > 1|panic!|}|let Some(m) = v|Some(m)|None|}");
    assert!(region_texts(BlockMarking::Marked).ends_with("|let Some(m) = v|{ Some(m) }|{ None }|}"));
}

#[test]
fn the_self_check_passes_with_reshaped_mir_and_maps() {
    let sample = build_sample(PROGRAM);
    let mir_path = sample.unit.mir.as_ref().unwrap();
    let binary_path = sample.unit.binary.as_ref().unwrap();
    let old_mir = fs::read_to_string(mir_path).unwrap();
    let old_binary = fs::read(binary_path).unwrap();
    let dumps = dump_functions(&sample.unit.root_source, "bin", tempfile::tempdir().unwrap().path());
    for marking in [BlockMarking::Marked, BlockMarking::Unmarked] {
        // A block that had no region has no counter. A function that would need a region there is left as it is.
        let mut replacements = model_new_regions(&dumps, marking);
        replacements.retain(|(_, old), new| {
            new.iter().all(|(_, block)| old.iter().any(|(_, counted)| counted == block))
        });
        assert!(2 * replacements.len() > dumps.len(), "only {} functions are reshaped", replacements.len());

        let new_mir = replace_in_mir(&old_mir, &replacements);
        let mut new_binary = old_binary.clone();
        replace_in_coverage_map(&mut new_binary, &replacements);
        assert!(new_mir != old_mir && new_binary != old_binary);
        fs::write(mir_path, new_mir).unwrap();
        fs::write(binary_path, new_binary).unwrap();
        assert_eq!(wrong_answers(&measure(&sample, &sample.unit)), [""; 0], "{marking:?}");
    }
}

fn read_functions(unit: &CompilationUnit, mir: &Path) -> Vec<Function> {
    let project = WorkspaceFolders { root: unit.cwd.clone(), target_dir: mir.with_file_name("target") };
    let unit = CompilationUnit { mir: Some(mir.to_owned()), binary: None, ..unit.clone() };
    let run = Observer::new(&project, &[unit]).unwrap().finish();
    run.functions.into_iter().map(|observed| observed.function).collect()
}

/// Lists, for each outcome, the outcomes that can come next. This does not depend on how the graph is numbered.
fn outcome_sequences(flow: &Flow) -> Vec<String> {
    let mut sequences = Vec::new();
    for edge in &flow.edges {
        if let Some(outcome) = &edge.outcome {
            sequences.push(format!("{} > {}", outcome.key, next_outcomes(flow, edge.to).join(" ")));
        }
    }
    sequences.sort();
    sequences
}

/// Returns the sorted keys of the outcomes from this node up to and including the next decision.
fn next_outcomes(flow: &Flow, mut node: NodeId) -> Vec<&str> {
    let mut keys = Vec::new();
    // The limit on the steps ends the walk in an endless loop.
    for _ in 0..flow.nodes.len() {
        let leaving = flow.edges.iter().filter(|edge| edge.from == node).collect_vec();
        keys.extend(
            leaving.iter().filter_map(|edge| edge.outcome.as_deref()).map(|outcome| outcome.key.as_str()),
        );
        let [only_edge] = leaving[..] else { break };
        node = only_edge.to;
    }
    keys.sort();
    keys
}

fn summarize(functions: &[Function]) -> String {
    let flows = functions.iter().flat_map(|function| &function.flow).collect_vec();
    let unobservable = flows.iter().filter(|flow| flow.edges.iter().any(|edge| edge.unobservable)).count();
    format!(
        "{} of {} measured, {unobservable} with an outcome that no counter sees",
        flows.len(),
        functions.len()
    )
}

/// Says how a measured function's graph changed, or returns `None` if it did not.
fn describe_change(old: &Function, new: &Function) -> Option<String> {
    let old_sequences = outcome_sequences(old.flow.as_ref().ok()?);
    let new_sequences = match &new.flow {
        Ok(flow) => outcome_sequences(flow),
        Err(reason) => return Some(format!("is unmeasured: {reason}")),
    };
    if old_sequences == new_sequences {
        return None;
    }
    let lost = old_sequences.iter().filter(|sequence| !new_sequences.contains(sequence)).join("; ");
    let gained = new_sequences.iter().filter(|sequence| !old_sequences.contains(sequence)).join("; ");
    Some(format!("loses [{lost}] and gains [{gained}]"))
}

fn list_new_regions(function: &Function, replacements: &Replacements) -> String {
    let in_file = replacements.iter().filter(|((file, _), _)| file.ends_with(&function.file));
    let regions = in_file.flat_map(|(_, new)| new).filter(|(extent, _)| function.extent.encloses(*extent));
    regions.map(|(extent, block)| format!("{:?} {block}", <[u32; 4]>::from(*extent))).join(", ")
}

/// Describes each function of the crate whose graph changes with the new regions.
fn changed_graphs(root: &Path, crate_type: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let dumps = dump_functions(root, crate_type, folder.path());
    let plain_path = folder.path().join("plain.mir");
    let reshaped_path = folder.path().join("reshaped.mir");
    let cwd = root.parent().unwrap().to_owned();
    let unit = CompilationUnit { root_source: root.to_owned(), cwd, ..sample_unit().clone() };
    let plain_mir = fs::read_to_string(&plain_path).unwrap();
    let before = read_functions(&unit, &plain_path);
    assert!(before.iter().any(|function| function.flow.is_ok()));

    let mut changes = Vec::new();
    for marking in [BlockMarking::Marked, BlockMarking::Unmarked] {
        let replacements = model_new_regions(&dumps, marking);
        let reshaped_mir = replace_in_mir(&plain_mir, &replacements);
        assert!(2 * replacements.len() > dumps.len() && reshaped_mir != plain_mir);
        fs::write(&reshaped_path, reshaped_mir).unwrap();
        let after = read_functions(&unit, &reshaped_path);
        println!("{marking:?}: {} became {}", summarize(&before), summarize(&after));
        for (old, new) in before.iter().zip_eq(&after) {
            if let Some(change) = describe_change(old, new) {
                let regions = list_new_regions(old, &replacements);
                changes.push(format!("{marking:?}: {} {change}\n  {regions}", old.name));
            }
        }
    }
    changes
}

#[test]
fn each_graph_keeps_its_decisions_under_reshaped_regions() {
    let mut changes = Vec::new();
    if let Some(root) = std::env::var_os("RESHAPED_CRATE") {
        changes.extend(changed_graphs(&fs::canonicalize(root).unwrap(), "lib"));
    } else {
        let repository = Path::new(env!("CARGO_MANIFEST_DIR"));
        changes.extend(changed_graphs(&repository.join("fixtures/constructs/src/lib.rs"), "lib"));
        changes.extend(changed_graphs(&repository.join("src/self_check/program.rs"), "bin"));
    }
    assert!(changes.is_empty(), "{}", changes.join("\n"));
}
