//! Which paths the code itself rules out. All that is not understood counts as possible.
//!
//! 1. `link` joins a function's MIR with its constants and small callees.
//! 2. `values` names each value by a term, which leaves a graph whose branches test terms.
//! 3. `product` follows each branch with what is known so far. The result is an automaton over the flow's edges.
//! 4. `pieces` cuts the automaton's walks into paths and iterations. Their span holds all that a test can add.

mod cache;
mod link;
mod pieces;
mod product;
mod values;

pub use pieces::Pieces;
pub use product::union;

use crate::model::{Automaton, Flow};
use crate::source::{Catalog, Compilation, CompiledBody, Goal, Leg, MarkId};
use crate::{disk, threads};
use cache::{Findings, Known};
use itertools::Itertools;
use link::{Crates, Program};
use product::Bridge;
use typed_arena::Arena;

/// For each function, the walks that its code allows, unless they are all of them.
pub fn allowed_walks(catalog: &Catalog) -> Vec<Option<Automaton>> {
    let started = std::time::Instant::now();
    // Builds that share a graph may still differ in what they do.
    let mut builds: Vec<Option<Vec<Automaton>>> = vec![Some(Vec::new()); catalog.functions.len()];
    let mut known = Known::default();
    // Test builds come second, as the others leave little to ask of them.
    for is_test in [false, true] {
        let wave = catalog.compilations.iter().positions(|own| own.is_test == is_test).collect_vec();
        let found = threads::map(&wave, |&index| {
            let bodies = catalog.compilations[index].bodies.iter();
            let open = bodies.filter(|(function, _)| builds[*function].is_some()).collect_vec();
            let findings = of_compilation(catalog, index, &open, &known);
            (open, findings)
        });
        for (open, findings) in found {
            for ((function, _), walks) in open.into_iter().zip(findings.by_body()) {
                match (&mut builds[*function], walks) {
                    (Some(all), Some(walks)) => all.extend((!all.contains(walks)).then(|| walks.clone())),
                    (all, _) => *all = None,
                }
            }
            known.extend(findings.known);
        }
    }
    log::debug!("proofs took {:?}", started.elapsed());
    let join = |all: Vec<Automaton>| if all.len() > 1 { union(&all) } else { all.into_iter().next() };
    builds.into_iter().map(|all| join(all?)).collect()
}

fn of_compilation(
    catalog: &Catalog,
    index: usize,
    bodies: &[&(usize, CompiledBody)],
    known: &Known,
) -> Findings {
    // The MIR of a whole workspace would not fit in memory.
    let strings = Arena::new();
    let (compilation, crates) = (&catalog.compilations[index], Crates::new(&catalog.compilations, &strings));
    let library =
        |name: &str| crates.library(name).map(|index| Compilation::digest(&catalog.compilations[index]));
    let question =
        disk::digest_of((compilation.digest(), bodies.iter().map(|(_, body)| body.offset).collect_vec()));
    let old = Findings::beside(&compilation.mir);
    if old.answers(question, library) {
        return old;
    }
    log::debug!("looking for proofs in {}", compilation.mir.display());
    let mut new = Findings::to(question);
    for (function, body) in bodies {
        let flow =
            catalog.functions[*function].flow.as_ref().ok().filter(|flow| is_worth_reading(flow, body));
        let linked = flow.and_then(|flow| Some((flow, link(&crates, index, body)?)));
        let key = linked.map(|(flow, (name, program))| {
            let key = fingerprint(&program, body, flow);
            let remembered = || old.known.get(&key).or(known.get(&key)).cloned();
            new.known
                .entry(key)
                .or_insert_with(|| remembered().unwrap_or_else(|| walks(name, program, body, flow)));
            key
        });
        new.keys.push(key);
    }
    new.libraries = crates.asked_for().into_iter().map(|name| (library(&name), name)).collect();
    new.save(&compilation.mir);
    new
}

/// Where the counters cannot tell two ways apart, the legs do not say which edges a way takes.
fn is_worth_reading(flow: &Flow, body: &CompiledBody) -> bool {
    flow.edges.iter().any(|edge| edge.outcome.is_some())
        && !body.marks.is_empty()
        && !flow.edges.iter().any(|edge| edge.unobservable)
        && !legs(body).any(|(_, leg)| leg.is_doubtful)
}

/// Also gives the function's name.
fn link<'a>(crates: &'a Crates<'a>, index: usize, body: &CompiledBody) -> Option<(&'a str, Program<'a>)> {
    let home = crates.get(index);
    let definition = home.function_at(body.offset)?;
    let program = Program::of(crates, home, definition, body.safety);
    if program.is_none() {
        log::debug!("no proofs for {}: its MIR is not understood", definition.name);
    }
    Some((definition.name, program?))
}

fn walks(name: &str, mut program: Program, body: &CompiledBody, flow: &Flow) -> Option<Automaton> {
    let bridge = Bridge { marks: &body.marks, legs: &body.legs };
    let walks = values::conditions(&mut program)
        .and_then(|mut conditions| product::walks(&program, &mut conditions, &bridge));
    if walks.is_none() {
        log::debug!("no proofs for {name}: it is too large");
    }
    walks.filter(|walks| walks.fits(flow) && !walks.allows_all_of(flow))
}

/// Of all that the result rests on. It does not depend on lines.
fn fingerprint(program: &Program, body: &CompiledBody, flow: &Flow) -> u64 {
    let edges = flow.edges.iter().map(|edge| (edge.from, edge.to)).collect_vec();
    let legs = legs(body).map(|(goal, leg)| {
        (
            std::mem::discriminant(goal),
            if let Goal::Mark(mark) = goal { Some(mark) } else { None },
            &leg.edges,
        )
    });
    disk::digest_of((program, &body.marks, edges, legs.collect_vec()))
}

fn legs(body: &CompiledBody) -> impl Iterator<Item = (&Goal, &Leg)> {
    (0..body.legs.mark_count() as u32).flat_map(|mark| body.legs.from(MarkId(mark)).iter())
}
