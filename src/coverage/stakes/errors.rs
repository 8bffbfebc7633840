//! Guesses from its syntax where the error of an expression comes from.

use syn::Expr;

/// The methods that only convert or describe their receiver's error.
const ERROR_ADAPTERS: [&str; 9] = [
    "map",
    "map_err",
    "inspect",
    "inspect_err",
    "context",
    "with_context",
    "wrap_err",
    "wrap_err_with",
    "instrument",
];
const ERROR_CONSTRUCTORS: [&str; 4] = ["ok_or", "ok_or_else", "ok_or_eyre", "Err"];
/// Common methods that return an `Option`. A message that is added to their `None` makes a new error.
const LOOK_UPS: [&str; 12] = [
    "get",
    "get_mut",
    "next",
    "find",
    "first",
    "last",
    "pop",
    "position",
    "strip_prefix",
    "strip_suffix",
    "split_once",
    "as_ref",
];

/// Where the error of an expression comes from, as far as its syntax tells.
#[derive(Debug, PartialEq)]
pub enum ErrorSource {
    /// The expression makes the error itself, as `ok_or` does.
    MadeHere,
    /// The error is that of a call of this name, which has this type or module before it, if any.
    Call {
        owner: Option<String>,
        name: String,
    },
    Unknown,
}

impl ErrorSource {
    pub fn of_expression(expression: &Expr) -> ErrorSource {
        let (owner, name) = match expression {
            Expr::Await(wait) => return ErrorSource::of_expression(&wait.base),
            Expr::Paren(inner) => return ErrorSource::of_expression(&inner.expr),
            Expr::MethodCall(call) if ERROR_ADAPTERS.iter().any(|name| call.method == name) => {
                return match ErrorSource::of_expression(&call.receiver) {
                    ErrorSource::Call { name, .. } if LOOK_UPS.contains(&name.as_str()) => {
                        ErrorSource::MadeHere
                    }
                    source => source,
                };
            }
            Expr::MethodCall(call) => conversion_of(call).unwrap_or((None, call.method.to_string())),
            Expr::Call(call) => {
                let Expr::Path(callee) = &*call.func else { return ErrorSource::Unknown };
                let mut segments = callee.path.segments.iter().rev().map(|segment| segment.ident.to_string());
                let name = segments.next().unwrap_or_default();
                (segments.next(), name)
            }
            _ => return ErrorSource::Unknown,
        };
        if ERROR_CONSTRUCTORS.contains(&name.as_str()) {
            ErrorSource::MadeHere
        } else {
            ErrorSource::Call { owner, name }
        }
    }
}

/// Returns the function that `parse` or `try_into` calls, with its type if that is written.
fn conversion_of(call: &syn::ExprMethodCall) -> Option<(Option<String>, String)> {
    let name = match call.method.to_string().as_str() {
        "parse" if call.args.is_empty() => "from_str",
        "try_into" => "try_from",
        _ => return None,
    };
    let target = match call.turbofish.as_ref().and_then(|arguments| arguments.args.first()) {
        Some(syn::GenericArgument::Type(syn::Type::Path(target))) => target.path.segments.last(),
        _ => None,
    };
    Some((target.map(|segment| segment.ident.to_string()), name.to_owned()))
}
