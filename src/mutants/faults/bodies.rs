//! Walks the body of one function, and adds each site to the family of faults that fits it.

use super::builder::SiteBuilder;
use super::expressions::{last_name, tokens_of, without_parentheses};
use super::fault::AtEquality;
use super::quiet::QuietFunctions;
use super::{calls, conditions, equivalence, loops, operators, quiet, shortcuts, statements};
use crate::model::{Extent, MutantKind};
use crate::source::parse::{expression_extent, extent};
use crate::source::{is_logical, split_guard};
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, ExprIf, Label, Lifetime, Stmt, Token};

/// The macros of the standard library whose arguments are plain expressions, which they do not turn into text.
const TRANSPARENT_MACROS: [&str; 6] = ["vec", "format", "print", "println", "write", "writeln"];

pub struct BodyWalk<'a, 'b> {
    builder: &'b mut SiteBuilder<'a>,
    quiet_functions: &'b QuietFunctions,
    /// The loops and labelled blocks around the code that is being visited, the innermost last.
    enclosing: Vec<JumpTarget>,
    /// The calls of macros whose arguments get no faults, though a test should notice them.
    pub opaque_macro_calls: Vec<Extent>,
}

struct JumpTarget {
    label: Option<String>,
    is_loop: bool,
    /// The digest of the fault that stops the loop, if it has one.
    stop_digest: Option<u64>,
}

/// Whether the value of a block or an expression is known to be `()`.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueType {
    Unit,
    Unknown,
}

impl<'a, 'b> BodyWalk<'a, 'b> {
    pub fn new(builder: &'b mut SiteBuilder<'a>, quiet_functions: &'b QuietFunctions) -> Self {
        BodyWalk { builder, quiet_functions, enclosing: Vec::new(), opaque_macro_calls: Vec::new() }
    }

    pub fn walk_block(&mut self, block: &Block, value_type: ValueType) {
        for (index, statement) in block.stmts.iter().enumerate() {
            let later = &block.stmts[index + 1..];
            let was_conditional = self.builder.is_conditional;
            let has_attributes = self.has_attributes(statement);
            self.builder.is_conditional |= has_attributes;
            match statement {
                Stmt::Local(local) if quiet::is_quiet_variable(local, later) => {}
                Stmt::Expr(expression, _) if self.quiet_functions.is_quiet(expression) => {}
                Stmt::Expr(Expr::Break(jump), _)
                    if jump.expr.is_none() && index == 1 && shortcuts::settles_a_search(&block.stmts[0]) => {}
                // A switch would take the attributes from the statement's first token. Its parts are still visited.
                Stmt::Expr(expression, _) if has_attributes => visit::visit_expr(self, expression),
                Stmt::Expr(expression, Some(_)) => self.walk_statement(expression, later.first()),
                Stmt::Expr(expression, None) if !later.is_empty() => {
                    self.walk_unit(expression, later.first())
                }
                Stmt::Expr(expression, None) if value_type == ValueType::Unit => {
                    self.walk_unit(expression, None)
                }
                Stmt::Macro(call) => {
                    if statements::is_output(&call.mac) && call.semi_token.is_some() && !has_attributes {
                        statements::drop_effect(self.builder, extent(&call.mac), &tokens_of(&call.mac));
                    }
                    self.visit_macro(&call.mac);
                }
                _ => self.visit_stmt(statement),
            }
            self.builder.is_conditional = was_conditional;
        }
    }

    fn has_attributes(&self, statement: &Stmt) -> bool {
        match statement {
            Stmt::Local(local) => !local.attrs.is_empty(),
            Stmt::Macro(call) => !call.attrs.is_empty(),
            Stmt::Expr(expression, _) => self.builder.text(expression).starts_with('#'),
            Stmt::Item(_) => false,
        }
    }

    /// Walks an expression that a semicolon follows.
    fn walk_statement(&mut self, expression: &Expr, next_statement: Option<&Stmt>) {
        if let Expr::If(choice) = expression {
            return self.walk_if(choice, ValueType::Unknown, &[], next_statement);
        }
        self.drop_if_effect(expression);
        if let Expr::Try(question) = expression {
            statements::ignore_error(self.builder, expression, question);
        }
        self.visit_expr(expression);
    }

    /// Walks an expression whose value is `()`.
    fn walk_unit(&mut self, expression: &Expr, next_statement: Option<&Stmt>) {
        match expression {
            Expr::If(choice) => self.walk_if(choice, ValueType::Unit, &[], next_statement),
            Expr::Match(choice) => self.walk_match(choice, ValueType::Unit),
            Expr::Block(plain) if plain.label.is_none() => self.walk_block(&plain.block, ValueType::Unit),
            _ if self.quiet_functions.is_quiet(expression) => {}
            _ => {
                self.drop_if_effect(expression);
                self.visit_expr(expression);
            }
        }
    }

    fn drop_if_effect(&mut self, expression: &Expr) {
        if statements::is_effect(expression) {
            statements::drop_effect(self.builder, expression_extent(expression), &tokens_of(expression));
        }
    }

    fn walk_if(
        &mut self,
        choice: &ExprIf,
        value_type: ValueType,
        earlier_tests: &[&Expr],
        next_statement: Option<&Stmt>,
    ) {
        self.builder.needless.extend(shortcuts::needless_faults(choice, next_statement));
        // An assertion that is written out gets no more faults than `assert!` does.
        if !quiet::only_panics(&choice.then_branch) {
            self.walk_condition(
                &choice.cond,
                equivalence::at_equality(choice, earlier_tests, next_statement),
            );
        }
        // Under `if cfg!(..)`, one of the branches is not in this build.
        let was_conditional = self.builder.is_conditional;
        self.builder.is_conditional |= tokens_of(&choice.cond).contains("cfg !");
        let value_type = if choice.else_branch.is_none() { ValueType::Unit } else { value_type };
        self.walk_block(&choice.then_branch, value_type);
        match choice.else_branch.as_ref().map(|(_, otherwise)| &**otherwise) {
            Some(Expr::If(next)) => self.walk_if(next, value_type, &[&choice.cond], None),
            Some(Expr::Block(plain)) => self.walk_block(&plain.block, value_type),
            Some(other) => self.visit_expr(other),
            None => {}
        }
        self.builder.is_conditional = was_conditional;
    }

    fn walk_match(&mut self, choice: &syn::ExprMatch, value_type: ValueType) {
        self.visit_expr(&choice.expr);
        for arm in &choice.arms {
            let was_conditional = self.builder.is_conditional;
            self.builder.is_conditional |= !arm.attrs.is_empty();
            if let (_, Some(guard)) = split_guard(&arm.pat) {
                self.walk_condition(guard, AtEquality::Unknown);
            }
            match value_type {
                ValueType::Unit => self.walk_unit(&arm.body, None),
                ValueType::Unknown => self.visit_expr(&arm.body),
            }
            self.builder.is_conditional = was_conditional;
        }
    }

    /// Forces each operand of the `&&`s and `||`s. A `let` cannot be forced to bind its names, and is left alone.
    fn walk_condition(&mut self, condition: &Expr, equality: AtEquality) {
        match condition {
            Expr::Paren(inner) => self.walk_condition(&inner.expr, equality),
            Expr::Unary(negation) if is_logical(condition) => {
                self.walk_condition(&negation.expr, AtEquality::Unknown)
            }
            Expr::Binary(pair) if is_logical(condition) => {
                if matches!(pair.op, BinOp::And(_)) && shortcuts::is_cheap_precheck(&pair.left, &pair.right) {
                    self.builder.needless.push((expression_extent(&pair.left), MutantKind::ConditionTrue));
                }
                let was_in_left_operand = std::mem::replace(&mut self.builder.is_in_left_operand, true);
                self.walk_condition(&pair.left, AtEquality::Unknown);
                self.builder.is_in_left_operand = was_in_left_operand;
                self.walk_condition(&pair.right, AtEquality::Unknown);
            }
            Expr::Let(test) => self.visit_expr(&test.expr),
            Expr::Macro(call) if quiet::is_quiet_macro(&call.mac) => {}
            _ => {
                conditions::force(self.builder, condition);
                match condition {
                    Expr::Binary(comparison) => self.walk_operation(condition, comparison, equality),
                    // `matches!` has just been forced, with or without its `!`.
                    Expr::Macro(_) => {}
                    Expr::Unary(negation)
                        if matches!(without_parentheses(&negation.expr), Expr::Macro(_)) => {}
                    _ => self.visit_expr(condition),
                }
            }
        }
    }

    fn walk_operation(&mut self, whole: &Expr, operation: &syn::ExprBinary, equality: AtEquality) {
        conditions::shift_boundary(self.builder, whole, operation, equality);
        operators::change_operator(self.builder, whole, operation);
        self.visit_expr(&operation.left);
        self.visit_expr(&operation.right);
    }

    fn walk_loop_body(&mut self, label: Option<&Label>, stop_digest: Option<u64>, body: &Block) {
        self.enclosing.push(JumpTarget {
            label: label.map(|label| label.name.to_string()),
            is_loop: true,
            stop_digest,
        });
        self.walk_block(body, ValueType::Unit);
        self.enclosing.pop();
    }

    /// Returns the loop that a `break` or a `continue` with this label leaves.
    fn loop_of_jump(&self, label: Option<&Lifetime>) -> Option<&JumpTarget> {
        let label = label.map(Lifetime::to_string);
        let target = self.enclosing.iter().rfind(|target| label.is_none() || target.label == label)?;
        if target.is_loop { Some(target) } else { None }
    }
}

impl Visit<'_> for BodyWalk<'_, '_> {
    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            // A closure or an `async` block is a function of its own. The compiler evaluates a constant.
            Expr::Closure(_) | Expr::Async(_) | Expr::Const(_) => {}
            Expr::Repeat(array) => self.visit_expr(&array.expr),
            Expr::If(choice) => self.walk_if(choice, ValueType::Unknown, &[], None),
            Expr::Match(choice) => self.walk_match(choice, ValueType::Unknown),
            Expr::Binary(pair) if matches!(pair.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.walk_condition(expression, AtEquality::Unknown);
            }
            Expr::Binary(operation) => self.walk_operation(expression, operation, AtEquality::Unknown),
            Expr::Macro(call) if last_name(&call.mac.path) == "matches" => {
                conditions::force(self.builder, expression)
            }
            Expr::Assign(assignment) => {
                // The left side may be a pattern, such as `Point { x, y }`, which must stay one.
                if !matches!(*assignment.left, Expr::Struct(_) | Expr::Call(_) | Expr::Tuple(_)) {
                    self.visit_expr(&assignment.left);
                }
                self.visit_expr(&assignment.right);
            }
            Expr::MethodCall(call) if quiet::has_quiet_arguments(expression) => {
                self.visit_expr(&call.receiver)
            }
            Expr::Call(_) if quiet::has_quiet_arguments(expression) => {}
            Expr::Call(_) | Expr::MethodCall(_) => {
                calls::add_faults_of_call(self.builder, expression);
                visit::visit_expr(self, expression);
            }
            Expr::Struct(structure) => {
                calls::swap_fields(self.builder, expression, structure);
                visit::visit_expr(self, expression);
            }
            Expr::ForLoop(repetition) => {
                let stop_digest = loops::add_faults_of_for(self.builder, repetition);
                self.visit_expr(&repetition.expr);
                self.walk_loop_body(repetition.label.as_ref(), Some(stop_digest), &repetition.body);
            }
            Expr::While(repetition) => {
                let stop_digest = loops::add_faults_of_while(
                    self.builder,
                    expression,
                    Some(&repetition.cond),
                    &repetition.body,
                );
                self.walk_condition(&repetition.cond, AtEquality::Unknown);
                self.walk_loop_body(repetition.label.as_ref(), Some(stop_digest), &repetition.body);
            }
            Expr::Loop(repetition) => {
                let mut stop_digest = None;
                if loops::has_plain_break(&repetition.body) {
                    stop_digest =
                        Some(loops::add_faults_of_while(self.builder, expression, None, &repetition.body));
                }
                self.walk_loop_body(repetition.label.as_ref(), stop_digest, &repetition.body);
            }
            Expr::Block(syn::ExprBlock { label: Some(label), block, .. }) => {
                self.enclosing.push(JumpTarget {
                    label: Some(label.name.to_string()),
                    is_loop: false,
                    stop_digest: None,
                });
                self.walk_block(block, ValueType::Unknown);
                self.enclosing.pop();
            }
            Expr::Continue(jump) => {
                let stop_digest =
                    self.loop_of_jump(jump.label.as_ref()).and_then(|target| target.stop_digest);
                loops::turn_continue_into_break(self.builder, expression, jump.label.as_ref(), stop_digest);
            }
            Expr::Break(jump) if jump.expr.is_none() && self.loop_of_jump(jump.label.as_ref()).is_some() => {
                loops::turn_break_into_continue(self.builder, expression, jump.label.as_ref());
            }
            _ => visit::visit_expr(self, expression),
        }
    }

    fn visit_block(&mut self, block: &Block) {
        self.walk_block(block, ValueType::Unknown);
    }

    fn visit_field_value(&mut self, field: &syn::FieldValue) {
        let was_conditional = self.builder.is_conditional;
        self.builder.is_conditional |= !field.attrs.is_empty();
        self.visit_expr(&field.expr);
        self.builder.is_conditional = was_conditional;
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        let name = last_name(&call.path);
        match transparent_arguments(call) {
            Some(arguments) => {
                for argument in &arguments {
                    match argument {
                        Expr::Assign(named) => self.visit_expr(&named.right),
                        _ => self.visit_expr(argument),
                    }
                }
            }
            None if quiet::is_quiet_macro(call) || name.starts_with("assert") || name == "matches" => {}
            None => self.opaque_macro_calls.push(extent(call)),
        }
    }

    // None of these contains code that runs as part of the function.
    fn visit_item(&mut self, _: &syn::Item) {}
    fn visit_attribute(&mut self, _: &syn::Attribute) {}
    fn visit_type(&mut self, _: &syn::Type) {}
    fn visit_pat(&mut self, _: &syn::Pat) {}
    fn visit_generic_argument(&mut self, _: &syn::GenericArgument) {}
}

/// Returns the arguments of a macro that may be altered like those of a function.
pub fn transparent_arguments(call: &syn::Macro) -> Option<Punctuated<Expr, Token![,]>> {
    if !TRANSPARENT_MACROS.contains(&last_name(&call.path).as_str()) {
        return None;
    }
    call.parse_body_with(Punctuated::parse_terminated).ok()
}
