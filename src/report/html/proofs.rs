//! The paths that are proved impossible, and the proofs that a test showed to be wrong.

use super::findings::findings_list;
use super::page::HtmlPage;
use super::widgets::prose;
use crate::coverage::Coverage;
use crate::explanation::{describe_claim, describe_proof_reason};
use crate::wording::counted;
use maud::{Markup, html};

/// Lists every proof. The list starts collapsed, because it asks for no action.
pub fn proofs_card(page: &HtmlPage) -> Markup {
    let report = page.site.report;
    let mut items = Vec::new();
    for coverage in &report.functions {
        let Ok(measure) = &coverage.measure else { continue };
        for proof in &measure.proofs {
            items.push(html! {
                (page.named_function_link(coverage.id, Some(&format!("proof-{}", proof.id))))
                p { (prose(&describe_claim(&measure.flow, &proof.claim))) }
                p.dim { (prose(&describe_proof_reason(&measure.flow, &proof.reason))) }
            });
        }
    }
    let proved = report.totals().proved;
    html! {
        @if proved > 0 {
            section.card #proofs {
                h2 { "Proofs" }
                details {
                    summary { "The code itself rules out " (counted(proved, "path")) }
                    (findings_list(&items))
                }
            }
        }
    }
}

pub fn withdrawn_notices(page: &HtmlPage, coverage: &Coverage) -> Markup {
    let Ok(measure) = &coverage.measure else { return html! {} };
    html! {
        @for proof in &measure.withdrawn {
            p.notice.bad {
                b { "Proof withdrawn in " (page.named_function_link(coverage.id, None)) ": " }
                code { (proof.test) } " contradicts this: "
                (prose(&describe_claim(proof.flow(measure), &proof.claim)))
                ". This is a bug in cargo-pathcov, not in your code; please report it."
            }
        }
    }
}
