//! Suggests what the user meant by an unknown key in `pathcov.toml`.

use crate::gate::kind::GateKind;

struct TableKeys {
    /// Where the keys go, in the words of the suggestion.
    location: &'static str,
    keys: &'static [&'static str],
}

const TABLES: [TableKeys; 7] = [
    TableKeys {
        location: "at the top",
        keys: &["format", "gate", "scope", "exclude", "require", "run", "waiver"],
    },
    TableKeys {
        location: "under [gate]",
        keys: &[
            GateKind::RequireFullSpan.name(),
            GateKind::FailUnderPaths.name(),
            GateKind::FailUnderMutants.name(),
            GateKind::MaxComplexity.name(),
            "accept-unmeasured",
            GateKind::Baseline.name(),
            "diff-scope",
        ],
    },
    TableKeys { location: "under [exclude]", keys: &["packages", "files", "functions", "filename-regex"] },
    TableKeys {
        location: "under [require]",
        keys: &["panic-arms", "error-paths", "opaque-macros", "proofs"],
    },
    TableKeys { location: "under [run]", keys: &["retries", "flaky-result"] },
    TableKeys { location: "under [[scope]]", keys: &["packages", "files", "functions"] },
    TableKeys {
        location: "under [[waiver]]",
        keys: &["id", "function", "file", "cfg", "claim", "reason", "never", "even", "mutant"],
    },
];

/// Returns the most similar known key, with its table if that is not the table of the unknown key.
///
/// `expected_keys` is the part of serde's message that lists, in backticks, the keys of the unknown key's table.
pub fn suggest_key(unknown: &str, expected_keys: &str) -> String {
    /// Lets a key of the same table win over a key of another table that is only a little more similar.
    const SAME_TABLE_BONUS: f64 = 0.5;

    let unknown = unknown.to_lowercase().replace('_', "-");
    let mut best_score = f64::NEG_INFINITY;
    let mut best_suggestion = String::new();
    for table in &TABLES {
        for key in table.keys {
            let mut score =
                strsim::sorensen_dice(&unknown, key) + strsim::normalized_damerau_levenshtein(&unknown, key);
            let mut suggestion = format!("`{key}`");
            if expected_keys.contains(&suggestion) {
                score += SAME_TABLE_BONUS;
            } else {
                suggestion = format!("{suggestion} {}", table.location);
            }
            if score > best_score {
                best_score = score;
                best_suggestion = suggestion;
            }
        }
    }
    best_suggestion
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_of_another_table_is_suggested_with_that_table() {
        assert_eq!(suggest_key("Retrys", "expected `retries` or `flaky-result`"), "`retries`");
        assert_eq!(suggest_key("max_complexity", "expected `format`"), "`max-complexity` under [gate]");
    }
}
