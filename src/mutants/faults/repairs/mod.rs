//! The changes that an experiment tries besides the mutants, as they undo common slips. As mutants they would be noise.
//!
//! This walk also forces the conditions that the rules against noise leave alone: a shortcut can be wrong too.

mod literals;
mod opposites;
#[cfg(test)]
mod tests;

use super::bodies::transparent_arguments;
use super::builder::{SiteBuilder, SwitchText, is_on, on_one_line, shortened, with_parts_replaced};
use super::conditions;
use super::expressions::{has_part, is_constant, last_name, tokens_of, without_parentheses};
use super::fault::Fault;
use super::operators::{as_operand, is_compound_assignment};
use crate::model::{Extent, MutantKind, identifiers};
use crate::source::parse::{expression_extent, extent};
use crate::source::{is_logical, split_guard};
use std::collections::HashSet;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, ExprBinary, ExprMatch, Ident, Pat, UnOp};

/// A longer array is a table, whose switches would crowd out those of the code.
const LONGEST_ARRAY: usize = 8;

/// Adds the repairs of a function to its mutants, which the builder has already.
pub fn add_repairs(builder: &mut SiteBuilder, visit_body: impl FnOnce(&mut RepairWalk)) {
    let mut mutants = std::mem::take(&mut builder.sites);
    builder.needless.clear();
    visit_body(&mut RepairWalk { builder, host: None, chain: None });

    let faults = mutants.iter().flat_map(|site| &site.faults);
    let mut known: HashSet<_> = faults.map(|fault| (fault.extent, fault.replacement.clone())).collect();
    for site in &mut builder.sites {
        site.faults.retain(|fault| known.insert((fault.extent, fault.replacement.clone())));
    }
    builder.sites.retain(|site| !site.faults.is_empty());
    // The switch of a mutant may replace tokens of its site, so it must be the inner one.
    builder.sites.append(&mut mutants);
}

pub struct RepairWalk<'a, 'b> {
    builder: &'b mut SiteBuilder<'a>,
    /// The nearest call, operation or assignment around the code that is being visited. A name is changed in a copy
    /// of that, as a switch around the name itself would move its value.
    host: Option<Extent>,
    /// The outermost operation of the chain, such as `a + b * c`, that is being visited. An operator is changed in a
    /// copy of that, so that the operands regroup as they would in the source.
    chain: Option<Extent>,
}

impl RepairWalk<'_, '_> {
    /// Adds the change of one `part` of the expression at `site`. Returns whether it could.
    fn replace(&mut self, site: Extent, part: Extent, replacement: &str) -> bool {
        let source = self.builder.source;
        let (whole, original) = (source.slice(site), source.slice(part));
        // A switch would take the attributes from the expression.
        if whole.starts_with('#') {
            return false;
        }
        let Some(copy) = on_one_line(&with_parts_replaced(source, site, &[(part, replacement)])) else {
            return false;
        };
        let mut description = format!("`{}` replaced by `{}`", shortened(original), shortened(replacement));
        if part != site {
            description += &format!(" in `{}`", shortened(whole));
        }
        let digest = self.builder.new_digest("repair", &copy);
        let fault = Fault::new(digest, MutantKind::Operator, part, replacement.to_owned(), description);
        self.builder.add_speculative(vec![fault], SwitchText::with_copy(site, digest, &copy, None));
        true
    }

    /// Adds a change that gives a decision its other outcome.
    fn flip(&mut self, site: Extent, part: Extent, replacement: &str) {
        if self.replace(site, part, replacement)
            && let Some(added) = self.builder.sites.last_mut()
        {
            added.flips_decision = true;
        }
    }

    fn visit_condition(&mut self, condition: &Expr) {
        let inner = without_parentheses(condition);
        if !is_logical(inner) && !matches!(inner, Expr::Let(_)) && !is_constant(inner) {
            // A comparison and a `!` are flipped wherever they stand.
            let is_flipped_anyway = match inner {
                Expr::Binary(pair) => other_comparisons(&pair.op).is_some(),
                Expr::Unary(unary) => matches!(unary.op, UnOp::Not(_)),
                _ => false,
            };
            if !is_flipped_anyway {
                let site = expression_extent(inner);
                self.flip(site, site, &format!("!{}", as_operand(self.builder, inner)));
            }
            conditions::force(self.builder, inner);
        }
        self.visit_expr(condition);
    }

    fn visit_operation(&mut self, whole: &Expr, operation: &ExprBinary, outer_chain: Option<Extent>) {
        let (site, operator) = (expression_extent(whole), extent(&operation.op));
        if let Some([opposite, others @ ..]) = other_comparisons(&operation.op) {
            // In `a as usize < b`, the `<` would start a list of generic arguments.
            let fits = |other: &str| other != "<" || !matches!(*operation.left, Expr::Cast(_));
            if fits(opposite) {
                self.flip(site, operator, opposite);
            } else {
                self.flip(site, site, &format!("!({})", self.builder.text(whole)));
            }
            for other in others.into_iter().filter(|other| fits(other)) {
                self.replace(site, operator, other);
            }
        }

        let is_logic = matches!(operation.op, BinOp::And(_) | BinOp::Or(_));
        let has_let = is_logic && has_part(whole, |part| matches!(part, Expr::Let(_)));
        let chain = outer_chain.unwrap_or(site);
        for other in other_operators(&operation.op).iter().filter(|_| !has_let) {
            self.replace(chain, operator, other);
        }
        let continues_chain =
            !has_let && other_comparisons(&operation.op).is_none() && !is_compound_assignment(&operation.op);
        for operand in [&operation.left, &operation.right] {
            self.chain = if continues_chain { Some(chain) } else { None };
            if is_logic {
                self.visit_condition(operand);
            } else {
                if matches!(**operand, Expr::Path(_)) && is_constant(operand) {
                    self.add_neighbours(operand);
                }
                self.visit_expr(operand);
            }
        }
    }

    /// Adds one more and one less than an index, a bound or a named constant. A literal gets those anyway.
    fn add_neighbours(&mut self, number: &Expr) {
        if matches!(number, Expr::Lit(_) | Expr::Range(_) | Expr::Reference(_)) {
            return;
        }
        let site = expression_extent(number);
        for step in ["+ 1", "- 1"] {
            self.replace(site, site, &format!("({} {step})", as_operand(self.builder, number)));
        }
    }

    fn add_opposite(&mut self, name: &Ident, host: Option<Extent>, is_called: bool) {
        let Some(host) = host else { return };
        let file = self.builder.source.as_str();
        let is_in_file = |other: &str| identifiers(file).any(|word| word == other);
        if let Some(opposite) = opposites::opposite_of(&name.to_string(), is_called, is_in_file) {
            self.replace(host, extent(name), &opposite);
        }
    }

    /// An arm can be passed over if the last arm takes any value.
    fn add_skipped_arms(&mut self, choice: &ExprMatch) {
        let Some((last, others)) = choice.arms.split_last() else { return };
        let takes_any_value = match &last.pat {
            Pat::Wild(_) => true,
            Pat::Ident(name) => {
                name.subpat.is_none() && name.ident.to_string().starts_with(char::is_lowercase)
            }
            _ => false,
        };
        for arm in others.iter().filter(|arm| takes_any_value && split_guard(&arm.pat).1.is_none()) {
            let site = extent(&arm.pat);
            let pattern = self.builder.source.slice(site);
            let digest = self.builder.new_digest("arm", &tokens_of(&arm.pat));
            let description = format!("the arm `{}` passed over", shortened(pattern));
            let replacement = format!("{pattern} if false");
            let fault = Fault::new(digest, MutantKind::ConditionFalse, site, replacement, description);
            let guard = format!(" if !{}", is_on(digest));
            self.builder.add_speculative(vec![fault], SwitchText::around(site, String::new(), guard));
            if let Some(added) = self.builder.sites.last_mut() {
                added.flips_decision = true;
            }
        }
    }

    fn visit_parts(&mut self, expression: &Expr, chain: Option<Extent>) {
        let site = expression_extent(expression);
        match expression {
            // A closure or an `async` block is a function of its own. The compiler evaluates a constant.
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {}
            Expr::Repeat(array) => self.visit_expr(&array.expr),
            Expr::Array(array) if array.elems.len() > LONGEST_ARRAY => {}
            // With a switch in it, a borrowed constant would not live as long.
            Expr::Reference(borrow)
                if is_constant(&borrow.expr) || matches!(*borrow.expr, Expr::Array(_)) => {}
            // A cast gives a literal its type, and a `-` lets it be one greater. A switch between them would not.
            Expr::Cast(cast) if is_constant(&cast.expr) => {}
            Expr::Unary(unary) if literals::is_least_integer(unary) => {}
            Expr::Lit(literal) => {
                for other in literals::neighbours(&literal.lit) {
                    self.replace(site, site, &other);
                }
            }
            Expr::Binary(operation) => self.visit_operation(expression, operation, chain),
            Expr::Unary(unary) if !matches!(unary.op, UnOp::Deref(_)) => {
                let operand = self.builder.text(&unary.expr);
                if matches!(unary.op, UnOp::Not(_)) {
                    self.flip(site, site, operand);
                } else {
                    self.replace(site, site, operand);
                }
                self.visit_expr(&unary.expr);
            }
            Expr::If(choice) => {
                self.visit_condition(&choice.cond);
                self.visit_block(&choice.then_branch);
                if let Some((_, otherwise)) = &choice.else_branch {
                    self.visit_expr(otherwise);
                }
            }
            Expr::While(repetition) => {
                self.visit_condition(&repetition.cond);
                self.visit_block(&repetition.body);
            }
            Expr::Match(choice) => {
                self.add_skipped_arms(choice);
                self.visit_expr(&choice.expr);
                for arm in &choice.arms {
                    if let (_, Some(guard)) = split_guard(&arm.pat) {
                        self.visit_condition(guard);
                    }
                    self.visit_expr(&arm.body);
                }
            }
            Expr::Index(access) => {
                self.add_neighbours(&access.index);
                visit::visit_expr(self, expression);
            }
            Expr::Range(range) => {
                for bound in [&range.start, &range.end].into_iter().flatten() {
                    self.add_neighbours(bound);
                }
                visit::visit_expr(self, expression);
            }
            Expr::MethodCall(call) => {
                self.add_opposite(&call.method, Some(site), true);
                visit::visit_expr(self, expression);
            }
            Expr::Call(call) => {
                match &*call.func {
                    Expr::Path(function) => {
                        if let Some(last) = function.path.segments.last() {
                            self.add_opposite(&last.ident, Some(site), true);
                        }
                    }
                    other => self.visit_expr(other),
                }
                call.args.iter().for_each(|argument| self.visit_expr(argument));
            }
            Expr::Field(access) => {
                if let syn::Member::Named(name) = &access.member {
                    self.add_opposite(name, self.host, false);
                }
                self.visit_expr(&access.base);
            }
            Expr::Path(path) => {
                let is_variant = last_name(&path.path).starts_with(char::is_uppercase);
                if let Some(last) = path.path.segments.last() {
                    self.add_opposite(
                        &last.ident,
                        if is_variant { Some(site) } else { self.host },
                        is_variant,
                    );
                }
            }
            // The left side may be a pattern, such as `Point { x, y }`, which must stay one.
            Expr::Assign(assignment)
                if matches!(*assignment.left, Expr::Struct(_) | Expr::Call(_) | Expr::Tuple(_)) =>
            {
                self.visit_expr(&assignment.right);
            }
            _ => visit::visit_expr(self, expression),
        }
    }
}

/// Returns the opposite of a comparison, and then two that are easily written in its place.
fn other_comparisons(operator: &BinOp) -> Option<[&'static str; 3]> {
    Some(match operator {
        BinOp::Lt(_) => [">=", "<=", ">"],
        BinOp::Le(_) => [">", "<", ">="],
        BinOp::Gt(_) => ["<=", ">=", "<"],
        BinOp::Ge(_) => ["<", ">", "<="],
        BinOp::Eq(_) => ["!=", "<=", ">="],
        BinOp::Ne(_) => ["==", "<", ">"],
        _ => return None,
    })
}

/// Returns the operators to try in place of one that is no comparison.
fn other_operators(operator: &BinOp) -> &'static [&'static str] {
    match operator {
        BinOp::And(_) => &["||"],
        BinOp::Or(_) => &["&&"],
        BinOp::Add(_) => &["-"],
        BinOp::Sub(_) => &["+"],
        BinOp::Div(_) => &["*", "%"],
        BinOp::Shl(_) => &[">>"],
        BinOp::BitOr(_) => &["^"],
        BinOp::BitXor(_) => &["|"],
        BinOp::AddAssign(_) | BinOp::BitOrAssign(_) => &["="],
        _ => &[],
    }
}

impl Visit<'_> for RepairWalk<'_, '_> {
    fn visit_expr(&mut self, expression: &Expr) {
        let (outer_host, chain) = (self.host, self.chain.take());
        match expression {
            Expr::Binary(_) if has_part(expression, |part| matches!(part, Expr::Let(_))) => self.host = None,
            Expr::Assign(_) | Expr::Binary(_) | Expr::Call(_) | Expr::MethodCall(_) | Expr::Range(_) => {
                self.host = Some(expression_extent(expression));
            }
            _ => {}
        }
        self.visit_parts(expression, chain);
        self.host = outer_host;
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        // In the short form, the value is also the name of the field.
        if field.colon_token.is_some() {
            self.visit_expr(&field.expr);
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        for argument in transparent_arguments(call).iter().flatten() {
            match argument {
                Expr::Assign(named) => self.visit_expr(&named.right),
                _ => self.visit_expr(argument),
            }
        }
    }

    // None of these contains code that runs as part of the function.
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_attribute(&mut self, _: &syn::Attribute) {}
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &syn::Pat) {}
    fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}
}
