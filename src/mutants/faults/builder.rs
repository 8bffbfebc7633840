//! Collects the fault sites of one function, and gives each fault its digest.

use super::fault::{Fault, FaultSite, Observation};
use super::shortcuts::NeedlessFault;
use crate::model::{Extent, Function, FunctionId, MutantKind, SourceText};
use crate::runtime::SWITCH_CRATE;
use crate::source::Alteration;
use crate::source::parse::expression_extent;
use itertools::Itertools;
use std::collections::HashMap;
use syn::Expr;
use xxhash_rust::xxh3::xxh3_64;

/// A switch that needs a copy of more code than this is not made. Copies of copies would grow without bound.
const LONGEST_COPY: usize = 1000;
const LONGEST_QUOTE: usize = 50;

pub struct SiteBuilder<'a> {
    pub source: &'a SourceText,
    id: FunctionId,
    function: &'a Function,
    pub sites: Vec<FaultSite>,
    /// How often each identity has been given a digest.
    repeats: HashMap<String, usize>,
    /// Whether the code that is being visited is under a `#[cfg]`.
    pub is_conditional: bool,
    /// Whether a comparison may be of a type parameter or of floats, whose equal values may still differ.
    pub may_compare_inexactly: bool,
    /// The code that is being visited stands before a `&&` or a `||`.
    pub is_in_left_operand: bool,
    /// The faults to leave out. Each is listed before its site is added.
    pub needless: Vec<NeedlessFault>,
    /// The lines on which a fault was left out as needless.
    pub shortcut_lines: Vec<u32>,
}

/// The text that a switch adds to the source. See [`Alteration`].
pub struct SwitchText {
    pub site: Extent,
    pub before: String,
    pub after: String,
    pub replaced_tokens: Vec<(Extent, String)>,
}

impl SwitchText {
    pub fn around(site: Extent, before: String, after: impl Into<String>) -> SwitchText {
        SwitchText { site, before, after: after.into(), replaced_tokens: Vec::new() }
    }

    /// Makes a switch between an expression and a mutated copy of it. The original comes first, so that it decides
    /// the types, and an error lands in the copy. `recorded` are two plain values to record before either runs.
    pub fn with_copy(site: Extent, digest: u64, copy: &str, recorded: Option<(&str, &str)>) -> SwitchText {
        let record = match recorded {
            Some((left, right)) => format!(
                "{{ if {SWITCH_CRATE}::is_recording() {{ {} }} true }} && ",
                compare_operands(digest, &format!("&({left})"), &format!("&({right})"))
            ),
            None => String::new(),
        };
        SwitchText::around(
            site,
            format!("(if {record}!{} {{ ", is_on(digest)),
            format!(" }} else {{ {copy} }})"),
        )
    }
}

/// Returns the code that asks whether a mutant is switched on.
pub fn is_on(digest: u64) -> String {
    format!("{SWITCH_CRATE}::is_on({digest})")
}

/// Returns the code that records the values behind two references.
pub fn compare_operands(digest: u64, left: &str, right: &str) -> String {
    format!(
        "{SWITCH_CRATE}::compared({digest}, {SWITCH_CRATE}::operand({left}), {SWITCH_CRATE}::operand({right}));"
    )
}

/// Puts code on one line and shortens it, for a description.
pub fn shortened(code: &str) -> String {
    let line = code.split_whitespace().join(" ").replace(" .", ".");
    if line.chars().count() <= LONGEST_QUOTE {
        return line;
    }
    line.chars().take(LONGEST_QUOTE - 1).chain(['…']).collect()
}

impl Fault {
    pub fn new(
        digest: u64,
        kind: MutantKind,
        extent: Extent,
        replacement: String,
        description: String,
    ) -> Fault {
        Fault { digest, kind, extent, replacement, description, observation: Observation::Reached }
    }

    pub fn observing(self, observation: Observation) -> Fault {
        Fault { observation, ..self }
    }
}

impl<'a> SiteBuilder<'a> {
    pub fn new(source: &'a SourceText, id: FunctionId, function: &'a Function) -> Self {
        SiteBuilder {
            source,
            id,
            function,
            sites: Vec::new(),
            repeats: HashMap::new(),
            is_conditional: false,
            may_compare_inexactly: false,
            is_in_left_operand: false,
            needless: Vec::new(),
            shortcut_lines: Vec::new(),
        }
    }

    /// Returns the digest for a new site. It is even, and a second fault at the site takes the next number.
    ///
    /// Waivers and baselines contain digests, so the recipe must not change, and neither must a caller's `family`.
    pub fn new_digest(&mut self, family: &str, tokens: &str) -> u64 {
        // Trailing commas and braces come and go with the formatting.
        let code: String =
            tokens.chars().filter(|each| !each.is_whitespace() && !",{}".contains(*each)).collect();
        let identity = format!("{}\n{family}\n{code}", self.function.key);
        let repeat = self.repeats.entry(identity.clone()).or_default();
        *repeat += 1;
        // Zero stands for no mutant.
        (xxh3_64(format!("{identity}\n{repeat}").as_bytes()) & !1).max(2)
    }

    pub fn text(&self, expression: &Expr) -> &'a str {
        self.source.slice(expression_extent(expression))
    }

    /// Returns the expression as a description quotes it.
    pub fn quote(&self, expression: &Expr) -> String {
        shortened(self.text(expression))
    }

    /// Adds faults that compile wherever their site does.
    pub fn add(&mut self, faults: Vec<Fault>, switch: SwitchText) {
        self.add_site(faults, switch, false);
    }

    /// Adds faults that are mutants only if the compiler accepts them.
    pub fn add_speculative(&mut self, faults: Vec<Fault>, switch: SwitchText) {
        self.add_site(faults, switch, true);
    }

    fn add_site(&mut self, mut faults: Vec<Fault>, switch: SwitchText, is_speculative: bool) {
        let SwitchText { site, before, after, replaced_tokens } = switch;
        let number = faults.first().map_or(0, |fault| fault.digest);
        let fault_count = faults.len();
        faults.retain(|fault| !self.needless.contains(&(site, fault.kind)));
        if faults.len() < fault_count {
            self.shortcut_lines.push(site.start.line);
        }
        if faults.is_empty() {
            return;
        }
        self.sites.push(FaultSite {
            function: self.id,
            faults,
            alteration: Alteration {
                number,
                site,
                before,
                after,
                replaced_tokens,
                function: self.function.extent,
            },
            is_speculative,
            is_conditional: self.is_conditional,
            flips_decision: false,
        });
    }
}

/// Returns code as one line, or `None` if it is too long to copy or has a string with a line break.
pub fn on_one_line(code: &str) -> Option<String> {
    let line = if code.contains('\n') {
        code.parse::<proc_macro2::TokenStream>().ok()?.to_string()
    } else {
        code.to_owned()
    };
    if line.len() > LONGEST_COPY || line.contains('\n') { None } else { Some(line) }
}

/// Returns the text of `whole` with some of its parts replaced. The parts are in order, and do not overlap.
pub fn with_parts_replaced(source: &SourceText, whole: Extent, parts: &[(Extent, &str)]) -> String {
    let mut text = String::new();
    let mut start = whole.start;
    for (part, replacement) in parts {
        text += source.slice(Extent { start, end: part.start });
        text += replacement;
        start = part.end;
    }
    text + source.slice(Extent { start, end: whole.end })
}
