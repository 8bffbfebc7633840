//! The language constructs that the self-check tests separately, and how to tell whether code uses one.

use crate::model::SourceText;
use crate::source::parse;
use itertools::Itertools;
use proc_macro2::{TokenStream, TokenTree};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Construct {
    Loops,
    Arms,
    Guards,
    Patterns,
    Questions,
    Macros,
    Futures,
}

impl Construct {
    pub const ALL: [Construct; 7] = [
        Construct::Loops,
        Construct::Arms,
        Construct::Guards,
        Construct::Patterns,
        Construct::Questions,
        Construct::Macros,
        Construct::Futures,
    ];

    pub fn from_module_name(name: &str) -> Option<Construct> {
        Construct::ALL.into_iter().find(|construct| construct.module_name() == name)
    }

    /// Returns the name of the module of `program.rs` that checks this construct.
    pub fn module_name(self) -> &'static str {
        match self {
            Construct::Loops => "loops",
            Construct::Arms => "arms",
            Construct::Guards => "guards",
            Construct::Patterns => "patterns",
            Construct::Questions => "questions",
            Construct::Macros => "macros",
            Construct::Futures => "futures",
        }
    }

    /// Returns what messages call this construct.
    pub fn description(self) -> &'static str {
        match self {
            Construct::Loops => "loops",
            Construct::Arms => "`match`",
            Construct::Guards => "match guards",
            Construct::Patterns => "`if let`, `while let` and `let else`",
            Construct::Questions => "`?`",
            Construct::Macros => "macro calls",
            Construct::Futures => "`async`",
        }
    }

    /// Whether the code may use this construct. In case of doubt the answer is yes.
    ///
    /// This looks at tokens and not at a syntax tree, so that it also sees the arguments of macro calls.
    pub fn may_occur_in(self, code: &str) -> bool {
        match parse::tokens(&SourceText::from(code.to_owned())) {
            Some(tokens) => self.occurs_at_any_depth(tokens),
            None => true,
        }
    }

    fn occurs_at_any_depth(self, tokens: TokenStream) -> bool {
        let trees = tokens.into_iter().collect_vec();
        if self.occurs_outside_brackets(&trees) {
            return true;
        }
        trees
            .iter()
            .any(|tree| matches!(tree, TokenTree::Group(group) if self.occurs_at_any_depth(group.stream())))
    }

    fn occurs_outside_brackets(self, trees: &[TokenTree]) -> bool {
        // Each token has a space on both sides, and each punctuation character is a token: `=>` becomes ` = > `.
        let text = format!(" {} ", trees.iter().map(simplified_token).join(" "));
        let has = |tokens: &str| text.contains(&format!(" {tokens} "));
        match self {
            Construct::Loops => has("for") || has("while") || has("loop"),
            Construct::Arms => has("match") || has("matches !"),
            Construct::Guards => {
                let mut before_each_arrow = text.split(" = > ").collect_vec();
                before_each_arrow.pop();
                before_each_arrow.iter().any(|code| code.contains(" if "))
            }
            Construct::Patterns => {
                let is_let_else =
                    |statement: &str| statement.contains(" let ") && statement.ends_with(" else () ");
                has("if let") || has("while let") || has("& let") || text.split(';').any(is_let_else)
            }
            Construct::Questions => has("?"),
            Construct::Macros => has("! ()"),
            Construct::Futures => has("async") || has("await"),
        }
    }
}

/// Returns the token's text, but `()` for anything in brackets and `0` for any literal.
fn simplified_token(tree: &TokenTree) -> String {
    match tree {
        TokenTree::Group(_) => "()".to_owned(),
        TokenTree::Literal(_) => "0".to_owned(),
        TokenTree::Ident(_) | TokenTree::Punct(_) => tree.to_string(),
    }
}
