//! From one function's signature to the calls of it.

use super::attributes::strings_of;
use super::idioms;
use super::scope::{Scope, text};
use super::shapes::{products, shape};
use super::types::Type;
use crate::explore::shape::{Call, Form, Passing, Shape, holes};
use itertools::Itertools;
use syn::{FnArg, ReceiverKind};

/// What a function belongs to.
pub enum Owner<'a> {
    /// Nothing: this is its whole path.
    Module(&'a str),
    Type(&'a Type),
    Trait {
        own: &'a Type,
        implemented: &'a Type,
    },
}

pub struct Declared<'a> {
    pub attributes: &'a [syn::Attribute],
    pub signature: &'a syn::Signature,
    pub body: &'a syn::Block,
}

impl Owner<'_> {
    pub fn name_of(&self, function: &syn::Ident) -> String {
        match self {
            Owner::Module(path) => (*path).to_owned(),
            Owner::Type(own) => format!("{}::{function}", own.in_expression()),
            Owner::Trait { own, implemented } => format!("<{own} as {implemented}>::{function}"),
        }
    }

    pub fn standard_trait(&self) -> Option<(&Type, &str, &[Type])> {
        let Owner::Trait { own, implemented } = self else { return None };
        implemented.standard().map(|(name, arguments)| (*own, name, arguments))
    }
}

/// An error says why it cannot be called.
pub fn calls(scope: &Scope, owner: &Owner, declared: &Declared) -> Result<Vec<Call>, String> {
    let Declared { attributes, signature, body } = declared;
    if matches!(signature.safety, syn::Safety::Unsafe(_)) {
        return Err("it is an `unsafe fn`".to_owned());
    } else if signature.asyncness.is_some() {
        return Err("it is an `async fn`".to_owned());
    }
    let no_shape = |part: Type| format!("no value of `{part}` can be made");
    let is_indexing = matches!(owner.standard_trait(), Some((_, "Index" | "IndexMut", _)));
    let may_panic =
        is_indexing || strings_of(attributes, "doc").any(|line| line.to_lowercase().contains("panic"));
    let call = |form, products| Call {
        name: owner.name_of(&signature.ident),
        may_panic,
        ..Call::nameless(form, products)
    };
    let standard = owner.standard_trait();
    if let Some(forms) = standard.and_then(|(own, name, _)| idioms::replacements(name, own, &text(body))) {
        return Ok(forms.map_err(no_shape)?.into_iter().map(|form| call(form, Vec::new())).collect());
    }

    let mut scope = scope.clone();
    scope.choose(&signature.generics);
    let mut form = form(&scope, owner, signature).map_err(no_shape)?;
    let result = scope.result(&signature.output);
    if matches!(&result, Type::Unknown(written) if written.starts_with("impl") && written.contains("Iterator"))
    {
        form.text += idioms::ITEMS;
    }
    let mut calls = vec![call(form, products(&result))];
    if let Some((own, "Iterator", _)) = standard.filter(|_| signature.ident == "next") {
        let all = Form::new(format!("§{}", idioms::ITEMS), [shape(own, true).map_err(no_shape)?]);
        calls.push(call(all, Vec::new()));
    }
    Ok(calls)
}

fn form(scope: &Scope, owner: &Owner, signature: &syn::Signature) -> Result<Form, Type> {
    let (name, generics, inputs) = (&signature.ident, &signature.generics, text(&signature.inputs));
    let words = inputs.split(|mark: char| !mark.is_alphanumeric() && mark != '_').collect_vec();
    let standard = owner.standard_trait();
    let is_generic = generics.type_params().next().is_some() || words.contains(&"impl");
    let is_explicit = is_generic || matches!(standard, Some((_, "From" | "Index" | "IndexMut", _)));
    let own = scope.resolve(&syn::parse_quote!(Self));
    let parameter = |input: &FnArg| match input {
        FnArg::Typed(typed) => scope.resolve(&typed.ty),
        FnArg::Receiver(receiver) => match &receiver.kind {
            ReceiverKind::Reference(_, _, mutability) => own.clone().lent(mutability.is_some()),
            ReceiverKind::Typed(_, written) => scope.resolve(written),
            _ => own.clone(),
        },
    };
    let mut shapes: Vec<_> =
        signature.inputs.iter().map(|input| shape(&parameter(input), is_explicit)).try_collect()?;

    let bounds = text(generics) + &text(&generics.where_clause);
    let is_inferred = |parameter: &syn::TypeParam| {
        let name = parameter.ident.to_string();
        words.contains(&name.as_str()) || bounds.contains(&format!("Item = {name} "))
    };
    let types = match generics.type_params().all(is_inferred) && generics.const_params().next().is_none() {
        true => String::new(),
        false => format!("::<{}>", scope.arguments(generics).iter().format(", ")),
    };
    if let (Some((_, "Index" | "IndexMut", _)), Some(Shape::Lent { passing, is_mutable, .. })) =
        (standard, shapes.first_mut())
    {
        *passing = Passing::Implied;
        return Ok(Form::new(if *is_mutable { "&mut §[§]" } else { "&§[§]" }, shapes));
    }
    let takes_a_dot = match standard {
        Some((_, implemented, [])) => idioms::is_called_with_a_dot(implemented),
        _ => matches!(owner, Owner::Type(_)),
    };
    if takes_a_dot && signature.receiver().is_some() && matches!(own, Type::Own(..)) {
        if let Some(Shape::Lent { passing, .. }) = shapes.first_mut() {
            *passing = Passing::Implied;
        }
        return Ok(Form::new(format!("§.{name}{types}({})", holes(shapes.len().saturating_sub(1))), shapes));
    }
    let path = match (standard, owner) {
        (Some((own, "FromStr", _)), _) => return Ok(Form::new(format!("§.parse::<{own}>()"), shapes)),
        (Some((own, implemented, _)), _) if idioms::is_called_on_the_type(implemented) => {
            Owner::Type(own).name_of(name)
        }
        // These are in the prelude only from the 2021 edition on.
        (Some((own, implemented @ ("FromIterator" | "TryFrom"), [argument])), _) => {
            let module = if implemented == "TryFrom" { "convert" } else { "iter" };
            format!("<{own} as std::{module}::{implemented}<{argument}>>::{name}")
        }
        _ => owner.name_of(name),
    };
    Ok(Form::new(format!("{path}{types}({})", holes(shapes.len())), shapes))
}
