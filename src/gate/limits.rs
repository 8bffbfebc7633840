//! The limits that the gates set, for the whole workspace or for one `[[scope]]`.

use super::selector::FunctionSelector;
use crate::model::Function;

/// A limit that is `None` is inherited from the wider level: a scope's from the workspace, a flag's from `[gate]`.
#[derive(Clone, Copy, Default)]
pub struct GateLimits {
    pub require_full_span: Option<bool>,
    pub fail_under_paths: Option<f64>,
    pub fail_under_mutants: Option<f64>,
    pub max_complexity: Option<usize>,
    pub accept_unmeasured: Option<bool>,
}

/// A `[[scope]]` of the settings: limits that apply to some functions only.
#[derive(Clone)]
pub struct ScopedLimits {
    pub selector: FunctionSelector,
    pub limits: GateLimits,
}

/// Returns how many of `total` things make at least this percentage.
pub fn count_for_percentage(percent: f64, total: usize) -> usize {
    /// Without this margin, a rounding error could make 57% of 100 slightly more than 57, and so 58.
    const ROUNDING_MARGIN: f64 = 1e-9;
    (percent * total as f64 / 100.0 - ROUNDING_MARGIN).ceil() as usize
}

impl GateLimits {
    /// Returns these limits, with each one that is not set taken from `fallback`.
    pub fn or(self, fallback: GateLimits) -> GateLimits {
        GateLimits {
            require_full_span: self.require_full_span.or(fallback.require_full_span),
            fail_under_paths: self.fail_under_paths.or(fallback.fail_under_paths),
            fail_under_mutants: self.fail_under_mutants.or(fallback.fail_under_mutants),
            max_complexity: self.max_complexity.or(fallback.max_complexity),
            accept_unmeasured: self.accept_unmeasured.or(fallback.accept_unmeasured),
        }
    }

    /// Returns these limits as overridden by the scopes that match the function. A later scope wins.
    pub fn for_function(self, scopes: &[ScopedLimits], function: &Function) -> GateLimits {
        let mut limits = self;
        for scope in scopes {
            if scope.selector.matches(function) {
                limits = scope.limits.or(limits);
            }
        }
        limits
    }

    pub(super) fn requires_full_span(self) -> bool {
        self.require_full_span == Some(true)
    }

    pub(super) fn accepts_unmeasured(self) -> bool {
        self.accept_unmeasured == Some(true)
    }

    /// Whether a percentage or a ceiling is set. Both can only be checked on measured functions.
    pub(super) fn has_numeric_limit(self) -> bool {
        self.fail_under_paths.is_some() || self.max_complexity.is_some()
    }
}
