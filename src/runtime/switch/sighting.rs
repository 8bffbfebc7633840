//! What tests saw at one mutant's switch while no mutant was on.

use super::format::{entry, flag};

/// The largest integer below which an `f64` has all integers.
const LARGEST_EXACT_INTEGER: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
const TYPE_FLAGS: u64 = flag::INTEGERS | flag::CHARACTERS | flag::FLOATS | flag::TEXTS | flag::OTHER_TYPES;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sighting {
    /// How often the switch was passed.
    pub passes: u64,
    /// How often the original code then ran to its end. Only conditions and `?` count this.
    pub finishes: u64,
    flags: u64,
    /// The nearest operands of which the left was less than the right.
    pub nearest_less: Option<NearestOperands>,
    pub nearest_greater: Option<NearestOperands>,
}

/// Two operands that were not equal. They are NaN if they were no numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NearestOperands {
    pub left: f64,
    pub right: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum OperandType {
    Integer,
    Character,
    Float,
    /// A string or a `bool`.
    Text,
}

impl NearestOperands {
    pub fn distance(self) -> f64 {
        (self.left - self.right).abs()
    }

    /// Says whether both are numbers that lost no digit when they were recorded.
    pub fn are_exact(self) -> bool {
        self.left.abs() < LARGEST_EXACT_INTEGER && self.right.abs() < LARGEST_EXACT_INTEGER
    }
}

impl Sighting {
    pub(super) fn from_entry(words: &[u64; entry::WORDS]) -> Sighting {
        let flags = words[entry::FLAGS];
        let nearest = |side: u64, index: usize| {
            let (left, right) = (f64::from_bits(words[index]), f64::from_bits(words[index + 1]));
            if flags & side == 0 { None } else { Some(NearestOperands { left, right }) }
        };
        Sighting {
            passes: words[entry::ENTERED],
            finishes: words[entry::FINISHED],
            flags,
            nearest_less: nearest(flag::LEFT_WAS_LESS, entry::NEAREST_LESS),
            nearest_greater: nearest(flag::LEFT_WAS_GREATER, entry::NEAREST_GREATER),
        }
    }

    /// Says whether the switch itself found that the mutant would have behaved differently.
    pub fn differs(&self) -> bool {
        self.flags & flag::DIFFERS != 0
    }

    pub fn had_equal_operands(&self) -> bool {
        self.flags & flag::LEFT_WAS_EQUAL != 0
    }

    /// Returns the type of the operands, if they always had the same one and it could be read.
    pub fn operand_type(&self) -> Option<OperandType> {
        match self.flags & TYPE_FLAGS {
            flag::INTEGERS => Some(OperandType::Integer),
            flag::CHARACTERS => Some(OperandType::Character),
            // A float is compared with the integer 0 or 1 to see whether it is neutral.
            types if types & !flag::INTEGERS == flag::FLOATS => Some(OperandType::Float),
            flag::TEXTS => Some(OperandType::Text),
            _ => None,
        }
    }

    /// Adds what another test saw.
    pub fn add(&mut self, other: &Sighting) {
        self.passes = self.passes.saturating_add(other.passes);
        self.finishes = self.finishes.saturating_add(other.finishes);
        self.flags |= other.flags;
        self.nearest_less = nearer(self.nearest_less, other.nearest_less);
        self.nearest_greater = nearer(self.nearest_greater, other.nearest_greater);
    }

    /// Returns how near the operands came to each other without being equal.
    pub fn least_distance(&self) -> Option<f64> {
        nearer(self.nearest_less, self.nearest_greater).map(NearestOperands::distance)
    }

    /// Makes the sighting of a test that compared these pairs of integers.
    #[cfg(test)]
    pub fn of_integers(pairs: &[(i32, i32)], differs: bool) -> Sighting {
        let mut all = Sighting { flags: if differs { flag::DIFFERS } else { 0 }, ..Sighting::default() };
        for (left, right) in pairs {
            let operands = Some(NearestOperands { left: (*left).into(), right: (*right).into() });
            all.add(&Sighting {
                passes: 1,
                finishes: 1,
                flags: flag::INTEGERS | if left == right { flag::LEFT_WAS_EQUAL } else { 0 },
                nearest_less: operands.filter(|_| left < right),
                nearest_greater: operands.filter(|_| left > right),
            });
        }
        all
    }
}

fn nearer(one: Option<NearestOperands>, other: Option<NearestOperands>) -> Option<NearestOperands> {
    [one, other].into_iter().flatten().min_by(|a, b| a.distance().total_cmp(&b.distance()))
}
