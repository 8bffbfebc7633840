//! The fault of a function that has no other: its result replaced.

use super::builder::{SiteBuilder, SwitchText, is_on};
use super::expressions::tokens_of;
use super::fault::Fault;
use crate::model::{MutantKind, UnmutatedReason};
use crate::source::parse::block_extent;
use syn::{Block, Expr, GenericArgument, PathArguments, ReturnType, Stmt, Type};

/// Adds a fault for each plain value of the result's type. Fails if the function computes a result of another type.
pub fn replace_result(
    builder: &mut SiteBuilder,
    output: &ReturnType,
    body: &Block,
) -> Result<(), UnmutatedReason> {
    let ReturnType::Type(_, result_type) = output else { return Ok(()) };
    // Replacing one literal by another says nothing that calling the function does not.
    if matches!(body.stmts[..], [] | [Stmt::Expr(Expr::Lit(_), None)] | [Stmt::Expr(Expr::Path(_), None)]) {
        return Ok(());
    }
    let values = plain_values(result_type);
    if values.is_empty() {
        return Err(UnmutatedReason::NoValueForResult);
    }
    let site = block_extent(body);
    for value in values {
        if is_same_code(body, &value) {
            continue;
        }
        let digest = builder.new_digest("result", &value);
        let description = format!("the result replaced by `{value}`");
        let fault =
            Fault::new(digest, MutantKind::ReplacedResult, site, format!("{{ {value} }}"), description);
        let before = format!("{{ if {} {{ return {value}; }} ", is_on(digest));
        builder.add_speculative(vec![fault], SwitchText::around(site, before, " }"));
    }
    Ok(())
}

fn is_same_code(body: &Block, value: &str) -> bool {
    tokens_of(body).replace([' ', '{', '}'], "") == value.replace(' ', "")
}

/// Returns the simplest values of a type, going by its name.
fn plain_values(result_type: &Type) -> Vec<String> {
    let values = |values: &[&str]| values.iter().map(|value| (*value).to_owned()).collect();
    match result_type {
        Type::Tuple(tuple) if tuple.elems.is_empty() => values(&["()"]),
        Type::Reference(reference) if reference.mutability.is_none() => match &*reference.elem {
            Type::Slice(_) => values(&["&[]"]),
            referenced if tokens_of(referenced) == "str" => values(&["\"\""]),
            _ => Vec::new(),
        },
        Type::Path(path) => {
            let Some(last) = path.path.segments.last() else { return Vec::new() };
            match last.ident.to_string().as_str() {
                "bool" => values(&["true", "false"]),
                "u8" | "u16" | "u32" | "u64" | "u128" | "usize" => values(&["0"]),
                "i8" | "i16" | "i32" | "i64" | "i128" | "isize" => values(&["0"]),
                "f32" | "f64" => values(&["0.0"]),
                "Option" => values(&["None"]),
                "String" | "Vec" | "VecDeque" | "HashMap" | "HashSet" | "BTreeMap" | "BTreeSet"
                | "PathBuf" | "Duration" => values(&["Default::default()"]),
                "Result" => match first_type_argument(&last.arguments) {
                    Some(success) => {
                        plain_values(success).iter().map(|value| format!("Ok({value})")).collect()
                    }
                    None => values(&["Ok(())"]),
                },
                _ => Vec::new(),
            }
        }
        _ => Vec::new(),
    }
}

fn first_type_argument(arguments: &PathArguments) -> Option<&Type> {
    let PathArguments::AngleBracketed(arguments) = arguments else { return None };
    arguments.args.iter().find_map(|argument| match argument {
        GenericArgument::Type(argument) => Some(argument),
        _ => None,
    })
}
