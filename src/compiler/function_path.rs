//! Takes apart the path of a function, as MIR prints it or as a symbol demangles.

/// How the names start of the functions in `core::panicking` and `std::panicking` that raise a panic.
const PANIC_FUNCTION_PREFIXES: [&str; 5] = ["panic", "assert_", "unreachable_", "begin_panic", "const_panic"];

/// A path without its generic arguments. A qualified part, such as `<A as T>` or `<impl A>`, is one segment.
#[derive(Debug, PartialEq)]
pub struct FunctionPath<'a> {
    /// There is always at least one segment.
    pub segments: Vec<&'a str>,
}

/// Returns the name of the function that a MIR path stands for. For a closure, that is the enclosing function.
pub fn enclosing_function_name(path: &str) -> &str {
    let name = path.rsplit("::").find(|segment| !segment.starts_with('{')).unwrap_or(path);
    name.trim_start_matches("r#")
}

impl<'a> FunctionPath<'a> {
    pub fn parse(text: &'a str) -> FunctionPath<'a> {
        let mut segments = Vec::new();
        for segment in split_outside_brackets(text, "::") {
            let is_generic_arguments =
                !segments.is_empty() && segment.starts_with('<') && !segment.starts_with("<impl ");
            if !is_generic_arguments {
                segments.push(segment.trim_start_matches("r#"));
            }
        }
        FunctionPath { segments }
    }

    pub fn name(&self) -> &'a str {
        self.segments[self.segments.len() - 1]
    }

    /// Returns the segments before the name.
    pub fn parents(&self) -> &[&'a str] {
        &self.segments[..self.segments.len() - 1]
    }

    /// Returns the names of the type and of the trait, if the path has the form `<A as T>::name`.
    pub fn type_and_trait(&self) -> Option<(&'a str, &'a str)> {
        let [qualified] = self.parents() else { return None };
        FunctionPath::qualified_names(qualified)
    }

    /// Returns the names of the type and of the trait, if a segment has the form `<A as T>`.
    pub fn qualified_names(segment: &str) -> Option<(&str, &str)> {
        let [self_type, trait_path] = split_outside_brackets(inside_brackets(segment)?, " as ")[..] else {
            return None;
        };
        Some((FunctionPath::type_name(self_type), FunctionPath::type_name(trait_path)))
    }

    /// Returns `Error` for `a::Error<T>`. A type that is not a path, such as `&T`, is returned unchanged.
    pub fn type_name(text: &str) -> &str {
        let path = text.split('<').next().unwrap_or(text);
        if path.contains([' ', '&', '(', '[']) {
            return text;
        }
        path.rsplit("::").next().unwrap_or(path)
    }

    /// For a method, returns the name of its trait, or the name of its type if the method is inherent.
    pub fn owner(&self) -> Option<&'a str> {
        let parent = *self.parents().last()?;
        let Some(qualifier) = inside_brackets(parent) else {
            // In `parent::name`, only the capital letter tells a type from a module.
            return if parent.starts_with(char::is_uppercase) { Some(parent) } else { None };
        };
        let owner = match qualifier.strip_prefix("impl ") {
            Some(impl_header) => split_outside_brackets(impl_header, " for ")[0],
            None => split_outside_brackets(qualifier, " as ").pop()?,
        };
        Some(FunctionPath::type_name(owner))
    }

    /// Returns whether the path starts with the name of a crate of the standard library.
    pub fn is_in_std(&self) -> bool {
        matches!(self.parents().first(), Some(&("std" | "core" | "alloc")))
    }

    /// Returns whether this is the full path of a standard library function that always panics, or that must never be
    /// called. Both the public paths and the paths of the definitions are recognized.
    pub fn is_std_panic(&self) -> bool {
        if !self.is_in_std() {
            return false;
        }
        match self.segments[1..] {
            // This function only asks whether the thread is panicking.
            ["panicking", "panicking"] => false,
            ["panicking", name] => PANIC_FUNCTION_PREFIXES.iter().any(|prefix| name.starts_with(prefix)),
            ["rt", "begin_panic" | "panic_fmt" | "panic_display"] => true,
            ["panic", "panic_any" | "resume_unwind"] => true,
            ["alloc", "handle_alloc_error"] => true,
            ["hint", "unreachable_unchecked"] | ["intrinsics", "unreachable"] => true,
            _ => false,
        }
    }

    /// Returns whether this is the full path of a standard library function that ends the process.
    pub fn is_std_exit(&self) -> bool {
        matches!(self.segments[..], ["std", "process", "exit" | "abort"])
    }
}

/// Returns `A as T` for `<A as T>`.
fn inside_brackets(segment: &str) -> Option<&str> {
    segment.strip_prefix('<')?.strip_suffix('>')
}

/// Splits `text` at each `separator` that is outside all angle brackets. The result is never empty.
fn split_outside_brackets<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let mut parts = Vec::new();
    let mut part_start = 0;
    let mut depth = 0_u32;
    let mut previous = ' ';
    for (offset, character) in text.char_indices() {
        match character {
            '<' => depth += 1,
            // The `>` of an arrow is not a bracket.
            '>' if previous != '-' => depth = depth.saturating_sub(1),
            _ if depth == 0 && offset >= part_start && text[offset..].starts_with(separator) => {
                parts.push(&text[part_start..offset]);
                part_start = offset + separator.len();
            }
            _ => {}
        }
        previous = character;
    }
    parts.push(&text[part_start..]);
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generic_arguments_go_and_qualified_parts_stay() {
        let segments = |text| FunctionPath::parse(text).segments;
        assert_eq!(segments("G::<a::B>::die::<fn() -> u8>"), ["G", "die"]);
        assert_eq!(segments("m::<impl a::S>::r#try"), ["m", "<impl a::S>", "try"]);
        assert_eq!(segments("<a::S as T>::fail"), ["<a::S as T>", "fail"]);
        assert_eq!(segments(""), [""]);
    }

    #[test]
    fn a_trait_call_names_its_type_and_its_trait() {
        let named = |text| FunctionPath::parse(text).type_and_trait();
        assert_eq!(named("<a::S<<u8 as X>::Y> as b::T<u8>>::fail"), Some(("S", "T")));
        assert_eq!(named("<dyn a::T as a::T>::fail"), Some(("dyn a::T", "T")));
        assert_eq!(named("<a::S>::fail"), None);
    }

    #[test]
    fn a_method_has_one_owner_however_it_is_spelled() {
        for path in
            ["T::f", "<a::T<u8>>::f", "<S as a::T>::f", "m::<impl a::T>::f", "m::<impl a::T for S>::f"]
        {
            assert_eq!(FunctionPath::parse(path).owner(), Some("T"), "{path}");
        }
        assert_eq!(FunctionPath::parse("a::f::<T>").owner(), None);
    }

    #[test]
    fn only_the_standard_library_has_its_panics() {
        for path in
            ["core::panicking::assert_failed::<u8, u8>", "std::rt::panic_fmt", "std::panic::panic_any"]
        {
            assert!(FunctionPath::parse(path).is_std_panic(), "{path}");
        }
        for path in
            ["mine::panicking::panic", "<X as T>::on_panic", "std::process::exit", "std::panicking::try"]
        {
            assert!(!FunctionPath::parse(path).is_std_panic(), "{path}");
        }
    }
}
