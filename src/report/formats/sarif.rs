//! Writes SARIF 2.1.0, with a result for each finding, and a code flow for each missing path.

use super::Checkout;
use super::findings::{self, FindingKind, FindingLocation, SourceFinding};
use crate::model::Extent;
use crate::report::Report;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use std::io::{self, Write};
use xxhash_rust::xxh3::xxh3_64;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

// GitHub rejects a file with more than 25,000 results, or with more than 10,000 steps in one result. Below those limits
// it still shows only the numbers given here, so the rest are left out.
// <https://docs.github.com/en/enterprise-server@3.10/code-security/code-scanning/troubleshooting-sarif-uploads/results-exceed-limit>
const MAX_RESULTS: usize = 5000;
const MAX_STEPS: usize = 1000;

/// Returns a warning if some results are left out.
pub fn truncation_warning(report: &Report) -> Option<String> {
    let count = findings::count(report);
    if count <= MAX_RESULTS {
        return None;
    }
    Some(format!(
        "the SARIF report has only the {MAX_RESULTS} most important of {count} results, because GitHub shows no more; \
         use --json to get all of them"
    ))
}

pub fn write(report: &Report, checkout: &Checkout, out: &mut dyn Write) -> io::Result<()> {
    let mut results = Vec::new();
    // Findings with the same identity are numbered, so that each has a fingerprint of its own.
    let mut occurrences = FxHashMap::<String, usize>::default();
    for finding in findings::all(report).take(MAX_RESULTS) {
        let identity = format!("{} {}", rule_id(finding.kind), finding.identity);
        let hash = xxh3_64(identity.as_bytes());
        let occurrence = occurrences.entry(identity).or_default();
        *occurrence += 1;
        results.push(sarif_result(&finding, checkout, &format!("{hash:016x}:{occurrence}")));
    }
    let mut log = json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": env!("CARGO_PKG_NAME"),
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": Vec::from_iter(FindingKind::possible_in(report).into_iter().map(rule_descriptor)),
            } },
            "columnKind": "unicodeCodePoints",
            "results": results,
        }],
    });
    if let Some(warning) = truncation_warning(report) {
        let notification = json!({ "level": "warning", "message": message(&warning) });
        log["runs"][0]["invocations"] =
            json!([{ "executionSuccessful": true, "toolExecutionNotifications": [notification] }]);
    }
    serde_json::to_writer_pretty(&mut *out, &log)?;
    writeln!(out)
}

fn rule_id(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::MissedGate => "missed-gate",
        FindingKind::Suspect => "suspect",
        FindingKind::MissedMutant => "missed-mutant",
        FindingKind::MissingPath => "missing-path",
        FindingKind::Unmeasured => "unmeasured-function",
    }
}

fn rule_level(kind: FindingKind) -> &'static str {
    match kind {
        FindingKind::MissedGate => "error",
        FindingKind::Suspect | FindingKind::MissedMutant | FindingKind::MissingPath => "warning",
        FindingKind::Unmeasured => "note",
    }
}

fn rule_descriptor(kind: FindingKind) -> Value {
    let (description, help) = match kind {
        FindingKind::MissedGate => (
            "The run did not pass a gate that a flag or pathcov.toml sets.",
            "The message says why the gate was missed and what to do.",
        ),
        FindingKind::Suspect => (
            "A comparison of the paths of failed and passing tests points to these lines.",
            "Run `cargo pathcov triage` for the evidence.",
        ),
        FindingKind::MissedMutant => (
            "The tests run this code, and still pass when it has a small fault.",
            "Add the input or the assertion that is missing. If the fault does no harm, run \
             `cargo pathcov waive ID --reason TEXT`.",
        ),
        FindingKind::MissingPath => (
            "No combination of the paths that passing tests took gives this path through the function.",
            "Add a test that takes this path. If no test can, run `cargo pathcov waive ID --reason TEXT`.",
        ),
        FindingKind::Unmeasured => (
            "The decisions of this function cannot be observed, so nothing is known of its paths.",
            "Move the function's logic into a plain function, or set `accept-unmeasured` in pathcov.toml.",
        ),
    };
    json!({
        "id": rule_id(kind),
        "shortDescription": { "text": kind.title() },
        "fullDescription": { "text": description },
        "help": { "text": help },
        "defaultConfiguration": { "level": rule_level(kind) },
    })
}

fn sarif_result(finding: &SourceFinding, checkout: &Checkout, fingerprint: &str) -> Value {
    let uri = percent_encode(&checkout.in_repository(finding.file));
    let mut location = json!({ "physicalLocation": physical_location(&uri, finding.location) });
    if let Some(name) = finding.function {
        location["logicalLocations"] = json!([{ "fullyQualifiedName": name, "kind": "function" }]);
    }
    let mut result = json!({
        "ruleId": rule_id(finding.kind),
        "level": rule_level(finding.kind),
        "message": message(&finding.message),
        "locations": [location],
        // GitHub reads only `primaryLocationLineHash`. Without that key it hashes the source from the result's line on,
        // which would give two gaps on one line the same fingerprint.
        "partialFingerprints": { "pathcov/v1": fingerprint, "primaryLocationLineHash": fingerprint },
    });
    if !finding.steps.is_empty() {
        let steps = finding.steps.iter().take(MAX_STEPS).map(|step| {
            json!({
                "location": {
                    "physicalLocation": physical_location(&uri, FindingLocation::Text(step.outcome.at)),
                    "message": message(&step.outcome.text),
                },
                "nestingLevel": usize::from(step.is_in_iteration),
            })
        });
        result["codeFlows"] = json!([{ "threadFlows": [{ "locations": Vec::from_iter(steps) }] }]);
    }
    result
}

fn physical_location(uri: &str, location: FindingLocation) -> Value {
    let region = match location {
        FindingLocation::Lines(first, last) => json!({ "startLine": first, "endLine": last }),
        FindingLocation::Text(Extent { start, end }) => json!({
            "startLine": start.line,
            "startColumn": start.column,
            "endLine": end.line,
            "endColumn": end.column,
        }),
    };
    json!({ "artifactLocation": { "uri": uri, "uriBaseId": "%SRCROOT%" }, "region": region })
}

/// Makes a SARIF message. Braces mark placeholders and `[text](target)` is a link, so both are escaped.
fn message(text: &str) -> Value {
    let mut text = text.replace('{', "{{").replace('}', "}}");
    if text.contains("](") {
        text = text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]");
    }
    json!({ "text": text })
}

fn percent_encode(path: &str) -> String {
    let mut encoded = String::new();
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            encoded.push(char::from(byte));
        } else {
            encoded += &format!("%{byte:02X}");
        }
    }
    encoded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn source_text_makes_no_placeholder_and_no_link() {
        assert_eq!(message("`v[0] == S {0}`")["text"], "`v[0] == S {{0}}`");
        assert_eq!(message("`calls[i](1)`")["text"], r"`calls\[i\](1)`");
    }
}
