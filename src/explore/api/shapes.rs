//! Says how to write a value of each type, and finds the library's own types in a result.

use super::types::ConcreteType;
use crate::explore::shape::{Form, Integer, Passing, Product, Shape, holes};
use itertools::Itertools;

/// A longer array is written as `[value; length]`.
const MAX_LISTED_ARRAY_LENGTH: usize = 32;

/// Returns the shape of the values of `wanted`. An error is the part of the type of which no value can be made.
///
/// With `is_explicit`, each value states its own type, as in `1_u8` or `None::<u8>`. A generic call needs that.
pub fn shape_of(wanted: &ConcreteType, is_explicit: bool) -> Result<Shape, ConcreteType> {
    Ok(match wanted {
        ConcreteType::Own(..) => Shape::Own(wanted.to_string()),
        ConcreteType::Reference { is_mutable, inner } => reference_shape(inner, *is_mutable, is_explicit)?,
        ConcreteType::Array(item, length) => {
            let item = shape_of(item, is_explicit)?;
            match length.parse() {
                Ok(count @ ..=MAX_LISTED_ARRAY_LENGTH) => {
                    Shape::form(format!("[{}]", holes(count)), vec![item; count])
                }
                _ => Shape::form(format!("[§; {length}]"), [item]),
            }
        }
        ConcreteType::Tuple(parts) => Shape::form(
            format!("({}{})", holes(parts.len()), if parts.len() == 1 { "," } else { "" }),
            parts.iter().map(|part| shape_of(part, is_explicit)).collect::<Result<Vec<_>, _>>()?,
        ),
        ConcreteType::Closure(count, result) => {
            Shape::form(format!("|{}| §", vec!["_"; *count].join(", ")), [shape_of(result, is_explicit)?])
        }
        _ => standard_shape(wanted, is_explicit)?,
    })
}

fn reference_shape(inner: &ConcreteType, is_mutable: bool, is_explicit: bool) -> Result<Shape, ConcreteType> {
    Ok(match (inner, inner.as_standard(), is_mutable) {
        (_, Some(("str", _)), false) => Shape::Text,
        (_, Some(("Path" | "OsStr", _)), false) => Shape::form(format!("{inner}::new(§)"), [Shape::Text]),
        (ConcreteType::Slice(item), _, false) if is_byte(item) && is_explicit => {
            Shape::form("&§[..]", [Shape::Bytes])
        }
        (ConcreteType::Slice(item), _, false) if is_byte(item) => Shape::Bytes,
        (ConcreteType::Slice(item), _, false) if is_explicit => {
            Shape::form("&§[..]", [list_shape(item, true)?.lent(false, Passing::Implied)])
        }
        (ConcreteType::Slice(item), ..) => list_shape(item, is_explicit)?.lent(is_mutable, Passing::Slice),
        _ => shape_of(inner, is_explicit)?.lent(is_mutable, Passing::Reference),
    })
}

fn is_byte(item: &ConcreteType) -> bool {
    *item == ConcreteType::plain("u8")
}

fn list_shape(item: &ConcreteType, is_explicit: bool) -> Result<Shape, ConcreteType> {
    if is_byte(item) {
        return Ok(Shape::form("§.to_vec()", [Shape::Bytes]));
    }
    let empty = if is_explicit { format!("Vec::<{item}>::new()") } else { "vec![]".to_owned() };
    Ok(Shape::List { item: Box::new(shape_of(item, is_explicit)?), empty })
}

fn standard_shape(wanted: &ConcreteType, is_explicit: bool) -> Result<Shape, ConcreteType> {
    let (ConcreteType::Foreign(path, _), Some((name, arguments))) = (wanted, wanted.as_standard()) else {
        return Err(wanted.clone());
    };
    let inner_shape = |inner: &ConcreteType| shape_of(inner, is_explicit);
    let turbofish = if is_explicit { format!("::<{}>", arguments.iter().join(", ")) } else { String::new() };
    Ok(match (name, arguments) {
        ("bool", []) => one_of(&["false", "true"]),
        ("char", []) => Shape::Char,
        ("f32" | "f64", []) => Shape::Float { name: name.to_owned(), is_suffixed: is_explicit },
        ("String" | "OsString" | "PathBuf", []) => Shape::form(format!("{path}::from(§)"), [Shape::Text]),
        ("Vec", [item]) => list_shape(item, is_explicit)?,
        ("IntoIter", [item]) if path.contains("vec") => {
            Shape::form("§.into_iter()", [list_shape(item, true)?])
        }
        ("VecDeque" | "BTreeSet" | "HashSet" | "BinaryHeap", [item]) => {
            Shape::form(format!("§.into_iter().collect::<{wanted}>()"), [list_shape(item, true)?])
        }
        ("BTreeMap" | "HashMap", [_, _]) => {
            let pairs = list_shape(&ConcreteType::Tuple(arguments.to_vec()), true)?;
            Shape::form(format!("§.into_iter().collect::<{wanted}>()"), [pairs])
        }
        ("Option", [inner]) => {
            let mut forms = vec![Form::new(format!("None{turbofish}"), [])];
            if let Ok(inner) = inner_shape(inner) {
                forms.push(Form::new("Some(§)", [inner]));
            }
            Shape::Forms(forms)
        }
        ("Result", [success, error]) => {
            let mut forms = vec![Form::new(format!("Ok{turbofish}(§)"), [inner_shape(success)?])];
            if let Ok(error) = inner_shape(error) {
                forms.push(Form::new(format!("Err{turbofish}(§)"), [error]));
            }
            Shape::Forms(forms)
        }
        // The inner type is unsized, such as `str`, so the value is made from a reference.
        ("Box" | "Rc" | "Arc" | "Cow", [inner @ (ConcreteType::Slice(_) | ConcreteType::Foreign(..))])
            if inner_shape(inner).is_err() =>
        {
            Shape::form(
                format!("{}::from(§)", wanted.in_expression()),
                [reference_shape(inner, false, true)?],
            )
        }
        ("Box" | "Rc" | "Arc" | "Cell" | "RefCell" | "Mutex", [inner]) => {
            Shape::form(format!("{path}::new(§)"), [inner_shape(inner)?])
        }
        ("Range", [end]) => Shape::form("§..§", [inner_shape(end)?, inner_shape(end)?]),
        ("RangeInclusive", [end]) => Shape::form("§..=§", [inner_shape(end)?, inner_shape(end)?]),
        ("RangeFrom", [end]) => Shape::form("§..", [inner_shape(end)?]),
        ("RangeTo", [end]) => Shape::form("..§", [inner_shape(end)?]),
        ("RangeFull", []) => Shape::form("..", []),
        ("Bound", [end]) => Shape::Forms(vec![
            Form::new(format!("{path}{turbofish}::Unbounded"), []),
            Form::new(format!("{path}::Included(§)"), [inner_shape(end)?]),
            Form::new(format!("{path}::Excluded(§)"), [inner_shape(end)?]),
        ]),
        ("Ordering", []) if path.contains("cmp") => {
            one_of(&["std::cmp::Ordering::Equal", "std::cmp::Ordering::Less", "std::cmp::Ordering::Greater"])
        }
        ("Duration", []) => Shape::form(
            format!("{path}::new(§, §)"),
            [integer_up_to("u64", u64::MAX.into()), integer_up_to("u32", 999_999_999)],
        ),
        ("Ipv4Addr", []) => {
            Shape::form(format!("{path}::new({})", holes(4)), vec![integer_up_to("u8", 255); 4])
        }
        ("Ipv6Addr", []) => {
            Shape::form(format!("{path}::new({})", holes(8)), vec![integer_up_to("u16", 65535); 8])
        }
        ("PhantomData", _) => Shape::form(path, []),
        ("RandomState", []) => Shape::form(format!("{path}::new()"), []),
        ("FailingWriter", []) => Shape::form("FailingWriter::after(§)", [integer_up_to("usize", 1000)]),
        _ => integer_shape(path, name, is_explicit).ok_or_else(|| wanted.clone())?,
    })
}

fn one_of(expressions: &[&str]) -> Shape {
    Shape::Forms(expressions.iter().map(|expression| Form::new(*expression, [])).collect())
}

fn integer_up_to(name: &str, max: i128) -> Shape {
    Shape::Integer(Integer { name: name.to_owned(), min: 0, max, is_suffixed: false })
}

/// Returns the shape of an integer type such as `u8` or `NonZeroU8`, or `None` for any other type.
fn integer_shape(path: &str, name: &str, is_explicit: bool) -> Option<Shape> {
    if let Some(primitive) = name.to_lowercase().strip_prefix("nonzero") {
        let positive = Integer { min: 1, ..Integer::named(primitive, false)? };
        return Some(Shape::form(format!("{path}::new(§).unwrap()"), [Shape::Integer(positive)]));
    }
    // A literal without a suffix is an `i32` already.
    Some(Shape::Integer(Integer::named(name, is_explicit && name != "i32")?))
}

/// Returns the values of the library's own types that can be taken out of a value of the type `result`.
pub fn products_in(result: &ConcreteType) -> Vec<Product> {
    match (result, result.as_standard()) {
        (ConcreteType::Own(..), _) => vec![Product { own_type: result.to_string(), access: String::new() }],
        (ConcreteType::Tuple(parts), _) => parts
            .iter()
            .enumerate()
            .flat_map(|(index, part)| products_behind(&format!(".{index}"), part))
            .collect(),
        (_, Some(("Option", [inner]))) => products_behind("?", inner),
        (_, Some(("Result", [success]))) => products_behind(".ok()?", success),
        (_, Some(("Result", [success, error]))) => {
            [products_behind(".ok()?", success), products_behind(".err()?", error)].concat()
        }
        (_, Some(("Vec", [item]))) => products_behind(".into_iter().next()?", item),
        _ => Vec::new(),
    }
}

/// Returns the products in `inner`, which the code `access` takes out of a result.
fn products_behind(access: &str, inner: &ConcreteType) -> Vec<Product> {
    let mut products = products_in(inner);
    for product in &mut products {
        product.access.insert_str(0, access);
    }
    products
}
