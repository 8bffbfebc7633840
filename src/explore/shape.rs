//! The calls that can be made, as Rust source with holes, and what can fill each hole.

/// Marks a hole in a [`Form`]. Rust has no use for it.
pub const HOLE: char = '§';

/// The source of the writer that fails, for the driver and for the tests alike.
pub const FAILING_WRITER: &str = include_str!("guest/failing_writer.rs");

/// A type of the standard library is an error, or may print one, only if its name holds one of these words.
pub const ERROR_WORDS_OF_STD: [&str; 3] = ["Error", "Result", "Backtrace"];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
    /// A `Vec`, and how to write an empty one.
    List {
        item: Box<Shape>,
        empty: String,
    },
    /// One of these, the simplest first.
    Forms(Vec<Form>),
    /// A reference to a value that outlives the call.
    Lent {
        inner: Box<Shape>,
        is_mutable: bool,
        passing: Passing,
    },
    /// A type of the project's own, which other calls must make.
    Own(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    /// Empty where the compiler infers it.
    pub name: String,
    pub min: i128,
    pub max: i128,
    /// The call is generic, so a bare literal would not say which type is meant.
    pub is_suffixed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    Reference,
    /// The value is a list, and the call takes a slice.
    Slice,
    /// The form borrows it without a `&`, as a method call does.
    Implied,
}

/// An expression. Its holes are evaluated in order, each once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    pub text: String,
    pub holes: Vec<Shape>,
}

#[derive(Clone, Debug)]
pub struct Call {
    /// The path by which a user knows the function. Empty for any other expression.
    pub name: String,
    pub form: Form,
    pub products: Vec<Product>,
    /// Its documentation speaks of panics, or it is an index.
    pub may_panic: bool,
    /// For a block that was cut from existing tests, what each of them has in the holes.
    pub examples: Vec<Vec<Literal>>,
}

#[derive(Clone, Debug)]
pub enum Literal {
    Integer(i128),
    Char(char),
    Bytes(Vec<u8>),
}

/// A value of one of the project's types in a call's result.
#[derive(Clone, Debug)]
pub struct Product {
    pub own_type: String,
    /// What follows the result to get at it, with a `?` wherever it may be absent: `.ok()?.1`.
    pub access: String,
}

impl Shape {
    pub fn form(text: impl Into<String>, holes: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::Forms(vec![Form::new(text, holes)])
    }

    pub fn lent(self, is_mutable: bool, passing: Passing) -> Shape {
        Shape::Lent { inner: Box::new(self), is_mutable, passing }
    }

    /// A reference's value is that of what it refers to.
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

    pub fn named(name: &str, is_suffixed: bool) -> Option<Integer> {
        let bits = match name.strip_prefix(['i', 'u'])? {
            "size" => usize::BITS,
            bits @ ("8" | "16" | "32" | "64" | "128") => bits.parse().ok()?,
            _ => return None,
        };
        let signed_max = i128::MAX >> (128 - bits);
        let (min, max) = match name.starts_with('i') {
            true => (-signed_max - 1, signed_max),
            false => (0, signed_max.saturating_mul(2).saturating_add(1)),
        };
        Some(Integer { name: name.to_owned(), min, max, is_suffixed })
    }
}

impl Form {
    pub fn new(text: impl Into<String>, holes: impl IntoIterator<Item = Shape>) -> Form {
        Form { text: text.into(), holes: holes.into_iter().collect() }
    }

    pub fn filled(&self, fillings: impl IntoIterator<Item = String>) -> String {
        itertools::interleave(self.text.split(HOLE).map(str::to_owned), fillings).collect()
    }
}

impl Call {
    pub fn nameless(form: Form, products: Vec<Product>) -> Call {
        Call { name: String::new(), form, products, may_panic: false, examples: Vec::new() }
    }

    /// Its text is then a block, with one statement on each line.
    pub fn is_from_a_test(&self) -> bool {
        !self.examples.is_empty()
    }

    /// The type whose values it can change before they are used.
    pub fn changed_type(&self) -> Option<&str> {
        match self.form.holes.first()? {
            Shape::Lent { inner, is_mutable: true, .. } => match &**inner {
                Shape::Own(name) => Some(name),
                _ => None,
            },
            _ => None,
        }
    }
}

/// `§, §, §`
pub fn holes(count: usize) -> String {
    vec![HOLE.to_string(); count].join(", ")
}
