//! Takes apart the path of a function, as MIR prints it or as a symbol demangles.

/// A path without its generic arguments. A qualified part, such as `<A as T>` or `<impl A>`, is one segment.
#[derive(Debug, PartialEq)]
pub struct FunctionPath<'a> {
    /// Never empty.
    pub segments: Vec<&'a str>,
}

impl<'a> FunctionPath<'a> {
    pub fn parse(text: &'a str) -> FunctionPath<'a> {
        let mut segments = split_outside_brackets(text, "::");
        let mut index = 0;
        segments.retain(|segment| {
            index += 1;
            index == 1 || !segment.starts_with('<') || segment.starts_with("<impl ")
        });
        FunctionPath {
            segments: segments.into_iter().map(|segment| segment.trim_start_matches("r#")).collect(),
        }
    }

    pub fn name(&self) -> &'a str {
        self.segments[self.segments.len() - 1]
    }

    /// The segments before the name.
    pub fn parents(&self) -> &[&'a str] {
        &self.segments[..self.segments.len() - 1]
    }

    /// For `<A as T>::name`, the last segments of the type and of the trait.
    pub fn type_and_trait(&self) -> Option<(&'a str, &'a str)> {
        let [qualified] = self.parents() else { return None };
        FunctionPath::qualified_names(qualified)
    }

    /// The same for the segment `<A as T>`.
    pub fn qualified_names(segment: &str) -> Option<(&str, &str)> {
        let inside = segment.strip_prefix('<')?.strip_suffix('>')?;
        let [own_type, own_trait] = split_outside_brackets(inside, " as ")[..] else { return None };
        Some((FunctionPath::type_name(own_type), FunctionPath::type_name(own_trait)))
    }

    /// `Error` for `a::Error<T>`. A type that is no path stays as it is.
    pub fn type_name(text: &str) -> &str {
        let path = text.split('<').next().unwrap_or(text);
        if path.contains([' ', '&', '(', '[']) { text } else { path.rsplit("::").next().unwrap_or(path) }
    }

    /// For a method, the last segment of its trait, or else of its type. A type that stands in the path like a module is
    /// known by its capital letter.
    pub fn owner(&self) -> Option<&'a str> {
        let parent = *self.parents().last()?;
        let Some(inside) = parent.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) else {
            return Some(parent).filter(|parent| parent.starts_with(char::is_uppercase));
        };
        let named = match inside.strip_prefix("impl ") {
            Some(rest) => split_outside_brackets(rest, " for ")[0],
            None => split_outside_brackets(inside, " as ").pop()?,
        };
        Some(FunctionPath::type_name(named))
    }

    /// Whether it starts with the name of a crate of the standard library.
    pub fn is_in_std(&self) -> bool {
        matches!(self.parents().first(), Some(&("std" | "core" | "alloc")))
    }

    /// Whether it is the full path of a function of the standard library that never returns because it panics, or
    /// that must never be called. Both the public paths and those of the definitions are known.
    pub fn is_std_panic(&self) -> bool {
        if !self.is_in_std() {
            return false;
        }
        match self.segments[1..] {
            ["panicking", name] => ["panic", "assert_", "unreachable_", "begin_panic", "const_panic"]
                .iter()
                .any(|start| name.starts_with(start) && name != "panicking"),
            ["rt", "begin_panic" | "panic_fmt" | "panic_display"] => true,
            ["panic", "panic_any" | "resume_unwind"] => true,
            ["alloc", "handle_alloc_error"] => true,
            ["hint", "unreachable_unchecked"] | ["intrinsics", "unreachable"] => true,
            _ => false,
        }
    }

    /// The same for the functions that end the process.
    pub fn is_std_exit(&self) -> bool {
        self.segments == ["std", "process", "exit"] || self.segments == ["std", "process", "abort"]
    }
}

fn split_outside_brackets<'a>(text: &'a str, separator: &str) -> Vec<&'a str> {
    let mut parts = Vec::new();
    let (mut depth, mut start, mut previous) = (0_u32, 0, ' ');
    for (index, character) in text.char_indices() {
        match character {
            '<' => depth += 1,
            '>' if previous != '-' => depth = depth.saturating_sub(1),
            _ if depth == 0 && index >= start && text[index..].starts_with(separator) => {
                parts.push(&text[start..index]);
                start = index + separator.len();
            }
            _ => {}
        }
        previous = character;
    }
    parts.push(&text[start..]);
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
