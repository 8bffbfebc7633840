//! Walks a file's syntax tree, and gives each function the constructs in its own body.

use super::attributes::{attribute_macro, is_excluded};
use super::decisions::{Decisions, is_logical, split_guard};
use super::macros::{self, Fragment, METAVARIABLE};
use super::wording::{key, type_name};
use super::{Cfg, Constructs, Item, Link, MacroCall, Outline, Scope, cfg};
use crate::model::{Extent, FunctionKind, SourceText};
use crate::source::parse::{self, block_extent, extent};
use proc_macro2::TokenStream;
use rustc_hash::FxHashMap;
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr};

pub fn outline(source: &SourceText, features: &[String]) -> Outline {
    let mut walk = Walk {
        source,
        features,
        outline: Outline::default(),
        items: Vec::new(),
        scope: Scope::default(),
        item: None,
        closures: FxHashMap::default(),
    };
    match parse::file(source) {
        Ok(file) => {
            walk.outline.declared = super::Declared::of(&file);
            walk.within(&file.attrs, |walk| walk.visit_file(&file));
        }
        // An included fragment, the 2015 edition, or syntax newer than the parser.
        Err(error) => match parse::tokens(source) {
            Some(tokens) => walk.visit_tokens(extent(&tokens), tokens),
            None => walk.outline.problem = Some(error.to_string()),
        },
    }
    walk.items.sort_by_key(|item| item.extent.start);
    Outline { items: walk.items.into_iter().map(Into::into).collect(), ..walk.outline }
}

struct Walk<'a> {
    source: &'a SourceText,
    features: &'a [String],
    outline: Outline,
    items: Vec<Item>,
    scope: Scope,
    /// The item whose body this is.
    item: Option<usize>,
    /// How many closures each path has had.
    closures: FxHashMap<Vec<String>, usize>,
}

impl Walk<'_> {
    /// Runs `visit` under the attributes' conditions, and undoes any change that it makes to the scope.
    fn within(&mut self, attributes: &[Attribute], visit: impl FnOnce(&mut Self)) {
        let outer = (self.scope.clone(), self.item);
        self.scope.cfgs.extend(attributes.iter().filter_map(Cfg::of));
        self.scope.is_excluded = is_excluded(attributes, self.features).or(self.scope.is_excluded);
        if let Some(name) = attribute_macro(attributes, self.features) {
            self.scope.attribute_macro = Some(name);
        }
        visit(self);
        (self.scope, self.item) = outer;
    }

    fn enter(&mut self, name: &str) {
        self.scope.path.push(name.replace(METAVARIABLE, "$"));
    }

    fn add_function(
        &mut self,
        attributes: &[Attribute],
        signature: &syn::Signature,
        start: Extent,
        body: &syn::Block,
    ) {
        self.within(attributes, |walk| {
            let start = attributes.first().map_or(start, extent).join(start);
            let name = signature.ident.unraw().to_string();
            let item = walk.open(FunctionKind::Function, &name, start, block_extent(body));
            item.line = extent(&signature.ident).start.line;
            (item.is_async, item.is_const) = (signature.asyncness.is_some(), signature.constness.is_some());
            item.is_empty = body.stmts.is_empty();
            walk.scope.impl_line = None;
            walk.visit_block(body);
        });
    }

    fn add_closure(
        &mut self,
        attributes: &[Attribute],
        whole: Extent,
        body: Extent,
        is_async: bool,
        visit: impl FnOnce(&mut Self),
    ) {
        self.within(attributes, |walk| {
            let count = walk.closures.entry(walk.scope.path.clone()).or_default();
            let name = format!("{{closure#{count}}}");
            *count += 1;
            walk.open(FunctionKind::Closure, &name, whole, body).is_async = is_async;
            visit(walk);
        });
    }

    fn open(&mut self, kind: FunctionKind, name: &str, start: Extent, body: Extent) -> &mut Item {
        let scope = self.scope.clone();
        self.enter(name);
        self.item = Some(self.items.len());
        self.items.push_mut(Item::new(kind, name.replace(METAVARIABLE, "$"), scope, start.join(body), body))
    }

    fn record(&mut self, change: impl FnOnce(&mut Constructs)) {
        change(match self.item {
            Some(item) => &mut self.items[item].constructs,
            None => &mut self.outline.loose,
        });
    }

    fn decide(&mut self, add: impl FnOnce(&mut Decisions)) {
        let source = self.source;
        self.record(|constructs| {
            let mut decisions = Decisions { source, found: Vec::new() };
            add(&mut decisions);
            constructs.decisions.append(&mut decisions.found);
        });
    }

    /// Visits the operands of a condition, whose `&&` and `||` are already accounted for.
    fn visit_condition(&mut self, condition: &Expr) {
        match condition {
            Expr::Paren(inner) if is_logical(condition) => self.visit_condition(&inner.expr),
            Expr::Unary(inner) if is_logical(condition) => self.visit_condition(&inner.expr),
            Expr::Binary(pair) if is_logical(condition) => {
                self.visit_condition(&pair.left);
                self.visit_condition(&pair.right);
            }
            _ => self.visit_expr(condition),
        }
    }

    fn visit_tokens(&mut self, whole: Extent, tokens: TokenStream) {
        self.outline.macro_texts.push((whole, self.scope.clone()));
        for fragment in macros::fragments(tokens) {
            match fragment {
                Fragment::Statement(statement) => self.visit_stmt(&statement),
                Fragment::Method(method) => self.visit_impl_item(&method),
            }
        }
    }

    /// Visits code that runs at compile time, or not at all, so that no function owns its decisions.
    fn apart(&mut self, attributes: &[Attribute], name: Option<&syn::Ident>, visit: impl FnOnce(&mut Self)) {
        self.within(attributes, |walk| {
            walk.item = None;
            name.inspect(|name| walk.enter(&name.unraw().to_string()));
            visit(walk);
        });
    }
}

impl Visit<'_> for Walk<'_> {
    fn visit_item_fn(&mut self, node: &syn::ItemFn) {
        self.add_function(&node.attrs, &node.sig, start_of(&node.vis, &node.sig), &node.block);
    }

    fn visit_impl_item_fn(&mut self, node: &syn::ImplItemFn) {
        self.add_function(&node.attrs, &node.sig, start_of(&node.vis, &node.sig), &node.block);
    }

    fn visit_trait_item_fn(&mut self, node: &syn::TraitItemFn) {
        if let Some(body) = &node.default {
            self.add_function(&node.attrs, &node.sig, extent(&node.sig), body);
        }
    }

    fn visit_expr_closure(&mut self, node: &syn::ExprClosure) {
        self.add_closure(&node.attrs, extent(node), extent(&node.body), node.asyncness.is_some(), |walk| {
            let is_empty =
                matches!(*node.body, Expr::Async(_) | Expr::Closure(_) | Expr::Lit(_) | Expr::Path(_));
            walk.items.last_mut().into_iter().for_each(|closure| closure.is_empty = is_empty);
            walk.visit_expr(&node.body)
        });
    }

    fn visit_expr_async(&mut self, node: &syn::ExprAsync) {
        self.add_closure(&node.attrs, extent(&node.async_token), block_extent(&node.block), true, |walk| {
            walk.visit_block(&node.block)
        });
    }

    fn visit_item_mod(&mut self, node: &syn::ItemMod) {
        self.apart(&node.attrs, None, |walk| {
            let (name, paths) = (node.ident.unraw().to_string(), cfg::paths(&node.attrs));
            let Some((_, items)) = &node.content else {
                return walk.outline.links.push(Link {
                    scope: walk.scope.clone(),
                    module: Some(name),
                    paths,
                });
            };
            walk.enter(&name);
            walk.scope.folders.push(paths.first().unwrap_or(&name).clone());
            walk.scope.modules.push(name);
            items.iter().for_each(|item| walk.visit_item(item));
        });
    }

    fn visit_item_impl(&mut self, node: &syn::ItemImpl) {
        self.apart(&node.attrs, None, |walk| {
            let own_type = type_name(&node.self_ty);
            walk.enter(&match &node.trait_ {
                Some((path, _)) => format!("<{own_type} as {}>", type_name(path)),
                None => own_type,
            });
            walk.scope.impl_line = Some(extent(&node.impl_token).start.line);
            node.items.iter().for_each(|item| walk.visit_impl_item(item));
        });
    }

    fn visit_item_trait(&mut self, node: &syn::ItemTrait) {
        self.apart(&node.attrs, Some(&node.ident), |walk| {
            node.items.iter().for_each(|item| walk.visit_trait_item(item))
        });
    }

    fn visit_item_const(&mut self, node: &syn::ItemConst) {
        self.apart(&node.attrs, Some(&node.ident), |walk| walk.visit_expr(&node.expr));
    }

    fn visit_impl_item_const(&mut self, node: &syn::ImplItemConst) {
        self.within(&node.attrs, |walk| walk.visit_expr(&node.expr));
    }

    fn visit_impl_item_macro(&mut self, node: &syn::ImplItemMacro) {
        self.within(&node.attrs, |walk| walk.visit_macro(&node.mac));
    }

    fn visit_item_static(&mut self, node: &syn::ItemStatic) {
        // In a macro such as `thread_local!`, the value is worked out at run time.
        let owner = self.item.filter(|_| self.scope.in_macro_call);
        self.apart(&node.attrs, Some(&node.ident), |walk| {
            walk.item = owner;
            walk.visit_expr(&node.expr)
        });
    }

    fn visit_expr_const(&mut self, node: &syn::ExprConst) {
        self.apart(&[], None, |walk| walk.visit_block(&node.block));
    }

    fn visit_item_macro(&mut self, node: &syn::ItemMacro) {
        if node.ident.is_none() {
            return self.within(&node.attrs, |walk| walk.visit_macro(&node.mac));
        }
        self.apart(&node.attrs, None, |walk| {
            walk.scope.in_macro_definition = true;
            let whole = extent(&node.mac.delimiter.span().join());
            macros::transcriptions(node.mac.tokens.clone())
                .into_iter()
                .for_each(|rule| walk.visit_tokens(whole, rule));
        });
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        let name = macros::macro_name(node);
        let arguments = if macros::quotes(&name) { TokenStream::new() } else { node.tokens.clone() };
        if let Some(file) = (name == "include").then(|| node.parse_body::<syn::LitStr>().ok()).flatten() {
            self.outline.links.push(Link {
                scope: self.scope.clone(),
                module: None,
                paths: vec![file.value()],
            });
        }
        let name_at = extent(&node.path).join(extent(&node.bang_token));
        let whole = name_at.join(extent(&node.delimiter.span().join()));
        self.decide(|decisions| match macros::choices(&arguments) {
            choices if choices.len() > 1 => decisions.add_choice(&name, name_at, whole, &choices),
            _ => {}
        });
        self.record(|constructs| {
            let (key, blocks) = (key(&node.tokens), macros::blocks(node));
            constructs.calls.push(MacroCall { name, name_at, extent: whole, key, blocks });
        });
        self.within(&[], |walk| {
            // The macro may drop its arguments.
            walk.scope.cfgs.push(Cfg::Unknown);
            walk.scope.in_macro_call = true;
            walk.visit_tokens(whole, arguments);
        });
    }

    fn visit_stmt_macro(&mut self, node: &syn::StmtMacro) {
        self.within(&node.attrs, |walk| walk.visit_macro(&node.mac));
    }

    fn visit_expr_if(&mut self, node: &syn::ExprIf) {
        self.decide(|decisions| decisions.add_if(node));
        self.visit_condition(&node.cond);
        self.visit_block(&node.then_branch);
        node.else_branch.iter().for_each(|(_, branch)| self.visit_expr(branch));
    }

    fn visit_expr_while(&mut self, node: &syn::ExprWhile) {
        self.record(|constructs| constructs.loops.push(extent(&node.cond).join(block_extent(&node.body))));
        self.decide(|decisions| decisions.add_while(node));
        self.visit_condition(&node.cond);
        self.visit_block(&node.body);
    }

    fn visit_expr_loop(&mut self, node: &syn::ExprLoop) {
        self.record(|constructs| constructs.loops.push(block_extent(&node.body)));
        self.visit_block(&node.body);
    }

    fn visit_expr_for_loop(&mut self, node: &syn::ExprForLoop) {
        self.decide(|decisions| decisions.add_for(node));
        visit::visit_expr_for_loop(self, node);
    }

    fn visit_expr_match(&mut self, node: &syn::ExprMatch) {
        self.decide(|decisions| decisions.add_match(node));
        self.visit_expr(&node.expr);
        for arm in &node.arms {
            let (pattern, guard) = split_guard(&arm.pat);
            self.visit_pat(pattern);
            guard.inspect(|guard| self.visit_condition(guard));
            self.visit_expr(&arm.body);
        }
    }

    fn visit_expr_binary(&mut self, node: &syn::ExprBinary) {
        if matches!(node.op, syn::BinOp::And(_) | syn::BinOp::Or(_)) {
            self.decide(|decisions| decisions.add_logical_value(node));
            self.visit_condition(&node.left);
        } else {
            self.visit_expr(&node.left);
        }
        self.visit_expr(&node.right);
    }

    fn visit_expr_try(&mut self, node: &syn::ExprTry) {
        self.visit_expr(&node.expr);
        self.decide(|decisions| decisions.add_question(node));
    }

    fn visit_expr_block(&mut self, node: &syn::ExprBlock) {
        self.within(&node.attrs, |walk| walk.visit_block(&node.block));
    }

    fn visit_local(&mut self, node: &syn::Local) {
        if let Some(syn::LocalInit { expr: value, diverge: Some((_, otherwise)), .. }) = &node.init {
            self.decide(|decisions| decisions.add_let_else(node, value, otherwise));
        }
        visit::visit_local(self, node);
    }

    fn visit_pat(&mut self, node: &syn::Pat) {
        self.record(|constructs| constructs.patterns.push(extent(node)));
    }

    // Neither holds code that runs.
    fn visit_attribute(&mut self, _: &Attribute) {}
    fn visit_type(&mut self, _: &syn::Type) {}
}

fn start_of(visibility: &syn::Visibility, signature: &syn::Signature) -> Extent {
    match visibility {
        syn::Visibility::Inherited => extent(signature),
        _ => extent(visibility),
    }
}
