//! Walks a file's syntax tree, and gives each function the constructs in its own body.

use super::attributes::{attribute_macro, is_excluded};
use super::decisions::{DecisionFinder, is_logical, split_guard};
use super::item_tree::{ItemNode, ItemNodeKind};
use super::macros::{self, Fragment, METAVARIABLE};
use super::module_files::ModuleDeclaration;
use super::test_code::item_conditions;
use super::wording::{key, type_name};
use super::{Cfg, Constructs, Declared, Item, Link, MacroCall, Outline, Scope};
use crate::model::{Extent, FunctionKind, SourceText};
use crate::source::parse::{self, block_extent, extent};
use proc_macro2::TokenStream;
use rustc_hash::FxHashMap;
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr};

pub fn build_outline(source: &SourceText, features: &[String]) -> Outline {
    let mut builder = OutlineBuilder {
        source,
        features,
        outline: Outline::default(),
        functions: Vec::new(),
        scope: Scope::default(),
        current_function: None,
        closure_counts: FxHashMap::default(),
    };
    match parse::file(source) {
        Ok(file) => {
            builder.outline.declared = Declared::in_file(&file);
            builder.with_attributes(&file.attrs, |builder| builder.visit_file(&file));
        }
        // The file may be an included fragment, or use the 2015 edition or syntax that is newer than the parser.
        Err(error) => match parse::tokens(source) {
            Some(tokens) => builder.visit_tokens(extent(&tokens), tokens),
            None => builder.outline.problem = Some(error.to_string()),
        },
    }
    builder.functions.sort_by_key(|function| function.extent.start);
    Outline { items: builder.functions.into_iter().map(Into::into).collect(), ..builder.outline }
}

struct OutlineBuilder<'a> {
    source: &'a SourceText,
    features: &'a [String],
    outline: Outline,
    functions: Vec<Item>,
    scope: Scope,
    /// The index of the function whose body is being visited. It is `None` in code that runs at compile time.
    current_function: Option<usize>,
    /// How many closures have been found directly under each path.
    closure_counts: FxHashMap<Vec<String>, usize>,
}

impl OutlineBuilder<'_> {
    /// Applies the attributes to the scope and runs `visit`. Then restores the scope and the current function.
    fn with_attributes(&mut self, attributes: &[Attribute], visit: impl FnOnce(&mut Self)) {
        let outer_scope = self.scope.clone();
        let outer_function = self.current_function;
        self.scope.cfgs.extend(item_conditions(attributes));
        self.scope.is_excluded = is_excluded(attributes, self.features).or(self.scope.is_excluded);
        if let Some(name) = attribute_macro(attributes, self.features) {
            self.scope.attribute_macro = Some(name);
        }
        visit(self);
        self.scope = outer_scope;
        self.current_function = outer_function;
    }

    fn push_to_path(&mut self, name: &str) {
        self.scope.path.push(name.replace(METAVARIABLE, "$"));
    }

    fn visit_node(&mut self, node: ItemNode) {
        // The only code in an enum is its discriminants, which a derive among its attributes cannot rewrite.
        if let ItemNodeKind::Enum(_) = node.kind {
            return node.visit_contents(self);
        }
        self.with_attributes(node.attributes, |builder| match node.kind {
            ItemNodeKind::Function { signature, body: Some(body) } => {
                builder.add_function(node, signature, body)
            }
            ItemNodeKind::Function { body: None, .. } => {}
            ItemNodeKind::Module(module) => builder.add_module(node, module),
            ItemNodeKind::Impl(block) => builder.add_impl(node, block),
            ItemNodeKind::Trait(_) => {
                builder.push_name(node);
                builder.visit_children(node);
            }
            ItemNodeKind::Const(value) => {
                builder.current_function = None;
                builder.push_name(node);
                builder.visit_expr(value);
            }
            ItemNodeKind::Static(value) => {
                // In a macro such as `thread_local!`, the value is computed at run time.
                if !builder.scope.in_macro_call {
                    builder.current_function = None;
                }
                builder.push_name(node);
                builder.visit_expr(value);
            }
            ItemNodeKind::AssociatedConst(Some(value)) => builder.visit_expr(value),
            ItemNodeKind::MacroDefinition(definition) => builder.add_macro_definition(definition),
            ItemNodeKind::MacroCall(call) => builder.visit_macro(call),
            _ => node.visit_contents(builder),
        });
    }

    fn push_name(&mut self, node: ItemNode) {
        if let Some(name) = node.name {
            self.push_to_path(&name.unraw().to_string());
        }
    }

    fn visit_children(&mut self, node: ItemNode) {
        self.current_function = None;
        for child in node.children() {
            self.visit_node(child);
        }
    }

    fn add_function(&mut self, node: ItemNode, signature: &syn::Signature, body: &syn::Block) {
        let mut start = match node.visibility {
            syn::Visibility::Inherited => extent(signature),
            visibility => extent(visibility),
        };
        if let Some(attribute) = node.attributes.first() {
            start = extent(attribute).join(start);
        }
        let name = signature.ident.unraw().to_string();
        let function = self.enter_function(FunctionKind::Function, &name, start, block_extent(body));
        function.line = extent(&signature.ident).start.line;
        function.is_async = signature.asyncness.is_some();
        function.is_const = signature.constness.is_some();
        function.is_empty = body.stmts.is_empty();
        self.scope.impl_line = None;
        self.visit_block(body);
    }

    fn add_module(&mut self, node: ItemNode, module: &syn::ItemMod) {
        let declaration = ModuleDeclaration::new(module);
        if module.content.is_none() {
            let link = Link { scope: self.scope.clone(), module: Some(declaration), paths: Vec::new() };
            self.outline.links.push(link);
            return;
        }
        self.push_to_path(&declaration.name);
        self.scope.modules.push(declaration.name.clone());
        self.scope.inline_modules.push(declaration);
        self.visit_children(node);
    }

    fn add_impl(&mut self, node: ItemNode, block: &syn::ItemImpl) {
        let self_type = type_name(&block.self_ty);
        match &block.trait_ {
            Some((path, _)) => self.push_to_path(&format!("<{self_type} as {}>", type_name(path))),
            None => self.push_to_path(&self_type),
        }
        self.scope.impl_line = Some(extent(&block.impl_token).start.line);
        self.visit_children(node);
    }

    fn add_macro_definition(&mut self, definition: &syn::Macro) {
        self.current_function = None;
        self.scope.in_macro_definition = true;
        let whole = extent(&definition.delimiter.span().join());
        for rule in macros::rule_bodies(definition.tokens.clone()) {
            self.visit_tokens(whole, rule);
        }
    }

    /// Adds a closure or an `async` block, and makes it the current function.
    fn enter_closure(&mut self, start: Extent, body: Extent) -> &mut Item {
        let count = self.closure_counts.entry(self.scope.path.clone()).or_default();
        let name = format!("{{closure#{count}}}");
        *count += 1;
        self.enter_function(FunctionKind::Closure, &name, start, body)
    }

    /// Adds a function, and makes it the current one.
    fn enter_function(&mut self, kind: FunctionKind, name: &str, start: Extent, body: Extent) -> &mut Item {
        let scope = self.scope.clone();
        self.push_to_path(name);
        self.current_function = Some(self.functions.len());
        self.functions.push_mut(Item::new(
            kind,
            name.replace(METAVARIABLE, "$"),
            scope,
            start.join(body),
            body,
        ))
    }

    /// Returns the constructs of the current function, or those outside any function.
    fn constructs(&mut self) -> &mut Constructs {
        match self.current_function {
            Some(index) => &mut self.functions[index].constructs,
            None => &mut self.outline.loose,
        }
    }

    fn decisions(&mut self) -> DecisionFinder<'_> {
        let source = self.source;
        DecisionFinder { source, found: &mut self.constructs().decisions }
    }

    /// Visits the operands of a condition whose `&&` and `||` have already been recorded as decisions.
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

    /// Visits whatever parses as Rust in a macro's arguments or definition.
    fn visit_tokens(&mut self, whole: Extent, tokens: TokenStream) {
        self.outline.macro_texts.push((whole, self.scope.clone()));
        for fragment in macros::fragments(tokens) {
            match fragment {
                Fragment::Statement(statement) => self.visit_stmt(&statement),
                Fragment::Method(method) => self.visit_impl_item(&method),
            }
        }
    }
}

impl Visit<'_> for OutlineBuilder<'_> {
    fn visit_item(&mut self, item: &syn::Item) {
        self.visit_node(ItemNode::from_item(item));
    }

    fn visit_impl_item(&mut self, item: &syn::ImplItem) {
        self.visit_node(ItemNode::from_impl_item(item));
    }

    fn visit_expr_closure(&mut self, node: &syn::ExprClosure) {
        self.with_attributes(&node.attrs, |builder| {
            let closure = builder.enter_closure(extent(node), extent(&node.body));
            closure.is_async = node.asyncness.is_some();
            closure.is_empty =
                matches!(*node.body, Expr::Async(_) | Expr::Closure(_) | Expr::Lit(_) | Expr::Path(_));
            builder.visit_expr(&node.body);
        });
    }

    fn visit_expr_async(&mut self, node: &syn::ExprAsync) {
        self.with_attributes(&node.attrs, |builder| {
            let closure = builder.enter_closure(extent(&node.async_token), block_extent(&node.block));
            closure.is_async = true;
            builder.visit_block(&node.block);
        });
    }

    fn visit_expr_const(&mut self, node: &syn::ExprConst) {
        let outer_function = self.current_function.take();
        self.visit_block(&node.block);
        self.current_function = outer_function;
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        let name = macros::macro_name(node);
        let arguments = if macros::quotes(&name) { TokenStream::new() } else { node.tokens.clone() };
        if name == "include"
            && let Ok(file) = node.parse_body::<syn::LitStr>()
        {
            let link = Link { scope: self.scope.clone(), module: None, paths: vec![file.value()] };
            self.outline.links.push(link);
        }
        let name_at = extent(&node.path).join(extent(&node.bang_token));
        let whole = name_at.join(extent(&node.delimiter.span().join()));
        let choices = macros::choices(&arguments);
        if choices.len() > 1 {
            self.decisions().add_macro_choice(&name, name_at, whole, &choices);
        }
        let blocks = macros::block_arguments(node);
        self.constructs().calls.push(MacroCall {
            name,
            name_at,
            extent: whole,
            key: key(&node.tokens),
            blocks,
        });
        self.with_attributes(&[], |builder| {
            // The macro may drop its arguments, so they may not be compiled.
            builder.scope.cfgs.push(Cfg::Unknown);
            builder.scope.in_macro_call = true;
            builder.visit_tokens(whole, arguments);
        });
    }

    fn visit_stmt_macro(&mut self, node: &syn::StmtMacro) {
        self.with_attributes(&node.attrs, |builder| builder.visit_macro(&node.mac));
    }

    fn visit_expr_if(&mut self, node: &syn::ExprIf) {
        self.decisions().add_if(node);
        self.visit_condition(&node.cond);
        self.visit_block(&node.then_branch);
        if let Some((_, else_branch)) = &node.else_branch {
            self.visit_expr(else_branch);
        }
    }

    fn visit_expr_while(&mut self, node: &syn::ExprWhile) {
        self.constructs().loops.push(extent(&node.cond).join(block_extent(&node.body)));
        self.decisions().add_while(node);
        self.visit_condition(&node.cond);
        self.visit_block(&node.body);
    }

    fn visit_expr_loop(&mut self, node: &syn::ExprLoop) {
        self.constructs().loops.push(block_extent(&node.body));
        self.visit_block(&node.body);
    }

    fn visit_expr_for_loop(&mut self, node: &syn::ExprForLoop) {
        self.decisions().add_for(node);
        visit::visit_expr_for_loop(self, node);
    }

    fn visit_expr_match(&mut self, node: &syn::ExprMatch) {
        self.decisions().add_match(node);
        self.visit_expr(&node.expr);
        for arm in &node.arms {
            let (pattern, guard) = split_guard(&arm.pat);
            self.visit_pat(pattern);
            if let Some(guard) = guard {
                self.visit_condition(guard);
            }
            self.visit_expr(&arm.body);
        }
    }

    fn visit_expr_binary(&mut self, node: &syn::ExprBinary) {
        if matches!(node.op, syn::BinOp::And(_) | syn::BinOp::Or(_)) {
            self.decisions().add_logical_value(node);
            self.visit_condition(&node.left);
        } else {
            self.visit_expr(&node.left);
        }
        self.visit_expr(&node.right);
    }

    fn visit_expr_try(&mut self, node: &syn::ExprTry) {
        self.visit_expr(&node.expr);
        self.decisions().add_question(node);
    }

    fn visit_expr_block(&mut self, node: &syn::ExprBlock) {
        self.with_attributes(&node.attrs, |builder| builder.visit_block(&node.block));
    }

    fn visit_local(&mut self, node: &syn::Local) {
        if let Some(syn::LocalInit { expr: value, diverge: Some((_, otherwise)), .. }) = &node.init {
            self.decisions().add_let_else(node, value, otherwise);
        }
        visit::visit_local(self, node);
    }

    fn visit_pat(&mut self, node: &syn::Pat) {
        self.constructs().patterns.push(extent(node));
    }

    // Attributes and types contain no code that runs.
    fn visit_attribute(&mut self, _: &Attribute) {}
    fn visit_type(&mut self, _: &syn::Type) {}
}
