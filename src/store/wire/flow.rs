//! The saved form of a function's graph.

use super::{Extent, convert_all, is_default};
use crate::model::{self, FlowNode};
use crate::paths::NodeId;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Serialize, Deserialize)]
pub struct Flow {
    /// The code of each node.
    nodes: Vec<Vec<Extent>>,
    edges: Vec<Edge>,
}

#[derive(Serialize, Deserialize)]
struct Edge {
    from: u32,
    to: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outcome: Option<Outcome>,
    #[serde(default, skip_serializing_if = "is_default")]
    role: Role,
    #[serde(default, skip_serializing_if = "is_default")]
    unobservable: bool,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Role {
    #[default]
    Plain,
    Panic,
    Error,
    MacroExit(String),
}

#[derive(Serialize, Deserialize)]
struct Outcome {
    kind: DecisionKind,
    #[serde(default)]
    answer: Option<Answer>,
    subject: String,
    at: Extent,
    label: String,
    text: String,
    key: String,
    #[serde(default, skip_serializing_if = "is_default")]
    implied: bool,
}

wire_enum!(DecisionKind = DecisionKind { Condition = Condition, Loop = Loop, Arm = Arm, Guard = Guard, Question = Question, Macro = Macro });

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Answer {
    True,
    False,
    Matches(String),
    DoesNotMatch,
    NextItem,
    NoMoreItems,
    Arm,
    LaterArm,
    Other,
    Unexplained,
}

impl From<&model::Flow> for Flow {
    fn from(flow: &model::Flow) -> Self {
        let nodes = flow.nodes.iter().map(|node| convert_all(node.code.iter().copied()));
        Flow { nodes: nodes.collect(), edges: convert_all(&flow.edges) }
    }
}

impl From<Flow> for model::Flow {
    fn from(flow: Flow) -> Self {
        let nodes = flow.nodes.into_iter().map(|code| FlowNode { code: convert_all(code) });
        model::Flow { nodes: convert_all(nodes), edges: convert_all(flow.edges) }
    }
}

impl From<&model::FlowEdge> for Edge {
    fn from(edge: &model::FlowEdge) -> Self {
        let role = match &edge.role {
            model::EdgeRole::Plain => Role::Plain,
            model::EdgeRole::Panic => Role::Panic,
            model::EdgeRole::Error => Role::Error,
            model::EdgeRole::MacroExit(name) => Role::MacroExit(name.clone()),
        };
        let outcome = edge.outcome.as_deref().map(Outcome::from);
        Edge { from: edge.from.0, to: edge.to.0, outcome, role, unobservable: edge.unobservable }
    }
}

impl From<Edge> for model::FlowEdge {
    fn from(edge: Edge) -> Self {
        let role = match edge.role {
            Role::Plain => model::EdgeRole::Plain,
            Role::Panic => model::EdgeRole::Panic,
            Role::Error => model::EdgeRole::Error,
            Role::MacroExit(name) => model::EdgeRole::MacroExit(name),
        };
        let outcome = edge.outcome.map(|outcome| Arc::new(outcome.into()));
        model::FlowEdge {
            from: NodeId(edge.from),
            to: NodeId(edge.to),
            outcome,
            role,
            unobservable: edge.unobservable,
        }
    }
}

impl From<&model::Outcome> for Outcome {
    fn from(outcome: &model::Outcome) -> Self {
        let answer = match &outcome.answer {
            model::DecisionAnswer::True => Answer::True,
            model::DecisionAnswer::False => Answer::False,
            model::DecisionAnswer::Matches(pattern) => Answer::Matches(pattern.clone()),
            model::DecisionAnswer::DoesNotMatch => Answer::DoesNotMatch,
            model::DecisionAnswer::NextItem => Answer::NextItem,
            model::DecisionAnswer::NoMoreItems => Answer::NoMoreItems,
            model::DecisionAnswer::Arm => Answer::Arm,
            model::DecisionAnswer::LaterArm => Answer::LaterArm,
            model::DecisionAnswer::Other => Answer::Other,
            model::DecisionAnswer::Unexplained => Answer::Unexplained,
        };
        Outcome {
            kind: outcome.kind.into(),
            answer: Some(answer),
            subject: outcome.subject.clone(),
            at: outcome.at.into(),
            label: outcome.label.clone(),
            text: outcome.text.clone(),
            key: outcome.key.clone(),
            implied: outcome.is_implied(),
        }
    }
}

impl From<Outcome> for model::Outcome {
    fn from(mut outcome: Outcome) -> Self {
        let saved_answer = outcome.answer.take().unwrap_or_else(|| outcome.infer_answer());
        let answer = match saved_answer {
            Answer::True => model::DecisionAnswer::True,
            Answer::False => model::DecisionAnswer::False,
            Answer::Matches(pattern) => model::DecisionAnswer::Matches(pattern),
            Answer::DoesNotMatch => model::DecisionAnswer::DoesNotMatch,
            Answer::NextItem => model::DecisionAnswer::NextItem,
            Answer::NoMoreItems => model::DecisionAnswer::NoMoreItems,
            Answer::Arm => model::DecisionAnswer::Arm,
            Answer::LaterArm => model::DecisionAnswer::LaterArm,
            Answer::Other => model::DecisionAnswer::Other,
            Answer::Unexplained => model::DecisionAnswer::Unexplained,
        };
        let Outcome { kind, subject, at, label, text, key, .. } = outcome;
        model::Outcome { kind: kind.into(), answer, subject, at: at.into(), label, text, key }
    }
}

impl Outcome {
    /// Infers the answer from the texts of a run that the first release saved, which has no `answer` field.
    ///
    /// The strings below are those of that release. They must not follow any later change of wording.
    fn infer_answer(&self) -> Answer {
        if self.implied {
            return Answer::LaterArm;
        }
        // The label of a failed guard may continue with the arm that is tried next.
        let own_label = self.label.split(", then ").next().unwrap_or_default();
        match (self.kind, own_label) {
            (DecisionKind::Arm, _) => Answer::Arm,
            (DecisionKind::Macro, _) if self.subject == "the branch" => Answer::Unexplained,
            (DecisionKind::Macro, _) if self.text.ends_with(&format!("`{}`", self.label)) => Answer::Arm,
            (_, "true") => Answer::True,
            (_, "false") => Answer::False,
            (_, "matches") => Answer::Matches(self.pattern_in_text().to_owned()),
            (_, "does not match") => Answer::DoesNotMatch,
            (_, "next item") => Answer::NextItem,
            (_, "no more items") => Answer::NoMoreItems,
            _ => Answer::Other,
        }
    }

    /// Returns the pattern in a text such as "`x` matches `Some(n)`", which may continue with " (or ...)".
    fn pattern_in_text(&self) -> &str {
        let before_pattern = format!("`{}` matches `", self.subject);
        let Some((_, rest)) = self.text.split_once(&before_pattern) else { return "" };
        match rest.split_once("` (or ") {
            Some((pattern, _)) => pattern,
            None => rest.strip_suffix('`').unwrap_or(rest),
        }
    }
}
