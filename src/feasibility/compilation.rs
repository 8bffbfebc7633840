//! Finds the allowed walks of the functions in one compilation, and reuses cached results where it can.

use super::cache::{CompilationProofs, WalksByFingerprint};
use super::link::{CrateDefinitions, LinkFailure, LinkedBody};
use super::{budget, panics, product, values};
use crate::disk;
use crate::model::{Flow, Function, ProverTally, WalkAutomaton};
use crate::source::{Compilation, CompiledBody, Leg, LegGoal, MarkId};
use itertools::Itertools;
use std::cell::OnceCell;
use std::mem;
use typed_arena::Arena;

/// Proves `bodies`, each of which comes with its index in `functions`. `known_walks` has other compilations' results.
pub fn prove_bodies(
    functions: &[Function],
    compilation: &Compilation,
    bodies: &[&(usize, CompiledBody)],
    known_walks: &WalksByFingerprint,
) -> CompilationProofs {
    let offsets = bodies.iter().map(|(_, body)| body.offset).collect_vec();
    let input_digest = disk::digest_of((compilation.digest(), offsets));
    let cached = CompilationProofs::load(&compilation.mir);
    if cached.is_for(input_digest) {
        return cached;
    }

    log::debug!("looking for proofs in {}", compilation.mir.display());
    let strings = Arena::new();
    let prover = CompilationProver {
        compilation,
        strings: &strings,
        definitions: OnceCell::new(),
        earlier_results: [&cached.walks, known_walks],
    };
    let mut proofs = CompilationProofs::new(input_digest);
    for (function, body) in bodies {
        let function = &functions[*function];
        let fingerprint = panics::catch_for_function(&function.name, &mut proofs.tally, |tally| {
            prover.prove_body(function, body, tally, &mut proofs.walks)
        });
        proofs.fingerprints.push(fingerprint);
    }
    proofs.save(&compilation.mir);
    proofs
}

struct CompilationProver<'a> {
    compilation: &'a Compilation,
    /// Owns the text that `definitions` borrows.
    strings: &'a Arena<String>,
    /// The MIR of a whole workspace would not fit in memory, so each crate's MIR is loaded only while it is needed.
    definitions: OnceCell<CrateDefinitions<'a>>,
    earlier_results: [&'a WalksByFingerprint; 2],
}

impl CompilationProver<'_> {
    /// Adds the result for one body to `results`, and returns the body's fingerprint. Returns `None` if the body is
    /// not analyzed.
    fn prove_body(
        &self,
        function: &Function,
        body: &CompiledBody,
        tally: &mut ProverTally,
        results: &mut WalksByFingerprint,
    ) -> Option<u64> {
        let flow = function.flow.as_ref().ok()?;
        if !can_have_proofs(flow, body) {
            return None;
        }
        tally.bodies += 1;
        let definitions =
            self.definitions.get_or_init(|| CrateDefinitions::read(self.compilation, self.strings));
        let linked = match LinkedBody::link(definitions, body.offset) {
            Ok(linked) => linked,
            Err(LinkFailure::Declined) => {
                log::debug!("no proofs for {}: its MIR is ambiguous or has too many blocks", function.name);
                return None;
            }
            Err(LinkFailure::NotUnderstood) => {
                log::debug!("no proofs for {}: its MIR is not understood", function.name);
                tally.not_understood += 1;
                return None;
            }
        };
        let fingerprint = fingerprint(&linked, body, flow);
        results.entry(fingerprint).or_insert_with(|| {
            match self.earlier_results.iter().find_map(|earlier| earlier.get(&fingerprint)) {
                Some(walks) => walks.clone(),
                None => find_allowed_walks(&function.name, linked, body, flow),
            }
        });
        Some(fingerprint)
    }
}

/// Returns whether the function has a decision, and each walk through its MIR maps to one walk of its flow.
///
/// Where the counters cannot tell two walks apart, the legs do not say which edges a walk takes.
fn can_have_proofs(flow: &Flow, body: &CompiledBody) -> bool {
    flow.edges.iter().any(|edge| edge.outcome.is_some())
        && !body.marks.is_empty()
        && !flow.edges.iter().any(|edge| edge.unobservable)
        && !legs(body).any(|(_, leg)| leg.is_doubtful)
}

/// Returns the walks that the code allows, or `None` if no walk is ruled out.
fn find_allowed_walks(
    name: &str,
    mut linked: LinkedBody,
    body: &CompiledBody,
    flow: &Flow,
) -> Option<WalkAutomaton> {
    let max_steps = budget::STEPS_PER_FUNCTION + budget::STEPS_PER_BLOCK * linked.body.blocks.len();
    let result = budget::within(max_steps, || {
        let mut conditions = values::condition_graph(&mut linked)?;
        product::allowed_walks(&linked.body, &mut conditions, body)
    });
    let Ok((Some(walks), steps_taken)) = result else {
        log::debug!("no proofs for {name}: it is too large");
        return None;
    };
    log::debug!("{name} took the prover {steps_taken} steps");
    if walks.fits(flow) && !walks.allows_all_of(flow) { Some(walks) } else { None }
}

/// Returns a digest of everything that a body's result depends on. Line numbers are not part of it.
fn fingerprint(linked: &LinkedBody, body: &CompiledBody, flow: &Flow) -> u64 {
    let edges = flow.edges.iter().map(|edge| (edge.from, edge.to)).collect_vec();
    let mut hashed_legs = Vec::new();
    for (goal, leg) in legs(body) {
        // The name in `Goal::Diverge` does not affect the result.
        let mark = if let LegGoal::Mark(mark) = goal { Some(mark) } else { None };
        hashed_legs.push((mem::discriminant(goal), mark, &leg.edges));
    }
    disk::digest_of((linked, &body.marks, edges, hashed_legs))
}

fn legs(body: &CompiledBody) -> impl Iterator<Item = (&LegGoal, &Leg)> {
    (0..body.legs.mark_count() as u32).flat_map(|mark| body.legs.starting_at(MarkId(mark)).iter())
}
