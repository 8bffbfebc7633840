//! Checks a tester's own walks: finds their rank, and the parts in which they lack dimensions (section 7).

use std::collections::BTreeMap;
use std::fmt;

use super::parity_rules::parity_rules;
use super::{EdgeId, NodeId, PartId, Plan, Span, split};

#[derive(Clone, Debug)]
// RENAME: WalkAssessment
pub struct Assessment {
    /// The span of the walks' paths and iterations.
    pub span: Span,
    /// The positions of the walks that add nothing to those before them.
    pub dependent: Vec<usize>,
    pub short: Vec<Shortfall>,
}

/// A number of missing dimensions, and the smallest part that shows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortfall {
    pub part: PartId,
    pub by: usize,
}

/// A list of edges that is not a possible walk. The positions here count from 0, and those in messages from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WalkError {
    pub walk: usize,
    pub fault: WalkFault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WalkFault {
    /// The edge at this step does not leave `at`. For the first step, `at` is the begin.
    Broken { step: usize, at: NodeId },
    /// The walk stops before the end, which it could still reach.
    Unfinished { at: NodeId },
}

impl fmt::Display for WalkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let walk = self.walk + 1;
        match self.fault {
            WalkFault::Broken { step, at } => {
                write!(f, "step {} of walk {walk} does not leave node {}", step + 1, at.0)
            }
            WalkFault::Unfinished { at } => write!(f, "walk {walk} stops at node {}, before the end", at.0),
        }
    }
}

impl std::error::Error for WalkError {}

impl Plan {
    pub fn assess(&self, walks: &[Vec<EdgeId>]) -> Result<Assessment, WalkError> {
        let mut span = Span::new(self.graph().edge_count());
        let mut dependent = Vec::new();
        for (index, walk) in walks.iter().enumerate() {
            self.check(walk).map_err(|fault| WalkError { walk: index, fault })?;
            let rank = span.rank();
            let pieces = split(self.graph(), walk);
            span.insert(&self.survey.path_vector(&pieces.path));
            for iteration in &pieces.iterations {
                span.insert(&self.survey.vector(iteration));
            }
            dependent.extend((span.rank() == rank).then_some(index));
        }
        Ok(Assessment { short: self.shortfalls(&span), span, dependent })
    }

    /// Returns the parts in which `span` lacks dimensions. The amounts add up to the complexity minus the rank.
    pub(super) fn shortfalls(&self, span: &Span) -> Vec<Shortfall> {
        let mut short = BTreeMap::new();
        for rule in parity_rules(self.graph(), span) {
            let smallest = self.smallest_part(&rule.edges().collect::<Vec<_>>());
            let part = self.part(smallest);
            // If a part without decisions was never taken, the gap belongs to the decision around it.
            *short.entry(part.parent.filter(|_| part.is_straight()).unwrap_or(smallest)).or_default() += 1;
        }
        short.into_iter().map(|(part, by)| Shortfall { part, by }).collect()
    }

    fn check(&self, walk: &[EdgeId]) -> Result<(), WalkFault> {
        let graph = self.graph();
        let mut at = graph.begin();
        for (step, &edge) in walk.iter().enumerate() {
            if graph.outgoing(at).all(|leaving| leaving != edge) {
                return Err(WalkFault::Broken { step, at });
            }
            at = graph.target(edge);
        }
        if at != graph.end() && self.survey.to_end.reaches_end(at) {
            return Err(WalkFault::Unfinished { at });
        }
        Ok(())
    }
}
