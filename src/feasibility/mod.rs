//! Proves which paths the code itself rules out. Whatever is not understood counts as possible.
//!
//! 1. `link` joins a function's MIR with its constants and its small callees.
//! 2. `values` names each value by a term. What remains is a graph whose branches test terms.
//! 3. `product` follows each branch with what is known so far. The result is an automaton over the flow's edges.
//! 4. `pieces` cuts the automaton's walks into paths and iterations. Their span contains all that a test can reach.
//!
//! `compilation` runs the first three steps when a run is made. The last step runs when a report needs it.

mod budget;
mod cache;
mod compilation;
mod link;
mod panics;
mod pieces;
mod product;
#[cfg(test)]
mod tests;
mod values;

pub use pieces::PieceGraph;
pub use product::union;

use crate::model::{ProverTally, WalkAutomaton};
use crate::source::Catalog;
use crate::threads;
use cache::WalksByFingerprint;
use itertools::Itertools;

#[derive(Default)]
pub struct ProverResults {
    /// For each function of the catalog, the walks that its code allows. It is `None` if no walk is ruled out.
    pub allowed_walks: Vec<Option<WalkAutomaton>>,
    pub tally: ProverTally,
}

/// What the compilations of one function allow. Compilations that share a graph may still do different things.
#[derive(Clone)]
enum AllowedWalks {
    /// Some compilation allows every walk, so nothing can be proved.
    All,
    /// The distinct automata of the compilations so far.
    AnyOf(Vec<WalkAutomaton>),
}

impl AllowedWalks {
    /// Adds what one more compilation allows. `None` stands for every walk.
    fn add(&mut self, walks: Option<&WalkAutomaton>) {
        let AllowedWalks::AnyOf(automata) = self else { return };
        match walks {
            None => *self = AllowedWalks::All,
            Some(walks) if automata.contains(walks) => {}
            Some(walks) => automata.push(walks.clone()),
        }
    }

    fn into_automaton(self) -> Option<WalkAutomaton> {
        let AllowedWalks::AnyOf(mut automata) = self else { return None };
        if automata.len() <= 1 {
            return automata.pop();
        }
        let (joined, _steps) = budget::within(budget::STEPS_PER_FUNCTION, || union(&automata)).ok()?;
        joined
    }
}

pub fn prove(catalog: &Catalog) -> ProverResults {
    let started = std::time::Instant::now();
    let mut by_function = vec![AllowedWalks::AnyOf(Vec::new()); catalog.functions.len()];
    let mut known_walks = WalksByFingerprint::default();
    let mut tally = ProverTally::default();

    // Test builds come second. By then most functions are known to have no proof, or their result can be reused.
    for is_test in [false, true] {
        let compilations =
            catalog.compilations.iter().filter(|compilation| compilation.is_test == is_test).collect_vec();
        let results = threads::map(&compilations, |compilation| {
            let may_have_proofs = |function: usize| !matches!(by_function[function], AllowedWalks::All);
            let bodies =
                compilation.bodies.iter().filter(|(function, _)| may_have_proofs(*function)).collect_vec();
            let proofs = compilation::prove_bodies(&catalog.functions, compilation, &bodies, &known_walks);
            (bodies, proofs)
        });
        for (bodies, proofs) in results {
            for ((function, _), walks) in bodies.into_iter().zip(proofs.walks_of_each_body()) {
                by_function[*function].add(walks);
            }
            known_walks.extend(proofs.walks);
            tally.add(proofs.tally);
        }
    }

    let mut allowed_walks = Vec::new();
    for (function, allowed) in catalog.functions.iter().zip(by_function) {
        allowed_walks
            .push(panics::catch_for_function(&function.name, &mut tally, |_| allowed.into_automaton()));
    }
    log::debug!("proofs took {:?}", started.elapsed());
    ProverResults { allowed_walks, tally }
}
