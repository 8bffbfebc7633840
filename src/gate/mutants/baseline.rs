//! The `[mutants]` table of a baseline, which lists the mutants that each function's tests did not catch.

use super::assessed::{AssessedMutant, MutantAssessment};
use crate::gate::kind::GateKind;
use crate::gate::miss::{GateMiss, MissReason};
use crate::model::Run;
use crate::runs::{are_sibling_closures, may_have_had_key};
use itertools::Itertools;
use serde::Deserialize;
use std::collections::{BTreeMap, BTreeSet};
use toml_edit::{Array, Table, value};

/// The ids of the open mutants, by function key. An unreached mutant is listed too: a new test that reaches it
/// without catching it must not fail the gate.
#[derive(Deserialize)]
pub struct MutantBaseline(BTreeMap<String, Vec<String>>);

impl MutantBaseline {
    pub fn render(assessment: &MutantAssessment) -> Table {
        let open = assessment.mutants.iter().filter(|mutant| mutant.is_open());
        let mut table = Table::new();
        for (key, mutants) in open.into_group_map_by(|mutant| &mutant.function.key) {
            table[key] = value(Array::from_iter(mutants.iter().map(|mutant| &mutant.id).sorted()));
        }
        table.sort_values();
        table
    }

    /// Returns a miss for each function that got worse. `is_whole` says that `mutants` has all the mutants of each of
    /// its functions. Only then can they be compared by number, which lets a renamed variable pass.
    pub(super) fn regressions(
        &self,
        run: &Run,
        mutants: &[&AssessedMutant],
        is_whole: bool,
    ) -> Vec<GateMiss> {
        let current_keys: BTreeSet<&String> = run.functions.iter().map(|each| &each.function.key).collect();
        let mut vacant_entries = self.0.iter().filter(|(key, _)| !current_keys.contains(key)).collect_vec();
        let open = mutants.iter().copied().filter(|mutant| mutant.is_open()).collect_vec();

        let mut misses = Vec::new();
        for own in open.chunk_by(|one, next| one.mutant.function == next.mutant.function) {
            let function = own[0].function;
            let mut listed = self.0.get(&function.key);
            if listed.is_none()
                && let Some(index) =
                    vacant_entries.iter().position(|(key, _)| may_have_had_key(function, key))
            {
                // The function has moved. Each entry can excuse only one function.
                listed = Some(vacant_entries.remove(index).1);
            }
            let listed = listed.map_or(&[][..], Vec::as_slice);
            let is_listed = |mutant: &AssessedMutant| {
                let full_id = mutant.mutant.full_id();
                listed.iter().any(|id| full_id.starts_with(id))
            };
            let unlisted = own.iter().copied().filter(|mutant| !is_listed(mutant)).collect_vec();
            let are_no_more = own.len() <= listed.len() || self.allows_sibling_closures(&function.key, &open);
            if unlisted.is_empty() || (is_whole && are_no_more) {
                continue;
            }
            let reason =
                MissReason::MutantsNotInBaseline { function: function.key.clone(), count: unlisted.len() };
            misses.push(GateMiss::about_mutants(GateKind::Baseline, reason, &unlisted));
        }
        misses
    }

    /// A new closure renumbers the later ones, which changes their keys and the ids of their mutants. So the closures
    /// of one function are also counted together.
    fn allows_sibling_closures(&self, key: &str, open: &[&AssessedMutant]) -> bool {
        let entries = self.0.iter().filter(|(other, _)| are_sibling_closures(key, other));
        let listed_count: usize = entries.map(|(_, ids)| ids.len()).sum();
        let open_count = open.iter().filter(|mutant| are_sibling_closures(key, &mutant.function.key)).count();
        (1..=listed_count).contains(&open_count)
    }
}
