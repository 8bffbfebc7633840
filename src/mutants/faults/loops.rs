//! Faults in loops: stopping after the first iteration, skipping it, and `continue` and `break` exchanged.

use super::builder::{SiteBuilder, SwitchText, is_on, with_parts_replaced};
use super::expressions::{called_name, may_have_effect, tokens_of};
use super::fault::{Fault, Observation};
use crate::model::MutantKind;
use crate::runtime::SWITCH_CRATE;
use crate::source::parse::{block_extent, expression_extent};
use syn::visit::{self, Visit};
use syn::{Block, Expr, ExprForLoop, Lifetime};

/// A `while let` that calls one of these takes an item in each iteration, as a `for` does.
const ITEM_TAKERS: [&str; 7] = ["next", "next_back", "pop", "pop_back", "pop_first", "pop_front", "pop_last"];
const STOPPED: &str = "the loop stopped after its first iteration";
const SKIPPED: &str = "the first iteration of the loop skipped";

/// Returns the digest of the fault that stops the loop.
pub fn add_faults_of_for(builder: &mut SiteBuilder, repetition: &ExprForLoop) -> u64 {
    let site = expression_extent(&repetition.expr);
    let digest = builder.new_digest("for", &tokens_of(&repetition.expr));
    let items = format!("IntoIterator::into_iter({})", builder.text(&repetition.expr));
    // A plain name may stand for an iterator whose `next` has effects.
    let has_calls = !matches!(*repetition.expr, Expr::Range(_)) || may_have_effect(&repetition.expr);
    let stop = Fault::new(
        digest,
        MutantKind::StopAfterFirstIteration,
        site,
        format!("{items}.take(1)"),
        STOPPED.into(),
    );
    let skip = Fault::new(
        digest + 1,
        MutantKind::SkipFirstIteration,
        site,
        format!("{items}.skip(1)"),
        SKIPPED.into(),
    );
    let faults = vec![stop.observing(Observation::SecondIteration { has_calls }), skip];
    builder.add(faults, SwitchText::around(site, format!("{SWITCH_CRATE}::items({digest}, "), ")"));
    digest
}

/// Adds the faults of a `while`, or of a `loop` if there is no `condition`. Returns the digest of the fault that
/// stops the loop.
pub fn add_faults_of_while(
    builder: &mut SiteBuilder,
    whole: &Expr,
    condition: Option<&Expr>,
    body: &Block,
) -> u64 {
    let (site, brace) = (expression_extent(whole), block_extent(body).first_character());
    let digest = builder.new_digest("while", &condition.map(tokens_of).unwrap_or_default());
    let replacement = |action: &str| {
        let counting = format!("{{ iterations_so_far += 1; if iterations_so_far {action}");
        let counted_loop = with_parts_replaced(builder.source, site, &[(brace, &counting)]);
        format!("{{ let mut iterations_so_far = 0_u64; {counted_loop} }}")
    };

    let stop = Fault::new(
        digest,
        MutantKind::StopAfterFirstIteration,
        site,
        replacement("> 1 { break; }"),
        STOPPED.into(),
    );
    let mut faults = vec![stop.observing(Observation::SecondIteration { has_calls: false })];
    let mut opening = format!("{{ if {SWITCH_CRATE}::stops({digest}, &mut __iterations) {{ break; }}");
    if condition.is_some_and(takes_an_item) {
        let skipping = replacement("== 1 { continue; }");
        faults.push(Fault::new(digest + 1, MutantKind::SkipFirstIteration, site, skipping, SKIPPED.into()));
        opening += &format!(" if {SWITCH_CRATE}::skips({}, __iterations) {{ continue; }}", digest + 1);
    }

    let before = "{ let mut __iterations = 0; ".to_owned();
    let switch = SwitchText { site, before, after: " }".to_owned(), replaced_tokens: vec![(brace, opening)] };
    match condition {
        Some(_) => builder.add(faults, switch),
        // The code after a `loop` may need what only its own `break` provides.
        None => builder.add_speculative(faults, switch),
    }
    digest
}

/// Says whether a `break` without a value leaves the loop with this body, so that the loop's type is `()`.
pub fn has_plain_break(body: &Block) -> bool {
    struct BreakSearch {
        is_found: bool,
    }
    impl Visit<'_> for BreakSearch {
        fn visit_expr(&mut self, expression: &Expr) {
            match expression {
                Expr::Break(jump) => self.is_found |= jump.expr.is_none() && jump.label.is_none(),
                Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) | Expr::Closure(_) | Expr::Async(_) => {}
                _ => visit::visit_expr(self, expression),
            }
        }
    }
    let mut search = BreakSearch { is_found: false };
    search.visit_block(body);
    search.is_found
}

fn takes_an_item(condition: &Expr) -> bool {
    let Expr::Let(test) = condition else { return false };
    called_name(&test.expr).is_some_and(|name| ITEM_TAKERS.contains(&name.as_str()))
}

/// `loop_digest` is that of the fault that stops the loop, if the loop has one.
pub fn turn_continue_into_break(
    builder: &mut SiteBuilder,
    jump: &Expr,
    label: Option<&Lifetime>,
    loop_digest: Option<u64>,
) {
    let (site, replacement) = (expression_extent(jump), with_label("break", label));
    let digest = builder.new_digest("continue", &tokens_of(jump));
    let description = "`continue` replaced by `break`".to_owned();
    let mut fault = Fault::new(digest, MutantKind::ContinueToBreak, site, replacement.clone(), description);
    let mut before = format!("if {} {{ {replacement} }} else {{ ", is_on(digest));
    if let Some(loop_digest) = loop_digest {
        before += &format!("{SWITCH_CRATE}::continued({digest}, {loop_digest}); ");
        fault = fault.observing(Observation::IterationAfterContinue);
    }
    builder.add_speculative(vec![fault], SwitchText::around(site, before, " }"));
}

pub fn turn_break_into_continue(builder: &mut SiteBuilder, jump: &Expr, label: Option<&Lifetime>) {
    let (site, replacement) = (expression_extent(jump), with_label("continue", label));
    let digest = builder.new_digest("break", &tokens_of(jump));
    let before = format!("if {} {{ {replacement} }} else {{ ", is_on(digest));
    let description = "`break` replaced by `continue`".to_owned();
    let fault = Fault::new(digest, MutantKind::BreakToContinue, site, replacement, description);
    builder.add_speculative(vec![fault], SwitchText::around(site, before, " }"));
}

fn with_label(keyword: &str, label: Option<&Lifetime>) -> String {
    match label {
        Some(label) => format!("{keyword} {label}"),
        None => keyword.to_owned(),
    }
}
