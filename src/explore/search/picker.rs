//! Picks the next input: first a function that still has gaps, and then an input that may reach that function.

use crate::explore::inputs::{CallInput, InputGenerator, LiteralDictionary};
use crate::model::FunctionId;
use std::collections::{BTreeMap, BTreeSet};

/// A larger input, in bytes, would make a test that is too long to read.
const MAX_INPUT_SIZE: usize = 1500;
/// How often the target is any of the wanted functions, whether or not it has gaps.
const PERCENT_ANY_TARGET: u8 = 15;
/// How often an input is made by varying a kept input, if the target has one.
const PERCENT_VARIED: u8 = 75;
/// The number of changes that are made to a kept input is drawn from this list.
const VARIATION_COUNTS: [usize; 6] = [1, 1, 2, 2, 3, 5];
/// How often a similar input is made by adding a call.
const PERCENT_FOLLOWED_UP: u8 = 30;
const MAX_PENALTIES: u32 = 12;

/// A function that some call can reach.
pub struct TargetFunction<'a> {
    /// The calls that can reach the function, the most direct first.
    callers: Vec<usize>,
    /// The literals in the function's source.
    literals: &'a LiteralDictionary,
    /// The inputs that were the first to take one of the function's paths, and so are likely to be near the missing paths.
    kept_inputs: Vec<CallInput>,
}

impl<'a> TargetFunction<'a> {
    pub fn new(callers: Vec<usize>, literals: &'a LiteralDictionary) -> Self {
        TargetFunction { callers, literals, kept_inputs: Vec::new() }
    }
}

pub struct InputPicker<'a> {
    pub generator: InputGenerator<'a>,
    targets: BTreeMap<FunctionId, TargetFunction<'a>>,
    /// The targets that have gaps. A target with more gaps is listed more often, and so is picked more often.
    weighted_open_targets: Vec<FunctionId>,
    /// The targets that the user asked for. Even a target without gaps may panic, or refute a waiver.
    wanted_targets: Vec<FunctionId>,
    /// The number of penalties of each call. Each penalty halves the chance that an input for the call is used.
    penalties: BTreeMap<usize, u32>,
}

impl<'a> InputPicker<'a> {
    pub fn new(
        generator: InputGenerator<'a>,
        targets: BTreeMap<FunctionId, TargetFunction<'a>>,
        wanted: &BTreeSet<FunctionId>,
    ) -> Self {
        let wanted_targets = targets.keys().filter(|id| wanted.contains(id)).copied().collect();
        InputPicker {
            generator,
            targets,
            wanted_targets,
            weighted_open_targets: Vec::new(),
            penalties: BTreeMap::new(),
        }
    }

    pub fn wanted_target_count(&self) -> usize {
        self.wanted_targets.len()
    }

    /// Tells the picker how many gaps each function still has.
    pub fn set_gaps(&mut self, gaps_by_function: &BTreeMap<FunctionId, usize>) {
        self.weighted_open_targets.clear();
        for (id, gaps) in gaps_by_function {
            if self.targets.contains_key(id) {
                let weight = (2 * gaps).isqrt();
                self.weighted_open_targets.extend(std::iter::repeat_n(*id, weight));
            }
        }
    }

    /// Returns whether any call can reach a function that has gaps.
    pub fn has_open_targets(&self) -> bool {
        !self.weighted_open_targets.is_empty()
    }

    /// Lets later inputs build on `input`, which has widened the spans of the functions in `widened`.
    pub fn learn_from(&mut self, input: &CallInput, widened: impl Iterator<Item = FunctionId>) {
        self.generator.learn_from(input);
        for id in widened {
            if let Some(target) = self.targets.get_mut(&id) {
                target.kept_inputs.push(input.clone());
            }
        }
    }

    /// Makes inputs with the same last call as `input` rarer, because `input` was costly and useless.
    pub fn penalize(&mut self, input: &CallInput) {
        let penalties = self.penalties.entry(input.call).or_default();
        *penalties = (*penalties + 1).min(MAX_PENALTIES);
    }

    /// Makes one attempt at an input. Returns `None` if no input could be made, or the input was rejected.
    pub fn pick(&mut self) -> Option<CallInput> {
        let choices = if !self.has_open_targets() || self.generator.percent_chance(PERCENT_ANY_TARGET) {
            &self.wanted_targets
        } else {
            &self.weighted_open_targets
        };
        let target = &self.targets[self.generator.pick(choices)?];
        let input = make_input(&mut self.generator, target)?;
        self.admit(input)
    }

    /// Varies `input`, or adds a call that may bring a changed state to light. Returns `None` if the result is rejected.
    pub fn similar_input(&mut self, input: &CallInput) -> Option<CallInput> {
        if self.generator.percent_chance(PERCENT_FOLLOWED_UP)
            && let Some(longer) = self.generator.follow_up(input)
        {
            return self.admit(longer);
        }
        let mut varied = input.clone();
        for _ in 0..self.generator.random.usize(1..=3) {
            self.generator.vary(&mut varied);
        }
        self.admit(varied)
    }

    /// Rejects an input that is too large, and others at random by the penalties of their last call.
    fn admit(&mut self, input: CallInput) -> Option<CallInput> {
        let penalties = self.penalties.get(&input.call).copied().unwrap_or(0);
        let survives_penalties = self.generator.random.u32(..1 << penalties) == 0;
        if survives_penalties && input.size() <= MAX_INPUT_SIZE { Some(input) } else { None }
    }
}

/// Varies one of the target's kept inputs, or makes a new input for one of the target's callers.
fn make_input<'a>(generator: &mut InputGenerator<'a>, target: &TargetFunction<'a>) -> Option<CallInput> {
    generator.target_literals = target.literals;
    if let Some(kept) = generator.pick(&target.kept_inputs)
        && generator.percent_chance(PERCENT_VARIED)
    {
        let mut input = kept.clone();
        let variation_count = *generator.pick(&VARIATION_COUNTS)?;
        for _ in 0..variation_count {
            generator.vary(&mut input);
        }
        return Some(input);
    }
    // Picking from a random prefix favours the most direct callers.
    let prefix_length = 1 + generator.random.usize(..target.callers.len());
    let call = *generator.pick(&target.callers[..prefix_length])?;
    generator.new_input(call)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::CallRepertoire;
    use crate::explore::shape::{ApiCall, ExpressionForm, ValueShape};

    /// Makes 1,000 attempts with two wanted functions, each of which has its own call. Returns the inputs for each call.
    fn count_picks(prepare: impl FnOnce(&mut InputPicker)) -> [usize; 2] {
        let calls = ["f(§)", "g(§)"]
            .map(|text| ApiCall::nameless(ExpressionForm::new(text, [ValueShape::Char]), Vec::new()));
        let repertoire = CallRepertoire::new(&calls, |_| true);
        let literals = LiteralDictionary::default();
        let targets =
            BTreeMap::from([0, 1].map(|call| (FunctionId(call), TargetFunction::new(vec![call], &literals))));
        let wanted = targets.keys().copied().collect();
        let mut picker = InputPicker::new(InputGenerator::new(&repertoire, &literals, 1), targets, &wanted);
        prepare(&mut picker);
        let mut counts = [0; 2];
        for input in (0..1000).filter_map(|_| picker.pick()) {
            counts[input.call] += 1;
        }
        counts
    }

    #[test]
    fn a_function_with_gaps_is_preferred_but_the_others_are_still_called() {
        let [closed, open] = count_picks(|picker| picker.set_gaps(&BTreeMap::from([(FunctionId(1), 3)])));
        assert!(closed > 0 && open > 5 * closed, "{closed} and {open}");
    }

    #[test]
    fn gaps_that_no_call_can_reach_are_ignored() {
        let counts = count_picks(|picker| {
            picker.set_gaps(&BTreeMap::from([(FunctionId(7), 3)]));
            assert!(!picker.has_open_targets());
        });
        assert!(counts.iter().all(|count| *count > 400), "{counts:?}");
    }

    #[test]
    fn penalties_make_a_call_rare_and_cannot_overflow() {
        let [penalized, other] = count_picks(|picker| {
            for _ in 0..100 {
                picker.penalize(&CallInput { call: 0, arguments: Vec::new() });
            }
        });
        assert!(penalized < 5 && other > 400, "{penalized} and {other}");
    }
}
