//! The tool against regions as newer compilers place them, made from what this one emits.
//!
//! Since <https://github.com/rust-lang/rust/pull/161517>, rustc marks the start of each expression and takes its
//! regions from those marks. `RESHAPED_CRATE=/path/to/lib.rs cargo test reshaped::` compares the graphs of
//! another crate that has no dependencies.

mod dump;
mod markers;
mod placement;
mod rewrite;

use super::answers;
use super::doubts::PROGRAM;
use super::tests::{build_sample, measure, toolchain};
use crate::collect::Observer;
use crate::harness::Unit;
use crate::model::{Flow, Function};
use crate::source::Project;
use dump::Dump;
use itertools::Itertools;
use markers::Source;
use placement::Blocks;
use rewrite::Replacements;
use std::collections::HashMap;
use std::fs;
use std::iter::successors;
use std::path::Path;
use std::process::Command;

/// Compiles a crate, and leaves its MIR in the folder as `plain.mir`.
fn dumps(root: &Path, kind: &str, folder: &Path) -> Vec<Dump> {
    let compile = |flags: &[&str]| {
        let mut rustc = Command::new(toolchain().compiler.tools.rustc());
        rustc.args([
            "--edition=2024",
            "--cap-lints=allow",
            "--crate-name=probe",
            "-Cinstrument-coverage",
            "--crate-type",
            kind,
        ]);
        rustc.arg("--out-dir").arg(folder);
        assert!(rustc.env("RUSTC_BOOTSTRAP", "1").args(flags).arg(root).status().unwrap().success());
    };
    let folder_name = folder.display();
    compile(&[&format!("--emit=mir={folder_name}/plain.mir")]);
    let [emit, dump] = [format!("--emit=mir={folder_name}/unused"), format!("-Zdump-mir-dir={folder_name}")];
    compile(&[&emit, &dump, "-Zdump-mir=InstrumentCoverage", "-Zmir-include-spans=yes"]);
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.filter(|path| path.to_string_lossy().ends_with(".after.mir"));
    paths.filter_map(|path| Dump::parse(&fs::read_to_string(path).unwrap())).collect()
}

fn replacements(dumps: &[Dump], blocks: Blocks) -> Replacements {
    let files = dumps.iter().map(|dump| &dump.file).unique();
    let sources: HashMap<_, _> =
        files.filter_map(|file| Some((file, Source::parse(fs::read_to_string(file).ok()?.into())))).collect();
    let replacement = |dump: &Dump| {
        Some(((dump.file.clone(), dump.regions.clone()), sources.get(&dump.file)?.regions(dump, blocks)?))
    };
    dumps.iter().filter_map(replacement).collect()
}

#[test]
fn the_model_drops_bindings_methods_after_a_question_and_messages() {
    let folder = tempfile::tempdir().unwrap();
    let (root, code) = (
        folder.path().join("lib.rs"),
        "pub fn f(v: Option<u8>) -> Option<u8> { let n = v?.pow(2); if n > 1 { panic!(\"{}\", n + 1) } \
         if let Some(m) = v { Some(m) } else { None } }",
    );
    fs::write(&root, code).unwrap();
    let dumps = dumps(&root, "lib", folder.path());
    let texts = |blocks| {
        let regions = replacements(&dumps, blocks).into_values().exactly_one().ok().unwrap();
        let text = |extent: crate::model::Extent| {
            &code[extent.start.column as usize - 1..extent.end.column as usize - 1]
        };
        regions[1..].iter().map(|(extent, _)| text(*extent)).join("|")
    };
    assert_eq!(texts(Blocks::Unmarked), "v|?|2|n > 1|panic!|}|let Some(m) = v|Some(m)|None|}");
    assert!(texts(Blocks::Marked).ends_with("|let Some(m) = v|{ Some(m) }|{ None }|}"));
}

#[test]
fn the_self_check_passes_with_reshaped_mir_and_maps() {
    let sample = build_sample(PROGRAM);
    let (mir, binary) = (sample.unit.mir.as_ref().unwrap(), sample.unit.binary.as_ref().unwrap());
    let (old_mir, old_binary) = (fs::read_to_string(mir).unwrap(), fs::read(binary).unwrap());
    let dumps = dumps(&sample.unit.root_source, "bin", tempfile::tempdir().unwrap().path());
    for blocks in [Blocks::Marked, Blocks::Unmarked] {
        // Nothing counted a block that had no region, so a function that needs one stays as it is.
        let mut replacements = replacements(&dumps, blocks);
        replacements.retain(|(_, old), new| {
            new.iter().all(|(_, block)| old.iter().any(|(_, counted)| counted == block))
        });
        assert!(2 * replacements.len() > dumps.len(), "only {} functions are reshaped", replacements.len());
        let (new_mir, mut new_binary) = (rewrite::mir(&old_mir, &replacements), old_binary.clone());
        rewrite::map(&mut new_binary, &replacements);
        assert!(new_mir != old_mir && new_binary != old_binary);
        fs::write(mir, new_mir).unwrap();
        fs::write(binary, new_binary).unwrap();
        let run = measure(&sample, &sample.unit);
        let wrong = answers::stated_in(PROGRAM).into_iter().filter_map(|answer| answer.check(&run).err());
        assert_eq!(wrong.map(|wrong| wrong.to_string()).collect_vec(), [""; 0], "{blocks:?}");
    }
}

fn functions(unit: &Unit, mir: &Path) -> Vec<Function> {
    let project = Project { root: unit.cwd.clone(), target_dir: mir.with_file_name("target") };
    let unit = Unit { mir: Some(mir.to_owned()), binary: None, ..unit.clone() };
    let run = Observer::new(&project, &[unit]).unwrap().finish();
    run.functions.into_iter().map(|observed| observed.function).collect()
}

/// For each outcome, those that can come next. This is the same however the graph is numbered.
fn decisions(flow: &Flow) -> Vec<String> {
    let leaving = |node| flow.edges.iter().filter(move |edge| edge.from == node);
    let next = |node| {
        let straight = successors(Some(node), |node| Some(leaving(*node).exactly_one().ok()?.to));
        let outcomes = straight.take(flow.nodes.len()).flat_map(leaving).flat_map(|edge| &edge.outcome);
        outcomes.map(|outcome| &outcome.key).sorted().join(" ")
    };
    let told = flow.edges.iter().filter_map(|edge| Some((edge.outcome.as_deref()?, edge.to)));
    told.map(|(outcome, to)| format!("{} > {}", outcome.key, next(to))).sorted().collect()
}

fn census(functions: &[Function]) -> String {
    let flows = functions.iter().flat_map(|function| &function.flow).collect_vec();
    let blind = flows.iter().filter(|flow| flow.edges.iter().any(|edge| edge.unobservable)).count();
    format!("{} of {} measured, {blind} with an outcome that no counter sees", flows.len(), functions.len())
}

fn changed_graphs(root: &Path, kind: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let dumps = dumps(root, kind, folder.path());
    let (plain, reshaped) = (folder.path().join("plain.mir"), folder.path().join("reshaped.mir"));
    let (root_source, cwd) = (root.to_owned(), root.parent().unwrap().to_owned());
    let unit = Unit { root_source, cwd, ..build_sample("fn main() {}").unit };
    let (before, mut faults) = (functions(&unit, &plain), Vec::new());
    assert!(before.iter().any(|function| function.flow.is_ok()));
    for blocks in [Blocks::Marked, Blocks::Unmarked] {
        let (text, replacements) = (fs::read_to_string(&plain).unwrap(), replacements(&dumps, blocks));
        fs::write(&reshaped, rewrite::mir(&text, &replacements)).unwrap();
        assert!(2 * replacements.len() > dumps.len() && fs::read_to_string(&reshaped).unwrap() != text);
        let after = functions(&unit, &reshaped);
        println!("{blocks:?}: {} became {}", census(&before), census(&after));
        for (old, new) in before.iter().zip_eq(after) {
            let fault = match (old.flow.as_ref().map(decisions), new.flow.as_ref().map(decisions)) {
                (Ok(_), Err(reason)) => format!("is unmeasured: {reason}"),
                (Ok(old), Ok(new)) if old != new => {
                    let only = |one: &[String], other: &[String]| {
                        one.iter().filter(|own| !other.contains(own)).join("; ")
                    };
                    format!("loses [{}] and gains [{}]", only(&old, &new), only(&new, &old))
                }
                _ => continue,
            };
            let own = replacements.iter().filter(|((file, _), _)| file.ends_with(&old.file));
            let regions = own.flat_map(|(_, new)| new).filter(|(region, _)| old.extent.encloses(*region));
            let regions =
                regions.map(|(region, block)| format!("{:?} {block}", <[u32; 4]>::from(*region))).join(", ");
            faults.push(format!("{blocks:?}: {} {fault}\n  {regions}", old.name));
        }
    }
    faults
}

#[test]
fn each_graph_keeps_its_decisions_under_reshaped_regions() {
    let here = Path::new(env!("CARGO_MANIFEST_DIR"));
    let faults = match std::env::var_os("RESHAPED_CRATE") {
        Some(root) => changed_graphs(&fs::canonicalize(root).unwrap(), "lib"),
        None => [("fixtures/constructs/src/lib.rs", "lib"), ("src/self_check/program.rs", "bin")]
            .iter()
            .flat_map(|(root, kind)| changed_graphs(&here.join(root), kind))
            .collect(),
    };
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
