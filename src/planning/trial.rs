//! The changes that the user can try on a plan: rejecting base paths, or giving paths of their own.

use super::PathNotation;
use crate::paths::{Assessment, EdgeId, PartId, Route, Substitution, Vector, split};
use anyhow::{Context, Result, ensure};
use itertools::Itertools;

#[derive(Default)]
// RENAME: PlanTrial
pub enum Trial {
    #[default]
    None,
    Rejection {
        rejected: Vec<Route>,
        substitution: Substitution,
    },
    OwnPaths {
        walks: Vec<Vec<EdgeId>>,
        assessment: Assessment,
        /// The base paths that `walks` need in order to span every path.
        missing: Vec<Route>,
    },
}

impl Trial {
    /// Each of `paths` is the number of a base path, or a line of edge names.
    pub fn reject(notation: &PathNotation, paths: &[String]) -> Result<Trial> {
        let mut rejected = Vec::new();
        for path in paths {
            rejected.extend(parse_routes(notation, path).with_context(|| format!("cannot reject `{path}`"))?);
        }
        let rejected = rejected.into_iter().unique_by(|route| route.vector.clone()).collect_vec();
        Ok(Trial::Rejection { substitution: notation.plan.substitute(&rejected), rejected })
    }

    pub fn assess(notation: &PathNotation, walks: Vec<Vec<EdgeId>>) -> Result<Trial> {
        let assessment = notation.plan.assess(&walks)?;
        Ok(Trial::OwnPaths { missing: notation.plan.complete(&assessment.span), walks, assessment })
    }

    /// Returns the paths to test, each with its number. Substitutes are numbered after the last base path.
    pub fn paths<'a>(&'a self, notation: &PathNotation<'a>) -> Vec<(usize, &'a Route)> {
        let base = (1..).zip(&notation.plan.base);
        match self {
            Trial::None => base.collect(),
            Trial::Rejection { rejected, substitution } => {
                let kept =
                    base.filter(|(_, route)| rejected.iter().all(|other| other.vector != route.vector));
                kept.chain((notation.plan.base.len() + 1..).zip(&substitution.substitutes)).collect()
            }
            Trial::OwnPaths { missing, .. } => base.filter(|(_, route)| missing.contains(route)).collect(),
        }
    }
}

/// Parses a path that the user rejects. A walk with iterations stands for those iterations, just as the base
/// path of a loop does.
fn parse_routes(notation: &PathNotation, path: &str) -> Result<Vec<Route>> {
    let plan = notation.plan;
    if let Ok(number) = path.trim().parse::<usize>() {
        let count = plan.base.len();
        ensure!(
            (1..=count).contains(&number),
            "the base paths are 1 to {count}; to reject a substitute, give the names of its edges"
        );
        return Ok(vec![plan.base[number - 1].clone()]);
    }
    let walk = notation.read_walk(path)?;
    if let Some(route) = plan.base.iter().find(|route| route.walk == walk) {
        return Ok(vec![route.clone()]);
    }
    let edge_count = plan.graph().edge_count();
    let iterations = split(plan.graph(), &walk).iterations;
    if iterations.is_empty() {
        let vector = Vector::of(edge_count, walk.iter().copied());
        return Ok(vec![Route { walk, iteration: None, vector, part: PartId::WHOLE }]);
    }
    let mut routes = Vec::new();
    for edges in &iterations {
        let start = walk.windows(edges.len().max(1)).position(|window| window == &edges[..]);
        routes.push(Route {
            walk: walk.clone(),
            iteration: start.map(|start| start..start + edges.len()),
            vector: Vector::of(edge_count, edges.iter().copied()),
            part: PartId::WHOLE,
        });
    }
    Ok(routes)
}
