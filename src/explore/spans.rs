//! Works out what the executions of an input would add to the span of the existing tests.

use crate::coverage::{FunctionCoverage, SpanMeasurement};
use crate::explanation::{describe_claim, describe_proof_reason};
use crate::model::{Function, FunctionId};
use crate::paths::{EdgeId, EdgeVector, Span};
use itertools::Itertools;
use std::collections::{BTreeMap, BTreeSet};

/// The paths and loop iterations that ran in each function.
pub type VectorsByFunction = BTreeMap<FunctionId, Vec<EdgeVector>>;

pub struct MeasuredFunctions<'a>(BTreeMap<FunctionId, (&'a Function, &'a SpanMeasurement<'a>)>);

/// A waiver or a proof. Each claims that some paths cannot run, and so lowers the function's target by one.
pub struct WaiverOrProof<'a> {
    pub function: FunctionId,
    pub is_proof: bool,
    pub id: &'a str,
    /// The claim is that every execution takes an even number of these edges.
    pub dependency: &'a EdgeVector,
    pub claim: String,
    pub reason: String,
}

/// The spans of some functions. Its methods ignore the executions of all other functions.
#[derive(Clone)]
pub struct FunctionSpans(BTreeMap<FunctionId, Span>);

impl<'a> MeasuredFunctions<'a> {
    pub fn new(functions: &'a [FunctionCoverage<'a>]) -> Self {
        let mut measured = BTreeMap::new();
        for coverage in functions {
            if let Ok(measure) = &coverage.measurement {
                measured.insert(coverage.id, (coverage.function(), measure));
            }
        }
        MeasuredFunctions(measured)
    }

    pub fn functions(&self) -> Vec<(FunctionId, &'a Function)> {
        self.0.iter().map(|(id, (function, _))| (*id, *function)).collect()
    }

    pub fn function(&self, id: FunctionId) -> &'a Function {
        self.0[&id].0
    }

    pub fn measure(&self, id: FunctionId) -> &'a SpanMeasurement<'a> {
        self.0[&id].1
    }

    /// Turns executions into vectors. An execution is dropped if it takes an edge that tests are not required to span.
    pub fn vectors(&self, executions: Vec<(FunctionId, Vec<EdgeId>)>) -> VectorsByFunction {
        let mut vectors = VectorsByFunction::new();
        for (id, edges) in executions {
            let Some((_, measure)) = self.0.get(&id) else { continue };
            let required =
                edges.iter().map(|edge| *measure.edge_ids.get(edge.index())?).collect::<Option<Vec<_>>>();
            let of_function = vectors.entry(id).or_default();
            if let Some(edges) = required {
                of_function.push(EdgeVector::from_edges(measure.flow.edges.len(), edges));
            }
        }
        vectors
    }

    /// Returns the waivers and proofs that these executions refute.
    pub fn contradicted(&self, vectors: &VectorsByFunction) -> Vec<WaiverOrProof<'a>> {
        let mut found = Vec::new();
        for (&function, ran) in vectors {
            let measure = self.measure(function);
            for proof in measure.proofs.iter().filter(|proof| breaks_rule(ran, &proof.rule_vector)) {
                found.push(WaiverOrProof {
                    function,
                    is_proof: true,
                    id: &proof.id,
                    dependency: &proof.rule_vector,
                    claim: describe_claim(&measure.flow, &proof.claim),
                    reason: describe_proof_reason(&measure.flow, &proof.reason),
                });
            }
            for waived in measure.waived.iter().filter(|waived| breaks_rule(ran, &waived.rule_vector)) {
                found.push(WaiverOrProof {
                    function,
                    is_proof: false,
                    id: &waived.id,
                    dependency: &waived.rule_vector,
                    claim: describe_claim(&measure.flow, &waived.claim),
                    reason: waived.reason.clone(),
                });
            }
        }
        found
    }

    pub fn empty_spans(&self) -> FunctionSpans {
        FunctionSpans(
            self.0.iter().map(|(id, (_, measure))| (*id, Span::new(measure.flow.edges.len()))).collect(),
        )
    }

    /// Returns what the existing tests span in each wanted function that has gaps.
    pub fn tested_spans(&self, is_wanted: impl Fn(FunctionId) -> bool) -> FunctionSpans {
        let mut spans = BTreeMap::new();
        for (&id, (_, measure)) in &self.0 {
            if is_wanted(id) && !measure.gaps.is_empty() {
                spans.insert(id, measure.span.clone());
            }
        }
        FunctionSpans(spans)
    }

    /// Returns the number of gaps that `spans` leave in each function. Functions without gaps are left out.
    pub fn open_gap_counts(&self, spans: &FunctionSpans) -> BTreeMap<FunctionId, usize> {
        let mut counts = BTreeMap::new();
        for (&id, span) in &spans.0 {
            let measure = self.measure(id);
            let target = measure.rank() + measure.gaps.len();
            if target > span.rank() {
                counts.insert(id, target - span.rank());
            }
        }
        counts
    }
}

fn breaks_rule(vectors: &[EdgeVector], parity_rule: &EdgeVector) -> bool {
    vectors.iter().any(|vector| vector.is_odd_on(parity_rule))
}

impl FunctionSpans {
    pub fn would_grow(&self, vectors: &VectorsByFunction) -> bool {
        vectors.iter().any(|(id, ran)| self.span_that_would_grow(*id, ran).is_some())
    }

    pub fn functions_that_would_grow(&self, vectors: &VectorsByFunction) -> BTreeSet<FunctionId> {
        let growing = vectors.iter().filter(|(id, ran)| self.span_that_would_grow(**id, ran).is_some());
        growing.map(|(id, _)| *id).collect()
    }

    /// Returns the spans of the wanted functions alone.
    pub fn filtered(mut self, is_wanted: impl Fn(FunctionId) -> bool) -> FunctionSpans {
        self.0.retain(|id, _| is_wanted(*id));
        self
    }

    fn span_that_would_grow(&self, id: FunctionId, vectors: &[EdgeVector]) -> Option<&Span> {
        self.0.get(&id).filter(|span| vectors.iter().any(|vector| !span.contains(vector)))
    }

    /// Returns by how much `vectors` would raise the sum of the ranks.
    pub fn gain(&self, vectors: &VectorsByFunction) -> usize {
        let mut gain = 0;
        for (id, ran) in vectors {
            if let Some(span) = self.span_that_would_grow(*id, ran) {
                let mut grown = span.clone();
                for vector in ran {
                    grown.insert(vector);
                }
                gain += grown.rank() - span.rank();
            }
        }
        gain
    }

    /// Adds `vectors` to the spans, and returns the ones that raised a rank.
    pub fn insert(&mut self, vectors: &VectorsByFunction) -> VectorsByFunction {
        let mut gained = VectorsByFunction::new();
        for (id, ran) in vectors {
            let Some(span) = self.0.get_mut(id) else { continue };
            for vector in ran {
                if span.insert(vector) {
                    gained.entry(*id).or_default().push(vector.clone());
                }
            }
        }
        gained
    }

    /// Returns these spans with all of `others` added, except for the one at the index `left_out`.
    pub fn with_all_but<'a>(
        &self,
        others: impl IntoIterator<Item = &'a VectorsByFunction>,
        left_out: usize,
    ) -> FunctionSpans {
        let mut spans = self.clone();
        for (index, other) in others.into_iter().enumerate() {
            if index != left_out {
                spans.insert(other);
            }
        }
        spans
    }

    /// Chooses a few candidates that together gain as much as all of them do.
    ///
    /// It repeatedly takes the candidate that gains the most, and then drops those that later choices made redundant.
    pub fn choose_covering<T>(
        &self,
        candidates: Vec<T>,
        vectors: impl Fn(&T) -> &VectorsByFunction,
    ) -> Vec<T> {
        // Of equal gains, `position_max_by_key` finds the last. The list is reversed so that the earliest candidate wins.
        let mut waiting = Vec::new();
        for candidate in candidates.into_iter().rev() {
            waiting.push((self.gain(vectors(&candidate)), candidate));
        }
        let mut spans = self.clone();
        let mut chosen = Vec::new();
        // A gain can only fall as the spans grow, so only the highest of the last known gains has to be checked again.
        while let Some(best) = waiting.iter().position_max_by_key(|(gain, _)| *gain) {
            let (known_gain, candidate) = &mut waiting[best];
            if *known_gain == 0 {
                break;
            }
            let gain = spans.gain(vectors(candidate));
            if gain == *known_gain {
                spans.insert(vectors(candidate));
                chosen.push(waiting.remove(best).1);
            } else {
                *known_gain = gain;
            }
        }

        for index in (0..chosen.len()).rev() {
            let own = vectors(&chosen[index]);
            let without_it = self.for_functions_in(own).with_all_but(chosen.iter().map(&vectors), index);
            if !without_it.would_grow(own) {
                chosen.remove(index);
            }
        }
        chosen
    }

    fn for_functions_in(&self, vectors: &VectorsByFunction) -> FunctionSpans {
        FunctionSpans(vectors.keys().filter_map(|id| Some((*id, self.0.get(id)?.clone()))).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EDGE_COUNT: usize = 6;

    fn empty_span() -> FunctionSpans {
        FunctionSpans(BTreeMap::from([(FunctionId(0), Span::new(EDGE_COUNT))]))
    }

    /// Returns one independent vector for each of `edges`.
    fn vectors(function: usize, edges: &[u32]) -> VectorsByFunction {
        let vectors = edges.iter().map(|edge| EdgeVector::from_edges(EDGE_COUNT, [EdgeId(*edge)]));
        VectorsByFunction::from([(FunctionId(function), vectors.collect())])
    }

    #[test]
    fn only_new_vectors_of_known_functions_are_a_gain() {
        let mut spans = empty_span();
        assert_eq!(spans.insert(&vectors(0, &[0, 0])), vectors(0, &[0]));
        assert_eq!(spans.gain(&vectors(0, &[0, 1, 1, 2])), 2);
        assert!(!spans.would_grow(&vectors(1, &[3])));
    }

    #[test]
    fn a_candidate_that_later_choices_cover_is_dropped() {
        let candidates = vec![vectors(0, &[0, 1, 2, 3]), vectors(0, &[0, 1, 4]), vectors(0, &[2, 3, 5])];
        assert_eq!(empty_span().choose_covering(candidates.clone(), |candidate| candidate), candidates[1..]);
    }
}
