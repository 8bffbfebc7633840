//! The arithmetic of the search: what some executions would add to what the tests span.

use crate::coverage::{Coverage, Measure};
use crate::explanation::{describe_claim, describe_proof_reason};
use crate::model::{Function, FunctionId};
use crate::paths::{EdgeId, Span, Vector};
use itertools::Itertools;
use std::collections::BTreeMap;

/// Paths and iterations, by function.
pub type Vectors = BTreeMap<FunctionId, Vec<Vector>>;

/// The measured functions.
pub struct Subjects<'a>(BTreeMap<FunctionId, (&'a Function, &'a Measure<'a>)>);

/// A waiver or a proof, which takes a dimension off a function's target.
pub struct Excuse<'a> {
    pub function: FunctionId,
    pub is_proof: bool,
    pub id: &'a str,
    pub dependency: &'a Vector,
    pub claim: String,
    pub reason: String,
}

/// A span for each of some functions. It pays no heed to the others.
#[derive(Clone)]
pub struct Spans(BTreeMap<FunctionId, Span>);

impl<'a> Subjects<'a> {
    pub fn of(functions: &'a [Coverage<'a>]) -> Self {
        let measured = |coverage: &'a Coverage| {
            Some((coverage.id, (coverage.function(), coverage.measure.as_ref().ok()?)))
        };
        Subjects(functions.iter().filter_map(measured).collect())
    }

    pub fn functions(&self) -> Vec<(FunctionId, &'a Function)> {
        self.0.iter().map(|(id, (function, _))| (*id, *function)).collect()
    }

    pub fn function(&self, id: FunctionId) -> &'a Function {
        self.0[&id].0
    }

    pub fn measure(&self, id: FunctionId) -> &'a Measure<'a> {
        self.0[&id].1
    }

    /// An execution that takes an edge which tests need not span earns nothing.
    pub fn vectors(&self, executions: Vec<(FunctionId, Vec<EdgeId>)>) -> Vectors {
        let mut vectors = Vectors::new();
        for (id, edges) in executions {
            let Some((_, measure)) = self.0.get(&id) else { continue };
            let required =
                edges.iter().map(|edge| *measure.edge_ids.get(edge.index())?).collect::<Option<Vec<_>>>();
            vectors
                .entry(id)
                .or_default()
                .extend(required.map(|edges| Vector::of(measure.flow.edges.len(), edges)));
        }
        vectors
    }

    /// The waivers and proofs that these executions refute.
    pub fn contradicted(&self, vectors: &Vectors) -> Vec<Excuse<'a>> {
        let mut found = Vec::new();
        for (&function, ran) in vectors {
            let measure = self.measure(function);
            let is_refuted = |rule: &Vector| ran.iter().any(|one| one.is_odd_on(rule));
            for proof in measure.proofs.iter().filter(|proof| is_refuted(&proof.dependency)) {
                found.push(Excuse {
                    function,
                    is_proof: true,
                    id: &proof.id,
                    dependency: &proof.dependency,
                    claim: describe_claim(&measure.flow, &proof.claim),
                    reason: describe_proof_reason(&measure.flow, &proof.reason),
                });
            }
            for waived in measure.waived.iter().filter(|waived| is_refuted(&waived.dependency)) {
                found.push(Excuse {
                    function,
                    is_proof: false,
                    id: &waived.id,
                    dependency: &waived.dependency,
                    claim: describe_claim(&measure.flow, &waived.claim),
                    reason: waived.reason.clone(),
                });
            }
        }
        found
    }

    pub fn nothing_spanned(&self) -> Spans {
        Spans(self.0.iter().map(|(id, (_, measure))| (*id, Span::new(measure.flow.edges.len()))).collect())
    }

    /// What the tests span of the wanted functions that have gaps.
    pub fn tested(&self, is_wanted: impl Fn(FunctionId) -> bool) -> Spans {
        let open = self.0.iter().filter(|(id, (_, measure))| is_wanted(**id) && !measure.gaps.is_empty());
        Spans(open.map(|(id, (_, measure))| (*id, measure.span.clone())).collect())
    }

    /// How many gaps each function still has.
    pub fn open(&self, spans: &Spans) -> BTreeMap<FunctionId, usize> {
        let open = |(id, span): (&FunctionId, &Span)| {
            let measure = self.measure(*id);
            (*id, (measure.gaps.len() + measure.rank()).saturating_sub(span.rank()))
        };
        spans.0.iter().map(open).filter(|(_, count)| *count > 0).collect()
    }
}

impl Spans {
    pub fn would_grow(&self, vectors: &Vectors) -> bool {
        let is_new = |(id, ran): (_, &Vec<Vector>)| {
            self.0.get(id).is_some_and(|span| ran.iter().any(|one| !span.contains(one)))
        };
        vectors.iter().any(is_new)
    }

    /// By how much these would raise the rank.
    pub fn gain(&self, vectors: &Vectors) -> usize {
        let gain = |(id, ran): (_, &Vec<Vector>)| {
            let mut span = self.0.get(id).filter(|span| ran.iter().any(|one| !span.contains(one)))?.clone();
            Some(ran.iter().filter(|one| span.insert(one)).count())
        };
        vectors.iter().filter_map(gain).sum()
    }

    /// Returns those that raised the rank.
    pub fn insert(&mut self, vectors: &Vectors) -> Vectors {
        let new = |(id, ran): (&FunctionId, &Vec<Vector>)| {
            let span = self.0.get_mut(id)?;
            Some((*id, ran.iter().filter(|one| span.insert(one)).cloned().collect_vec()))
                .filter(|(_, new)| !new.is_empty())
        };
        vectors.iter().filter_map(new).collect()
    }

    /// With all of `others` but one.
    pub fn with_all_but<'a>(&self, others: impl IntoIterator<Item = &'a Vectors>, left_out: usize) -> Spans {
        let mut spans = self.clone();
        others
            .into_iter()
            .enumerate()
            .filter(|(index, _)| *index != left_out)
            .for_each(|(_, other)| drop(spans.insert(other)));
        spans
    }

    /// Few of the candidates that together gain what all of them do, each the one that gains the most, in order.
    pub fn cover<T>(&self, candidates: Vec<T>, vectors: impl Fn(&T) -> &Vectors) -> Vec<T> {
        let (mut spans, mut chosen) = (self.clone(), Vec::new());
        // A gain only falls, so a candidate whose last known gain is not the highest need not be looked at.
        let mut waiting =
            candidates.into_iter().rev().map(|one| (self.gain(vectors(&one)), one)).collect_vec();
        while let Some(best) =
            waiting.iter().position_max_by_key(|(gain, _)| *gain).filter(|best| waiting[*best].0 > 0)
        {
            let gain = spans.gain(vectors(&waiting[best].1));
            if std::mem::replace(&mut waiting[best].0, gain) == gain {
                spans.insert(vectors(chosen.push_mut(waiting.remove(best).1)));
            }
        }
        for index in (0..chosen.len()).rev() {
            let own = vectors(&chosen[index]);
            if !self.only(own).with_all_but(chosen.iter().map(&vectors), index).would_grow(own) {
                chosen.remove(index);
            }
        }
        chosen
    }

    fn only(&self, vectors: &Vectors) -> Spans {
        Spans(vectors.keys().filter_map(|id| Some((*id, self.0.get(id)?.clone()))).collect())
    }
}
