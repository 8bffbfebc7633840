//! A function's source with the expressions that it `include!`s written in place of the calls.
//!
//! Such a function is probed and reduced in this text. Its graph is then moved back to the real file, where all the
//! included code stands at the call.

use crate::model::{Extent, Flow, Position, SourceText};
use crate::source::syntax::Outline;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const FILE_START: Position = Position { line: 1, column: 1 };

pub struct SplicedFunction {
    /// The text of the whole file.
    pub text: SourceText,
    pub outline: Outline,
    /// The function's extent in `text`.
    pub extent: Extent,
    /// Each splice was applied to the text that the splices before it had made.
    splices: Vec<Splice>,
}

struct Splice {
    /// The real path of the included file.
    path: PathBuf,
    /// The call, in the text before the splice.
    call: Extent,
    /// The included file, in the text after the splice.
    content: Extent,
    /// Where the code after the call has moved to.
    resumes: Position,
}

impl SplicedFunction {
    /// The outline is empty until the first splice.
    pub fn new(text: &SourceText, extent: Extent) -> SplicedFunction {
        SplicedFunction { text: text.clone(), outline: Outline::default(), extent, splices: Vec::new() }
    }

    /// Replaces `call` by the content of the file at `path`, in parentheses.
    pub fn splice(&mut self, call: Extent, path: PathBuf, content: &str, features: &[String]) {
        let mut text = self.text.as_str().to_owned();
        // The content may end in a comment.
        text.replace_range(
            self.text.offset(call.start)..self.text.offset(call.end),
            &format!("({content}\n)"),
        );
        let start = position_after(call.start, "(");
        let content = Extent { start, end: position_after(start, content) };
        let resumes = position_after(content.end, "\n)");
        self.extent.end = moved(self.extent.end, call.end, resumes);
        self.text = SourceText::from(text);
        self.outline = Outline::of(&self.text, features);
        self.splices.push(Splice { path, call, content, resumes });
    }

    pub fn included_files(&self) -> impl Iterator<Item = &Path> {
        self.splices.iter().map(|splice| splice.path.as_path())
    }

    /// Returns the included file that a position lies in, or `None` for the function's own file, and the position
    /// there.
    pub fn origin(&self, mut at: Position) -> (Option<&Path>, Position) {
        for Splice { path, call, content, resumes } in self.splices.iter().rev() {
            if at >= *resumes {
                at = moved(at, *resumes, call.end);
            } else if at >= content.start {
                return (Some(path), moved(at, content.start, FILE_START));
            }
        }
        (None, at)
    }

    /// Moves an extent to the function's own file, where all included code stands at its `include!`.
    pub fn real_extent(&self, Extent { mut start, mut end }: Extent) -> Extent {
        for Splice { call, resumes, .. } in self.splices.iter().rev() {
            start = if start >= *resumes { moved(start, *resumes, call.end) } else { start.min(call.start) };
            if end > call.start {
                end = moved(end.max(*resumes), *resumes, call.end);
            }
        }
        Extent { start, end }
    }

    /// Moves a graph of this text to the function's own file.
    pub fn restore_flow(&self, flow: &mut Flow) {
        for node in &mut flow.nodes {
            for code in &mut node.code {
                *code = self.real_extent(*code);
            }
            node.code.dedup();
        }
        for outcome in flow.edges.iter_mut().filter_map(|edge| edge.outcome.as_mut()) {
            Arc::make_mut(outcome).at = self.real_extent(outcome.at);
        }
    }
}

/// Where `at` lands if the text from `from` on is moved to `to`.
fn moved(at: Position, from: Position, to: Position) -> Position {
    let column = if at.line == from.line { to.column + at.column - from.column } else { at.column };
    Position { line: to.line + at.line - from.line, column }
}

/// The position after `text`, if that starts at `start`.
fn position_after(start: Position, text: &str) -> Position {
    let lines = text.matches('\n').count() as u32;
    let width = text.rsplit('\n').next().unwrap_or_default().chars().count() as u32;
    Position { line: start.line + lines, column: width + if lines == 0 { start.column } else { 1 } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_lead_back_through_nested_splices() {
        let text = SourceText::from("fn f() { g(include!(\"a\"), z) }".to_owned());
        let mut function = SplicedFunction::new(&text, [1, 1, 1, 31].into());
        function.splice([1, 12, 1, 25].into(), "a".into(), "x +\ninclude!(\"b\") + y", &[]);
        function.splice([2, 1, 2, 14].into(), "b".into(), "é", &[]);
        assert_eq!(function.text.slice(function.extent), "fn f() { g((x +\n(é\n) + y\n), z) }");

        let origin = |line, column| {
            let (path, at) = function.origin(Position { line, column });
            (path.and_then(Path::to_str), at.line, at.column)
        };
        assert_eq!([origin(1, 13), origin(2, 3)], [(Some("a"), 1, 1), (Some("b"), 1, 2)]);
        assert_eq!([origin(3, 5), origin(4, 4)], [(Some("a"), 2, 17), (None, 1, 27)]);

        let real = |extent: [u32; 4]| text.slice(function.real_extent(extent.into()));
        assert_eq!(
            [real([2, 2, 2, 3]), real([4, 4, 4, 5]), real([1, 10, 1, 12])],
            ["include!(\"a\")", "z", "g("]
        );
    }
}
