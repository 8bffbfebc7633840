//! Finds the code of a file that has no line counts, and says why it has none.

use crate::coverage::FunctionCoverage;
use crate::model::{Extent, FunctionKind, Observed, SourceText};
use crate::source::parse;
use crate::source::syntax::{Cfg, FileOutline, ItemNode, SourceFunction, is_test_code};
use syn::spanned::Spanned;
use syn::visit::{self, Visit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UncountedReason {
    TestCode,
    /// An attribute or a setting leaves the function out of reports.
    Excluded,
    NotBuilt,
    Unmeasured,
}

#[derive(Clone, Copy, Debug)]
pub struct UncountedCode {
    pub extent: Extent,
    pub reason: UncountedReason,
}

/// `built` has all of the file's functions that are in the run, and `reported` those of them that are not excluded.
pub fn find(source: &SourceText, built: &[&Observed], reported: &[&FunctionCoverage]) -> Vec<UncountedCode> {
    let mut conditional = ConditionalCode::default();
    if let Ok(file) = parse::file(source) {
        conditional.visit_file(&file);
    }
    let mut found = Vec::new();
    let mut add = |extent, reason| found.push(UncountedCode { extent, reason });

    for extent in &conditional.test_items {
        add(*extent, UncountedReason::TestCode);
    }
    for function in &FileOutline::parse(source, &[]).functions {
        let is_test = conditional.test_items.iter().any(|item| item.encloses(function.extent));
        let is_built = built.iter().any(|observed| function.extent.encloses(observed.function.extent));
        if !is_test
            && !is_built
            && let Some(reason) = why_function_is_absent(function)
        {
            add(function.extent, reason);
        }
    }
    for observed in built {
        match reported.iter().find(|coverage| std::ptr::eq(coverage.observed, *observed)) {
            None => add(observed.function.extent, UncountedReason::Excluded),
            Some(coverage) if coverage.measurement.is_err() => {
                add(observed.function.extent, UncountedReason::Unmeasured);
            }
            Some(_) => {}
        }
    }
    for statement in conditional.statements {
        if is_left_out_of_its_function(statement, reported) {
            add(statement, UncountedReason::NotBuilt);
        }
    }
    found
}

/// Says why a function of the source is not in the run. Returns `None` if it has no code, or if the source cannot tell.
fn why_function_is_absent(function: &SourceFunction) -> Option<UncountedReason> {
    let scope = &function.scope;
    if function.kind != FunctionKind::Function || function.is_empty || scope.in_macro_definition {
        return None;
    }
    let is_for_tests =
        |cfg: &Cfg| cfg.evaluate_for_tests(&[]) == Some(true) && cfg.evaluate(&[]) != Some(true);
    if scope.cfgs.iter().any(is_for_tests) {
        Some(UncountedReason::TestCode)
    } else if scope.is_excluded == Some(true) {
        Some(UncountedReason::Excluded)
    } else {
        Some(UncountedReason::NotBuilt)
    }
}

/// Whether the statement is in a function that rustc counts, and yet has no region.
fn is_left_out_of_its_function(statement: Extent, reported: &[&FunctionCoverage]) -> bool {
    let is_in_counted_function = reported.iter().any(|coverage| {
        let function = coverage.function();
        function.extent.encloses(statement) && coverage.measurement.is_ok() && !function.has_probes
    });
    let mut regions = reported.iter().flat_map(|coverage| &coverage.observed.regions);
    is_in_counted_function && !regions.any(|(region, _)| region.overlaps(statement))
}

/// The code that only some builds have.
#[derive(Default)]
struct ConditionalCode {
    /// The outermost items that exist only for tests.
    test_items: Vec<Extent>,
    /// The statements and arms that start with a `#[cfg]`.
    statements: Vec<Extent>,
    cfg_attributes: Vec<Extent>,
}

impl ConditionalCode {
    fn visit_node(&mut self, node: ItemNode) {
        if is_test_code(node.attributes) {
            self.test_items.push(node.extent());
        } else {
            node.visit_contents(self);
        }
    }

    /// `syn` has no way to ask an expression for its attributes, so this notes the first that `visit_contents` meets.
    fn note_if_conditional(&mut self, code: &impl Spanned, visit_contents: impl FnOnce(&mut Self)) {
        let first_new_attribute = self.cfg_attributes.len();
        visit_contents(self);
        if let Some(attribute) = self.cfg_attributes.get(first_new_attribute) {
            let extent = parse::extent(code);
            if attribute.start == extent.start {
                self.statements.push(extent);
            }
        }
    }
}

impl Visit<'_> for ConditionalCode {
    fn visit_item(&mut self, item: &syn::Item) {
        self.visit_node(ItemNode::from_item(item));
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        self.visit_node(ItemNode::from_impl_item(item));
    }

    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        if attribute.path().is_ident("cfg") {
            self.cfg_attributes.push(parse::extent(attribute));
        }
    }

    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        match statement {
            // These have no region even if they are built.
            syn::Stmt::Item(_) | syn::Stmt::Local(syn::Local { init: None, .. }) => {
                visit::visit_stmt(self, statement);
            }
            _ => self.note_if_conditional(statement, |finder| visit::visit_stmt(finder, statement)),
        }
    }

    fn visit_arm(&mut self, arm: &syn::Arm) {
        self.note_if_conditional(arm, |finder| visit::visit_arm(finder, arm));
    }
}
