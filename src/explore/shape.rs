//! Describes the calls that a test can make: each is Rust source with holes, and a *shape* says what can fill a hole.
//!
//! For `fn parse(text: &str, strict: bool)`, the *form* of the call is `demo::parse(§, §)`. Its first hole takes any
//! text, and its second takes one of the forms `false` and `true`.

/// Marks a hole in a [`Form`]. Rust's syntax does not use this character.
pub const HOLE: char = '§';

/// The source of a writer that fails after some bytes. Both the driver and the new tests include it.
pub const FAILING_WRITER: &str = include_str!("guest/failing_writer.rs");

/// A type of the standard library is an error, or may print one, only if its name contains one of these words.
pub const ERROR_WORDS_OF_STD: [&str; 3] = ["Error", "Result", "Backtrace"];

/// The values that can fill a hole, and how they are written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
// RENAME: ValueShape
pub enum Shape {
    Integer(Integer),
    /// `f32` or `f64`.
    Float {
        name: String,
        is_suffixed: bool,
    },
    Char,
    /// `&str`
    Text,
    /// `&[u8]`
    Bytes,
    /// A `Vec`. `empty` is the expression for an empty one, which may have to name the type of the items.
    List {
        item: Box<Shape>,
        empty: String,
    },
    /// A choice between several expressions. The simplest comes first.
    Forms(Vec<Form>),
    /// A reference to a value that outlives the call.
    // RENAME: Borrowed
    Lent {
        inner: Box<Shape>,
        is_mutable: bool,
        passing: Passing,
    },
    /// A type that the library defines, by its public path. Other calls must make its values.
    Own(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
// RENAME: IntegerShape
pub struct Integer {
    /// The name of the type. It is empty if the compiler infers the type.
    pub name: String,
    pub min: i128,
    pub max: i128,
    /// Whether a literal needs a suffix, as in `1_u8`, because the call is generic.
    pub is_suffixed: bool,
}

/// How a borrowed argument is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
// RENAME: BorrowSyntax
pub enum Passing {
    /// The argument is written with `&` or `&mut`.
    Reference,
    /// The value is a list, and the call takes a slice, as in `&[1, 2]`.
    Slice,
    /// The form borrows the value without a `&`, as a method call borrows its receiver.
    Implied,
}

/// An expression with holes. The holes are evaluated in order, each once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
// RENAME: ExpressionForm
pub struct Form {
    pub text: String,
    pub holes: Vec<Shape>,
}

/// An expression that a test can evaluate: a function call, a constant, a struct literal, or a part of an existing test.
#[derive(Clone, Debug)]
// RENAME: ApiCall
pub struct Call {
    /// The public path of the function. It is empty if the expression is not a call of one function.
    pub name: String,
    pub form: Form,
    pub products: Vec<Product>,
    /// Whether the function's documentation mentions panics, or the function implements indexing.
    pub may_panic: bool,
    /// If the call was cut from existing tests, this lists the literals that each of those tests has in the holes.
    pub examples: Vec<Vec<Literal>>,
}

#[derive(Clone, Debug)]
// RENAME: ExampleLiteral
pub enum Literal {
    Integer(i128),
    Char(char),
    Bytes(Vec<u8>),
}

/// A part of a call's result that has one of the library's own types, and so can be an argument of another call.
#[derive(Clone, Debug)]
// RENAME: CallProduct
pub struct Product {
    pub own_type: String,
    /// The code that gets this part from the result, such as `.ok()?.1`. It has a `?` wherever the part may be absent.
    pub access: String,
}

impl Shape {
    /// Returns the shape that has only one form.
    pub fn form(text: impl Into<String>, holes: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::Forms(vec![Form::new(text, holes)])
    }

    // RENAME: borrowed
    pub fn lent(self, is_mutable: bool, passing: Passing) -> Shape {
        Shape::Lent { inner: Box::new(self), is_mutable, passing }
    }

    /// Returns the shape behind any references. An input has no separate value for a reference.
    // RENAME: without_borrows
    pub fn unlent(&self) -> &Shape {
        match self {
            Shape::Lent { inner, .. } => inner.unlent(),
            other => other,
        }
    }
}

impl Integer {
    pub fn inferred(max: i128) -> Integer {
        Integer { name: String::new(), min: 0, max, is_suffixed: false }
    }

    /// Returns the whole range of an integer type, or `None` if `name` is not one. `u128` ends at `i128::MAX`.
    pub fn named(name: &str, is_suffixed: bool) -> Option<Integer> {
        let bits = match name.strip_prefix(['i', 'u'])? {
            "size" => usize::BITS,
            bits @ ("8" | "16" | "32" | "64" | "128") => bits.parse().ok()?,
            _ => return None,
        };
        let signed_max = i128::MAX >> (128 - bits);
        let (min, max) = if name.starts_with('i') {
            (-signed_max - 1, signed_max)
        } else {
            (0, signed_max.saturating_mul(2).saturating_add(1))
        };
        Some(Integer { name: name.to_owned(), min, max, is_suffixed })
    }
}

impl Form {
    pub fn new(text: impl Into<String>, holes: impl IntoIterator<Item = Shape>) -> Form {
        Form { text: text.into(), holes: holes.into_iter().collect() }
    }

    /// Returns the expression's text with `fillings` in its holes.
    pub fn filled(&self, fillings: impl IntoIterator<Item = String>) -> String {
        itertools::interleave(self.text.split(HOLE).map(str::to_owned), fillings).collect()
    }
}

impl Call {
    pub fn nameless(form: Form, products: Vec<Product>) -> Call {
        Call { name: String::new(), form, products, may_panic: false, examples: Vec::new() }
    }

    /// Whether the call was cut from an existing test. If so, its text is a block with one statement on each line.
    pub fn is_from_a_test(&self) -> bool {
        !self.examples.is_empty()
    }

    /// Returns the library's type that the call takes first, if it takes it by `&mut`. Such a call can be a *step*,
    /// which changes a value before another call uses it.
    pub fn changed_type(&self) -> Option<&str> {
        if let Some(Shape::Lent { inner, is_mutable: true, .. }) = self.form.holes.first()
            && let Shape::Own(name) = &**inner
        {
            return Some(name);
        }
        None
    }
}

/// Returns `count` holes with commas between them, as in `§, §, §`.
pub fn holes(count: usize) -> String {
    vec![HOLE.to_string(); count].join(", ")
}
