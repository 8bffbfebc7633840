//! Finds the measured functions of a file in its syntax tree, and decides which of them get faults.

use super::bodies::{BodyWalk, ValueType, transparent_arguments};
use super::builder::SiteBuilder;
use super::expressions::{last_name, mentions, tokens_of};
use super::fault::FaultSite;
use super::quiet::QuietFunctions;
use super::{equivalence, quiet, repairs, results};
use crate::model::{Extent, Function, FunctionId, Position, SourceText, UnmutatedCode, UnmutatedReason};
use crate::source::parse::{self, block_extent, expression_extent};
use itertools::Itertools;
use std::collections::BTreeMap;
use syn::visit::{self, Visit};
use syn::{Attribute, Block, Expr, ReturnType, Safety, Signature};

/// The faults of one file.
#[derive(Default)]
pub struct FileFaults {
    /// The sites, each before those that it encloses.
    pub sites: Vec<FaultSite>,
    pub unmutated: Vec<UnmutatedCode>,
}

/// Returns the faults of these functions, which are all in `source`.
pub fn find_faults(source: &SourceText, functions: &[(FunctionId, &Function)]) -> FileFaults {
    search_file(source, functions, false)
}

/// Returns the changes that an experiment may try on these functions: their faults, and the `repairs`.
pub fn find_repairs(source: &SourceText, functions: &[(FunctionId, &Function)]) -> Vec<FaultSite> {
    search_file(source, functions, true).sites
}

fn search_file(
    source: &SourceText,
    functions: &[(FunctionId, &Function)],
    wants_repairs: bool,
) -> FileFaults {
    let mut search = FunctionSearch {
        source,
        wants_repairs,
        unvisited: BTreeMap::new(),
        context: Context::Plain,
        may_compare_inexactly: false,
        quiet_functions: QuietFunctions::default(),
        found: FileFaults::default(),
    };
    for (id, function) in functions {
        let key = (function.extent.end, function.extent.start);
        // The builds of one source function share their mutants.
        search.unvisited.entry(key).or_insert((*id, *function));
    }
    if let Ok(file) = parse::file(source) {
        search.quiet_functions = QuietFunctions::in_file(&file);
        search.visit_file(&file);
    }
    for (id, function) in std::mem::take(&mut search.unvisited).into_values() {
        search.leave_unmutated(id, function.line, UnmutatedReason::NotFound);
    }
    search.found.unmutated.sort_by_key(|code| (code.function, code.line));
    search.found
}

struct FunctionSearch<'a> {
    source: &'a SourceText,
    wants_repairs: bool,
    /// The functions that have not been met yet, by their end and their start.
    unvisited: BTreeMap<(Position, Position), (FunctionId, &'a Function)>,
    context: Context,
    /// Whether a float, or a type parameter that may be compared, is in scope.
    may_compare_inexactly: bool,
    quiet_functions: QuietFunctions,
    found: FileFaults,
}

#[derive(Clone, Copy)]
enum Body<'a> {
    Block(&'a Block, ValueType),
    Expression(&'a Expr),
}

/// What the items around a function say about it.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Plain,
    /// The author has asked for no mutants, or they would be noise.
    Skipped,
    /// Safe code beside `unsafe` code upholds what that relies on, so a fault in it could be undefined behaviour.
    Unsafe,
}

impl<'a> FunctionSearch<'a> {
    fn within(&mut self, context: Context, visit: impl FnOnce(&mut Self)) {
        let (outer, outer_may_compare_inexactly) = (self.context, self.may_compare_inexactly);
        if outer == Context::Plain {
            self.context = context;
        }
        visit(self);
        self.context = outer;
        self.may_compare_inexactly = outer_may_compare_inexactly;
    }

    /// Takes the measured function that ends at `end`. In `|| async { .. }` two end there, and their starts differ.
    fn take_function(
        &mut self,
        start_at_most: Position,
        end: Position,
    ) -> Option<(FunctionId, &'a Function)> {
        let (key, _) = self.unvisited.range((end, Position::default())..=(end, start_at_most)).next_back()?;
        let key = *key;
        self.unvisited.remove(&key)
    }

    fn leave_unmutated(&mut self, function: FunctionId, line: u32, reason: UnmutatedReason) {
        self.found.unmutated.push(UnmutatedCode { function, line, reason });
    }

    fn visit_function(&mut self, attributes: &[Attribute], signature: &Signature, body: &Block) {
        let is_unsafe = matches!(signature.safety, Safety::Unsafe(_)) || mentions(body, "unsafe");
        let is_noise = quiet::has_free_result(signature) && !self.wants_repairs;
        let context = if is_skipped(attributes) || is_noise {
            Context::Skipped
        } else if is_unsafe {
            Context::Unsafe
        } else {
            Context::Plain
        };
        let value_type = if matches!(signature.output, ReturnType::Default) {
            ValueType::Unit
        } else {
            ValueType::Unknown
        };
        self.within(context, |search| {
            search.may_compare_inexactly |= equivalence::may_compare_parameter(&signature.generics)
                || mentions(&signature.inputs, "impl")
                || ["f32", "f64"].iter().any(|float| mentions(signature, float));
            let measured =
                search.take_function(parse::extent(&signature.ident).start, block_extent(body).end);
            let sites_before = search.found.sites.len();
            if let Some((id, function)) = measured {
                search.add_faults(id, function, Body::Block(body, value_type));
            }
            search.visit_block(body);
            // The faults of its closures count as the function's.
            if let Some((id, function)) = measured
                && search.found.sites.len() == sites_before
                && search.context == Context::Plain
                && !function.is_const
            {
                let mut builder = SiteBuilder::new(search.source, id, function);
                match results::replace_result(&mut builder, &signature.output, body) {
                    Ok(()) => search.found.sites.extend(builder.sites),
                    Err(reason) => search.leave_unmutated(id, function.line, reason),
                }
            }
        });
    }

    fn add_faults(&mut self, id: FunctionId, function: &'a Function, body: Body) {
        let mut builder = SiteBuilder::new(self.source, id, function);
        builder.may_compare_inexactly = self.may_compare_inexactly;
        let mut walk = BodyWalk::new(&mut builder, &self.quiet_functions);
        match body {
            Body::Block(block, value_type) => walk.walk_block(block, value_type),
            Body::Expression(expression) => walk.visit_expr(expression),
        }
        let opaque_macro_calls = walk.opaque_macro_calls;
        if self.wants_repairs {
            repairs::add_repairs(&mut builder, |walk| match body {
                Body::Block(block, _) => walk.visit_block(block),
                Body::Expression(expression) => walk.visit_expr(expression),
            });
        }
        match self.context {
            Context::Skipped => {}
            Context::Unsafe => self.leave_unmutated(id, function.line, UnmutatedReason::Unsafe),
            Context::Plain if function.is_const && builder.sites.is_empty() => {}
            Context::Plain if function.is_const => {
                self.leave_unmutated(id, function.line, UnmutatedReason::Const)
            }
            Context::Plain => {
                self.found.sites.extend(builder.sites);
                for line in builder.shortcut_lines.into_iter().unique() {
                    self.leave_unmutated(id, line, UnmutatedReason::LooksLikeShortcut);
                }
                for call in opaque_macro_calls {
                    if self.source.slice(call).contains("include!") {
                        self.leave_unmutated(id, call.start.line, UnmutatedReason::NotFound);
                    } else if has_decision_inside(function, call) {
                        self.leave_unmutated(id, call.start.line, UnmutatedReason::InMacroCall);
                    }
                }
            }
        }
    }

    /// Forgets the functions in some code that gets no faults on purpose.
    fn skip_functions_in(&mut self, code: Extent) {
        self.unvisited.retain(|_, (_, function)| !code.encloses(function.extent));
    }
}

fn has_decision_inside(function: &Function, call: Extent) -> bool {
    let Ok(flow) = &function.flow else { return false };
    let mut outcomes = flow.edges.iter().filter_map(|edge| edge.outcome.as_deref());
    outcomes.any(|outcome| call.encloses(outcome.at) && outcome.at.start > call.start)
}

/// Says whether the attributes have `mutants::skip`, also inside a `cfg_attr`, as cargo-mutants reads it.
fn is_skipped(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        !attribute.path().is_ident("doc") && tokens_of(&attribute.meta).contains("mutants :: skip")
    })
}

fn context_for(attributes: &[Attribute]) -> Context {
    if is_skipped(attributes) { Context::Skipped } else { Context::Plain }
}

impl Visit<'_> for FunctionSearch<'_> {
    fn visit_file(&mut self, file: &syn::File) {
        self.within(context_for(&file.attrs), |search| visit::visit_file(search, file));
    }

    fn visit_item_mod(&mut self, module: &syn::ItemMod) {
        self.within(context_for(&module.attrs), |search| visit::visit_item_mod(search, module));
    }

    fn visit_item_trait(&mut self, item: &syn::ItemTrait) {
        self.within(context_for(&item.attrs), |search| {
            search.may_compare_inexactly = true;
            visit::visit_item_trait(search, item);
        });
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        let context = match &item.trait_ {
            Some((path, _))
                if matches!(last_name(path).as_str(), "Debug" | "Hash") && !self.wants_repairs =>
            {
                Context::Skipped
            }
            _ if is_skipped(&item.attrs) => Context::Skipped,
            _ if item.unsafety.is_some() => Context::Unsafe,
            _ => Context::Plain,
        };
        self.within(context, |search| {
            search.may_compare_inexactly |= equivalence::may_compare_parameter(&item.generics);
            visit::visit_item_impl(search, item);
        });
    }

    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        self.visit_function(&item.attrs, &item.sig, &item.block);
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        self.visit_function(&item.attrs, &item.sig, &item.block);
    }

    fn visit_trait_item_fn(&mut self, item: &syn::TraitItemFn) {
        if let Some(body) = &item.default {
            self.visit_function(&item.attrs, &item.sig, body);
        }
    }

    fn visit_expr(&mut self, expression: &Expr) {
        if matches!(expression, Expr::Closure(_) | Expr::Async(_)) {
            let whole = expression_extent(expression);
            let context = if mentions(expression, "unsafe") { Context::Unsafe } else { Context::Plain };
            if let Some((id, function)) = self.take_function(whole.start, whole.end) {
                self.within(context, |search| match expression {
                    Expr::Closure(closure) => {
                        search.add_faults(id, function, Body::Expression(&closure.body))
                    }
                    Expr::Async(block) => {
                        search.add_faults(id, function, Body::Block(&block.block, ValueType::Unknown))
                    }
                    _ => {}
                });
            }
        } else if self.quiet_functions.is_quiet(expression) {
            return self.skip_functions_in(expression_extent(expression));
        }
        visit::visit_expr(self, expression);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if quiet::is_quiet_macro(call) || last_name(&call.path).starts_with("assert") {
            self.skip_functions_in(parse::extent(call));
        }
        for argument in transparent_arguments(call).iter().flatten() {
            self.visit_expr(argument);
        }
    }
}
