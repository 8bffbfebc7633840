//! Which paths the code itself rules out. All that is not understood counts as possible.
//!
//! 1. `link` joins a function's MIR with its constants and small callees.
//! 2. `values` names each value by a term, which leaves a graph whose branches test terms.
//! 3. `product` follows each branch with what is known so far. The result is an automaton over the flow's edges.
//! 4. `pieces` cuts the automaton's walks into paths and iterations. Their span holds all that a test can add.

mod budget;
mod cache;
mod link;
mod pieces;
mod product;
mod values;

pub use pieces::Pieces;
pub use product::union;

use crate::model::{Automaton, Flow, ProverTally};
use crate::source::{Catalog, CompiledBody, Goal, Leg, MarkId};
use crate::{disk, threads};
use cache::{Findings, Known};
use itertools::Itertools;
use link::{Crate, Program, Refusal};
use product::Bridge;
use std::cell::OnceCell;
use typed_arena::Arena;

/// The budget for one body. Linking is not in it: that has limits of its own, and shares its work between functions.
const STEPS_FOR_A_FUNCTION: usize = 20_000_000;
const STEPS_FOR_A_BLOCK: usize = 500;

#[derive(Default)]
pub struct Proofs {
    /// For each function, the walks that its code allows, unless they are all of them.
    pub allowed_walks: Vec<Option<Automaton>>,
    pub tally: ProverTally,
}

pub fn prove(catalog: &Catalog) -> Proofs {
    let started = std::time::Instant::now();
    // Builds that share a graph may still differ in what they do.
    let mut builds: Vec<Option<Vec<Automaton>>> = vec![Some(Vec::new()); catalog.functions.len()];
    let (mut known, mut tally) = (Known::default(), ProverTally::default());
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
            tally.add(findings.tally);
        }
    }
    let mut allowed_walks = Vec::new();
    for (function, all) in catalog.functions.iter().zip(builds) {
        allowed_walks.push(contained(&function.name, &mut tally, |_| join_builds(all?)));
    }
    log::debug!("proofs took {:?}", started.elapsed());
    Proofs { allowed_walks, tally }
}

/// Does the prover's work on one function. A panic costs that function its proofs, and nothing else.
fn contained<T>(
    function: &str,
    tally: &mut ProverTally,
    work: impl FnOnce(&mut ProverTally) -> Option<T>,
) -> Option<T> {
    match threads::contain_panic(|| work(tally)) {
        Ok(result) => result,
        Err(panicked) => {
            tally.panics.push((function.to_owned(), panicked.to_string()));
            None
        }
    }
}

fn join_builds(mut builds: Vec<Automaton>) -> Option<Automaton> {
    if builds.len() <= 1 {
        return builds.pop();
    }
    let (joined, _steps) = budget::within(STEPS_FOR_A_FUNCTION, || union(&builds)).ok()?;
    joined
}

fn of_compilation(
    catalog: &Catalog,
    index: usize,
    bodies: &[&(usize, CompiledBody)],
    known: &Known,
) -> Findings {
    let compilation = &catalog.compilations[index];
    let question =
        disk::digest_of((compilation.digest(), bodies.iter().map(|(_, body)| body.offset).collect_vec()));
    let old = Findings::beside(&compilation.mir);
    if old.answers(question) {
        return old;
    }
    log::debug!("looking for proofs in {}", compilation.mir.display());
    let mut new = Findings::to(question);
    // The MIR of a whole workspace would not fit in memory, so each crate's is read only while it is needed.
    let (strings, home) = (Arena::new(), OnceCell::new());
    for (function, body) in bodies {
        let function = &catalog.functions[*function];
        let key = contained(&function.name, &mut new.tally, |tally| {
            let flow = function.flow.as_ref().ok().filter(|flow| is_worth_reading(flow, body))?;
            tally.bodies += 1;
            let home = home.get_or_init(|| Crate::read(compilation, &strings));
            let definition = home.function_at(body.offset).ok_or(Refusal::NotUnderstood);
            let program = match definition.and_then(|definition| Program::of(home, definition)) {
                Ok(program) => program,
                Err(Refusal::Declined) => {
                    log::debug!("no proofs for {}: its MIR leaves too much open", function.name);
                    return None;
                }
                Err(Refusal::NotUnderstood) => {
                    log::debug!("no proofs for {}: its MIR is not understood", function.name);
                    tally.not_understood += 1;
                    return None;
                }
            };
            let key = fingerprint(&program, body, flow);
            new.known.entry(key).or_insert_with(|| match old.known.get(&key).or(known.get(&key)) {
                Some(remembered) => remembered.clone(),
                None => walks(&function.name, program, body, flow),
            });
            Some(key)
        });
        new.keys.push(key);
    }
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

fn walks(name: &str, mut program: Program, body: &CompiledBody, flow: &Flow) -> Option<Automaton> {
    let bridge = Bridge { marks: &body.marks, legs: &body.legs };
    let steps = STEPS_FOR_A_FUNCTION + STEPS_FOR_A_BLOCK * program.code.blocks.len();
    let walks = budget::within(steps, || {
        let mut conditions = values::conditions(&mut program)?;
        product::walks(&program, &mut conditions, &bridge)
    });
    let Ok((Some(walks), steps_taken)) = walks else {
        log::debug!("no proofs for {name}: it is too large");
        return None;
    };
    log::debug!("{name} took the prover {steps_taken} steps");
    Some(walks).filter(|walks| walks.fits(flow) && !walks.allows_all_of(flow))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_costs_one_function_its_result_and_is_noted() {
        let mut tally = ProverTally::default();
        let results = ["first", "odd", "last"].map(|name| {
            contained(name, &mut tally, |_| budget::within(9, || assert_ne!(name, "odd", "a bug")).ok())
        });
        assert_eq!(results, [Some(((), 0)), None, Some(((), 0))]);
        let [(name, message)] = &tally.panics[..] else { panic!("{tally:?}") };
        assert!(name == "odd" && message.contains("a bug"), "{tally:?}");
    }
}
