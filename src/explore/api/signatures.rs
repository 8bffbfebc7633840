//! Turns a function's signature into the calls that a test can make of it.

use super::attributes::strings_of;
use super::idioms;
use super::scope::{TypeScope, token_text};
use super::shapes::{products_in, shape_of};
use super::types::ConcreteType;
use crate::explore::shape::{Call, Form, Passing, Shape, holes};
use crate::model::identifiers;
use itertools::Itertools;
use syn::{FnArg, ReceiverKind};

/// What a function or a constant belongs to.
pub enum ItemOwner<'a> {
    /// It is a free function, and this is its whole public path.
    Module(&'a str),
    Inherent(&'a ConcreteType),
    Trait {
        self_type: &'a ConcreteType,
        implemented: &'a ConcreteType,
    },
}

pub struct FunctionSyntax<'a> {
    pub attributes: &'a [syn::Attribute],
    pub signature: &'a syn::Signature,
    pub body: &'a syn::Block,
}

/// An `impl` of a trait of the standard library.
#[derive(Clone, Copy)]
pub struct StandardImpl<'a> {
    pub self_type: &'a ConcreteType,
    pub trait_name: &'a str,
    trait_arguments: &'a [ConcreteType],
}

impl ItemOwner<'_> {
    /// Returns the path by which another crate names the owner's item `name`.
    pub fn path_to(&self, name: &syn::Ident) -> String {
        match self {
            ItemOwner::Module(path) => (*path).to_owned(),
            ItemOwner::Inherent(self_type) => format!("{}::{name}", self_type.in_expression()),
            ItemOwner::Trait { self_type, implemented } => format!("<{self_type} as {implemented}>::{name}"),
        }
    }

    pub fn standard_impl(&self) -> Option<StandardImpl<'_>> {
        let ItemOwner::Trait { self_type, implemented } = self else { return None };
        let (trait_name, trait_arguments) = implemented.as_standard()?;
        Some(StandardImpl { self_type, trait_name, trait_arguments })
    }

    fn standard_trait_name(&self) -> Option<&str> {
        Some(self.standard_impl()?.trait_name)
    }

    fn is_indexing(&self) -> bool {
        matches!(self.standard_trait_name(), Some("Index" | "IndexMut"))
    }
}

/// Returns the calls of a safe, synchronous function. An error is a type that it needs and of which no value can be made.
pub fn calls_of_function(
    scope: &TypeScope,
    owner: &ItemOwner,
    function: &FunctionSyntax,
) -> Result<Vec<Call>, ConcreteType> {
    let FunctionSyntax { attributes, signature, body } = function;
    let mentions_panics = strings_of(attributes, "doc").any(|line| line.to_lowercase().contains("panic"));
    let new_call = |form, products| Call {
        name: owner.path_to(&signature.ident),
        may_panic: mentions_panics || owner.is_indexing(),
        ..Call::nameless(form, products)
    };
    if let Some(standard) = owner.standard_impl()
        && let Some(forms) =
            idioms::indirect_forms(standard.trait_name, standard.self_type, &token_text(body))
    {
        return Ok(forms?.into_iter().map(|form| new_call(form, Vec::new())).collect());
    }

    let mut scope = scope.clone();
    scope.choose_arguments(&signature.generics);
    let mut form = direct_form(&scope, owner, signature)?;
    let result = scope.resolve_result(&signature.output);
    if matches!(&result, ConcreteType::Unknown(written) if written.starts_with("impl") && written.contains("Iterator"))
    {
        form.text += idioms::COLLECT_ITEMS;
    }
    let mut calls = vec![new_call(form, products_in(&result))];
    if let Some(StandardImpl { self_type, trait_name: "Iterator", .. }) = owner.standard_impl()
        && signature.ident == "next"
    {
        let all_items = Form::new(format!("§{}", idioms::COLLECT_ITEMS), [shape_of(self_type, true)?]);
        calls.push(new_call(all_items, Vec::new()));
    }
    Ok(calls)
}

/// Returns the form that calls the function, in the syntax that a person would use.
fn direct_form(
    scope: &TypeScope,
    owner: &ItemOwner,
    signature: &syn::Signature,
) -> Result<Form, ConcreteType> {
    let self_type = scope.resolve(&syn::parse_quote!(Self));
    let is_generic =
        signature.generics.type_params().next().is_some() || parameters_mention(signature, "impl");
    // A type can have several impls of `From` or `Index`, and the argument's type chooses between them.
    let is_explicit = is_generic || owner.is_indexing() || owner.standard_trait_name() == Some("From");
    let mut shapes = Vec::new();
    for parameter in &signature.inputs {
        shapes.push(shape_of(&parameter_type(scope, &self_type, parameter), is_explicit)?);
    }

    if owner.is_indexing()
        && let Some(Shape::Lent { passing, is_mutable, .. }) = shapes.first_mut()
    {
        *passing = Passing::Implied;
        return Ok(Form::new(if *is_mutable { "&mut §[§]" } else { "&§[§]" }, shapes));
    }
    let name = &signature.ident;
    let turbofish = turbofish(scope, signature);
    let allows_method_syntax = match owner.standard_impl() {
        Some(StandardImpl { trait_name, trait_arguments: [], .. }) => {
            idioms::is_called_with_a_dot(trait_name)
        }
        _ => matches!(owner, ItemOwner::Inherent(_)),
    };
    if allows_method_syntax && signature.receiver().is_some() && matches!(self_type, ConcreteType::Own(..)) {
        if let Some(Shape::Lent { passing, .. }) = shapes.first_mut() {
            *passing = Passing::Implied;
        }
        return Ok(Form::new(
            format!("§.{name}{turbofish}({})", holes(shapes.len().saturating_sub(1))),
            shapes,
        ));
    }
    if let Some(StandardImpl { self_type, trait_name: "FromStr", .. }) = owner.standard_impl() {
        return Ok(Form::new(format!("§.parse::<{self_type}>()"), shapes));
    }
    Ok(Form::new(format!("{}{turbofish}({})", path_in_call(owner, name), holes(shapes.len())), shapes))
}

fn parameter_type(scope: &TypeScope, self_type: &ConcreteType, parameter: &FnArg) -> ConcreteType {
    match parameter {
        FnArg::Typed(typed) => scope.resolve(&typed.ty),
        FnArg::Receiver(receiver) => match &receiver.kind {
            ReceiverKind::Reference(_, _, mutability) => {
                self_type.clone().into_reference(mutability.is_some())
            }
            ReceiverKind::Typed(_, written) => scope.resolve(written),
            _ => self_type.clone(),
        },
    }
}

fn parameters_mention(signature: &syn::Signature, word: &str) -> bool {
    identifiers(&token_text(&signature.inputs)).contains(&word)
}

/// Returns the generic arguments of a call, as in `::<i32>`. The text is empty if the compiler can infer them all.
fn turbofish(scope: &TypeScope, signature: &syn::Signature) -> String {
    let generics = &signature.generics;
    let bounds = token_text(generics) + &token_text(&generics.where_clause);
    let infers_types = generics.type_params().all(|parameter| {
        let name = parameter.ident.to_string();
        parameters_mention(signature, &name) || bounds.contains(&format!("Item = {name} "))
    });
    if infers_types && generics.const_params().next().is_none() {
        return String::new();
    }
    format!("::<{}>", scope.arguments(generics).iter().format(", "))
}

fn path_in_call(owner: &ItemOwner, name: &syn::Ident) -> String {
    let Some(StandardImpl { self_type, trait_name, trait_arguments }) = owner.standard_impl() else {
        return owner.path_to(name);
    };
    match (trait_name, trait_arguments) {
        _ if idioms::is_called_on_the_type(trait_name) => ItemOwner::Inherent(self_type).path_to(name),
        // These two traits are in the prelude only from the 2021 edition on.
        ("FromIterator", [item]) => format!("<{self_type} as std::iter::FromIterator<{item}>>::{name}"),
        ("TryFrom", [source]) => format!("<{self_type} as std::convert::TryFrom<{source}>>::{name}"),
        _ => owner.path_to(name),
    }
}
