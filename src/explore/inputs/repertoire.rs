//! Works out which calls can be given all their arguments, and which calls make and change each of the library's types.

use crate::explore::shape::{Call, Form, Shape};
use std::collections::BTreeMap;

// RENAME: CallRepertoire
pub struct Repertoire<'a> {
    pub calls: &'a [Call],
    /// For each call, how deeply other calls must nest in its arguments, or `None` if the call cannot be made.
    // RENAME: nesting_depths
    pub heights: Vec<Option<usize>>,
    /// The library's types that some call can make, by their public paths.
    pub types: BTreeMap<&'a str, MakeableType>,
}

pub struct MakeableType {
    /// The index of each call that makes the type, and the index of the product. The least nested calls come first.
    pub makers: Vec<(usize, usize)>,
    /// The calls that change a value of the type.
    pub steps: Vec<usize>,
    /// The nesting depth of the first maker.
    pub min_depth: usize,
}

impl<'a> Repertoire<'a> {
    // RENAME: new
    pub fn of(calls: &'a [Call], is_allowed: impl Fn(usize) -> bool) -> Self {
        let mut repertoire = Repertoire { calls, heights: vec![None; calls.len()], types: BTreeMap::new() };
        // Each round adds the calls whose arguments the calls of earlier rounds can make.
        for depth in 0.. {
            let mut new_calls = Vec::new();
            for (index, call) in calls.iter().enumerate() {
                if repertoire.heights[index].is_none()
                    && is_allowed(index)
                    && repertoire.missing(&call.form).is_none()
                {
                    new_calls.push(index);
                }
            }
            if new_calls.is_empty() {
                break;
            }
            for index in new_calls {
                repertoire.add_call(index, depth);
            }
        }
        repertoire
    }

    fn add_call(&mut self, index: usize, depth: usize) {
        let call = &self.calls[index];
        self.heights[index] = Some(depth);
        for (product_index, product) in call.products.iter().enumerate() {
            let new_type = MakeableType { makers: Vec::new(), steps: Vec::new(), min_depth: depth };
            self.types.entry(&product.own_type).or_insert(new_type).makers.push((index, product_index));
        }
        if let Some(name) = call.changed_type()
            && let Some(changed) = self.types.get_mut(name)
        {
            changed.steps.push(index);
        }
    }

    /// Returns a type that `form` needs and that no call makes. Of a choice of forms, only the first must be possible.
    // RENAME: missing_type
    pub fn missing<'b>(&self, form: &'b Form) -> Option<&'b str> {
        form.holes.iter().find_map(|hole| match hole.unlent() {
            Shape::Own(name) if !self.types.contains_key(name.as_str()) => Some(name.as_str()),
            Shape::Forms(forms) => self.missing(forms.first()?),
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::inputs::sample::{self, FIND, NEW, PUSH, STACK};

    #[test]
    fn a_call_is_possible_once_its_arguments_can_be_made() {
        let calls = sample::calls();
        let repertoire = Repertoire::of(&calls, |_| true);
        assert_eq!(repertoire.heights, [Some(0), Some(1), Some(1)]);
        assert_eq!(repertoire.types[STACK].makers, [(NEW, 0)]);
        assert_eq!(repertoire.types[STACK].steps, [PUSH]);
    }

    #[test]
    fn forbidding_the_only_maker_rules_out_the_calls_that_need_it() {
        let calls = sample::calls();
        let repertoire = Repertoire::of(&calls, |call| call != NEW);
        assert_eq!(repertoire.heights, [None; 3]);
        assert_eq!(repertoire.missing(&calls[FIND].form), Some(STACK));
    }
}
