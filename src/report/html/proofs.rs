//! The paths that are proved impossible, and proofs that turned out false.

use super::page::Page;
use super::widgets::prose;
use crate::coverage::Coverage;
use crate::explanation::{describe_claim, describe_proof_reason};
use crate::wording::counted;
use maud::{Markup, html};

/// Folded, since nothing in it needs doing.
pub fn all(page: &Page) -> Markup {
    let report = page.site.report;
    let measures = report.functions.iter().filter_map(|each| Some((each.id, each.measure.as_ref().ok()?)));
    let proofs =
        measures.flat_map(|(id, measure)| measure.proofs.iter().map(move |proof| (id, measure, proof)));
    html! {
        @if let count @ 1.. = report.totals().proved {
            section.card #proofs {
                h2 { "Proofs" }
                details {
                    summary { "The code itself rules out " (counted(count, "path")) }
                    ul.findings {
                        @for (function, measure, proof) in proofs {
                            li {
                                (page.named_function_link(function, &format!("proof-{}", proof.id)))
                                p { (prose(&describe_claim(&measure.flow, &proof.claim))) }
                                p.dim { (prose(&describe_proof_reason(&measure.flow, &proof.reason))) }
                            }
                        }
                    }
                }
            }
        }
    }
}

pub fn withdrawn(page: &Page, coverage: &Coverage) -> Markup {
    let Ok(measure) = &coverage.measure else { return html! {} };
    html! {
        @for each in &measure.withdrawn {
            p.notice.bad {
                b { "Proof withdrawn in " (page.named_function_link(coverage.id, "")) ": " }
                code { (each.test) } " contradicts this: " (prose(&describe_claim(each.flow(measure), &each.claim)))
                ". That is a fault of cargo-pathcov, not of your code; please report it."
            }
        }
    }
}
