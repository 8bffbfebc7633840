//! Splits the last line of a basic block into what it does and where control goes next.

/// A line such as `switchInt(move _2) -> [0: bb2, otherwise: bb1];`.
pub struct TerminatorText<'a> {
    /// The text before the arrow, or the whole line without its `;` if there is no arrow.
    pub operation: &'a str,
    /// The text after the arrow.
    targets: Option<&'a str>,
}

#[derive(Debug, PartialEq)]
pub struct JumpTarget<'a> {
    /// A word such as `return` or `otherwise`, or a value of a switch. It is empty if the target has no label.
    pub label: &'a str,
    pub block: usize,
}

impl<'a> TerminatorText<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let line = line.strip_suffix(';')?;
        // A tail call has no targets, but the types in it may contain arrows.
        if !line.starts_with("tailcall ")
            && let Some((operation, targets)) = line.rsplit_once(" -> ")
        {
            return Some(TerminatorText { operation, targets: Some(targets) });
        }
        Some(TerminatorText { operation: line, targets: None })
    }

    pub fn has_arrow(&self) -> bool {
        self.targets.is_some()
    }

    /// Returns whether the targets are a list in brackets, in which each target has a label.
    pub fn has_labelled_targets(&self) -> bool {
        self.targets.is_some_and(|targets| targets.ends_with(']'))
    }

    /// Returns the targets, except the one that is labelled `unwind`. A target that cannot be read gives `None`.
    pub fn targets(&self) -> impl Iterator<Item = Option<JumpTarget<'a>>> + use<'a> {
        let targets = self.targets.into_iter().flat_map(|list| list.trim_matches(['[', ']']).split(", "));
        targets.filter(|target| !target.starts_with("unwind")).map(JumpTarget::parse)
    }

    /// Returns the block of the target that has this label.
    pub fn target(&self, label: &str) -> Option<usize> {
        let target = self.targets().flatten().find(|target| target.label == label)?;
        Some(target.block)
    }
}

impl<'a> JumpTarget<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (label, block) = text.split_once(": ").unwrap_or(("", text));
        Some(JumpTarget { label, block: block.strip_prefix("bb")?.parse().ok()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(line: &str, operation: &str, targets: &[(&str, usize)]) {
        let terminator = TerminatorText::parse(line).unwrap();
        assert_eq!(terminator.operation, operation);
        let found = terminator.targets().map(|target| target.map(|target| (target.label, target.block)));
        assert_eq!(found.collect::<Option<Vec<_>>>().unwrap(), targets);
    }

    #[test]
    fn a_terminator_is_an_operation_and_its_targets() {
        check("return;", "return", &[]);
        check("goto -> bb3;", "goto", &[("", 3)]);
        check("switchInt(_2) -> [0: bb2, otherwise: bb1];", "switchInt(_2)", &[("0", 2), ("otherwise", 1)]);
        check(
            "_0 = f::<fn() -> u8>() -> [return: bb1, unwind: bb2];",
            "_0 = f::<fn() -> u8>()",
            &[("return", 1)],
        );
        check("_0 = exit() -> unwind continue;", "_0 = exit()", &[]);
        check("tailcall f::<fn() -> u8>();", "tailcall f::<fn() -> u8>()", &[]);
    }
}
