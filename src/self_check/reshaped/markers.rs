//! Finds the positions in a source file at which newer compilers put a coverage marker.

use crate::model::{Extent, SourceText};
use crate::source::parse::{self, block_extent, extent};
use quote::ToTokens;
use syn::parse::ParseStream;
use syn::visit::{self, Visit};
use syn::{Expr, Token};

/// The code of a function, closure or `async` block.
#[derive(Default)]
pub struct MarkedBody {
    pub extent: Extent,
    pub markers: Vec<(Extent, MarkerKind)>,
    /// The closures, `async` blocks and items inside this body, which have markers of their own.
    pub nested_bodies: Vec<Extent>,
}

#[derive(Clone, Copy)]
pub enum MarkerKind {
    Expression,
    FilledBlock,
    Question,
    /// The left side of an assignment to a plain place. It is evaluated after the right side.
    AssignedPlace {
        assignment: Extent,
    },
    /// The expression that a `for` loop iterates over.
    ForLoopIterator,
    Macro {
        name: Extent,
    },
    /// Code that keeps its old regions: an `await`, or macro arguments that are not expressions.
    Unchanged,
}

pub struct MarkedSource {
    pub text: SourceText,
    pub bodies: Vec<MarkedBody>,
    /// The bodies that the visitor is inside, the innermost last.
    open_bodies: Vec<MarkedBody>,
}

impl MarkedSource {
    pub fn parse(text: SourceText) -> MarkedSource {
        let file = parse::file(&text).unwrap();
        let mut source = MarkedSource { text, bodies: Vec::new(), open_bodies: vec![MarkedBody::default()] };
        source.visit_file(&file);
        source
    }

    fn mark(&mut self, at: Extent, marker: MarkerKind) {
        self.open_bodies.last_mut().unwrap().markers.push((at, marker));
    }

    /// A body is added after the bodies inside it, so a search of `bodies` finds the innermost first.
    fn add_body(&mut self, whole: Extent, code: Extent, visit: impl FnOnce(&mut Self)) {
        self.open_bodies.last_mut().unwrap().nested_bodies.push(whole);
        self.open_bodies.push(MarkedBody { extent: code, ..MarkedBody::default() });
        visit(self);
        self.bodies.extend(self.open_bodies.pop());
    }

    fn add_function(&mut self, signature: &syn::Signature, block: &syn::Block) {
        self.add_body(extent(signature), block_extent(block), |source| source.visit_block(block));
    }
}

fn is_assignment(node: &Expr) -> bool {
    let Expr::Binary(pair) = node else { return matches!(node, Expr::Assign(_)) };
    let operator = pair.op.to_token_stream().to_string();
    operator.ends_with('=') && !["==", "!=", "<=", ">="].contains(&operator.as_str())
}

fn is_plain_place(node: &Expr) -> bool {
    match node {
        Expr::Field(syn::ExprField { base: inner, .. }) | Expr::Unary(syn::ExprUnary { expr: inner, .. }) => {
            is_plain_place(inner)
        }
        _ => matches!(node, Expr::Path(_)),
    }
}

/// Returns the arguments that a macro evaluates, without those of a panic's message.
fn evaluated_arguments(name: &str, input: ParseStream) -> syn::Result<Vec<Expr>> {
    if name == "matches" {
        let mut value_and_guard = vec![input.parse()?];
        input.parse::<Token![,]>()?;
        syn::Pat::parse_multi(input)?;
        if input.parse::<Option<Token![if]>>()?.is_some() {
            value_and_guard.push(input.parse()?);
        }
        return Ok(value_and_guard);
    }
    let count = match name.trim_start_matches("debug_") {
        "panic" | "unreachable" | "todo" | "unimplemented" => 0,
        "assert" => 1,
        "assert_eq" | "assert_ne" => 2,
        _ => usize::MAX,
    };
    Ok(input.parse_terminated(syn::parse::Parse::parse, Token![,])?.into_iter().take(count).collect())
}

impl Visit<'_> for MarkedSource {
    fn visit_item_fn(&mut self, node: &syn::ItemFn) {
        self.add_function(&node.sig, &node.block);
    }

    fn visit_impl_item_fn(&mut self, node: &syn::ImplItemFn) {
        self.add_function(&node.sig, &node.block);
    }

    fn visit_trait_item_fn(&mut self, node: &syn::TraitItemFn) {
        if let Some(block) = &node.default {
            self.add_function(&node.sig, block);
        }
    }

    fn visit_item_macro(&mut self, node: &syn::ItemMacro) {
        let at = extent(node);
        self.add_body(at, at, |source| source.mark(at, MarkerKind::Unchanged));
    }

    fn visit_pat(&mut self, node: &syn::Pat) {
        if let syn::Pat::Guard(guarded) = node {
            self.visit_expr(&guarded.guard);
        }
    }

    fn visit_block(&mut self, node: &syn::Block) {
        self.mark(
            block_extent(node),
            if node.stmts.is_empty() { MarkerKind::Expression } else { MarkerKind::FilledBlock },
        );
        visit::visit_block(self, node);
    }

    fn visit_macro(&mut self, node: &syn::Macro) {
        self.mark(
            extent(node),
            MarkerKind::Macro { name: extent(&node.path).join(extent(&node.bang_token)) },
        );
        let name = node.path.segments.last().unwrap().ident.to_string();
        match node.parse_body_with(|input: ParseStream| evaluated_arguments(&name, input)) {
            Ok(arguments) => {
                for argument in &arguments {
                    self.visit_expr(argument);
                }
            }
            Err(_) => self.mark(extent(&node.delimiter.span().join()), MarkerKind::Unchanged),
        }
    }

    fn visit_expr(&mut self, node: &Expr) {
        let at = extent(node);
        match node {
            Expr::Closure(closure) => {
                return self.add_body(at, extent(&closure.body), |source| source.visit_expr(&closure.body));
            }
            Expr::Async(syn::ExprAsync { block, .. }) | Expr::Const(syn::ExprConst { block, .. }) => {
                return self.add_body(at, block_extent(block), |source| source.visit_block(block));
            }
            Expr::Block(_) | Expr::Unsafe(_) | Expr::Macro(_) | Expr::Loop(_) | Expr::While(_) => {}
            Expr::Assign(syn::ExprAssign { left, right, .. })
            | Expr::Binary(syn::ExprBinary { left, right, .. })
                if is_assignment(node) && is_plain_place(left) =>
            {
                self.mark(at, MarkerKind::Expression);
                self.mark(extent(left), MarkerKind::AssignedPlace { assignment: at });
                return self.visit_expr(right);
            }
            Expr::Try(_) => self.mark(at, MarkerKind::Question),
            Expr::ForLoop(for_loop) => self.mark(extent(&for_loop.expr), MarkerKind::ForLoopIterator),
            Expr::Await(wait) => {
                self.mark(at, MarkerKind::Expression);
                self.mark(extent(&wait.await_token), MarkerKind::Unchanged);
            }
            _ => self.mark(at, MarkerKind::Expression),
        }
        visit::visit_expr(self, node);
    }
}
