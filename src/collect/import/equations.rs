//! Solves equations between sums of counts, one unknown count at a time.

/// An index into the list of counts.
pub type Variable = usize;

/// Says that the counts on the left add up to the same as the counts on the right.
#[derive(Clone, Default)]
pub struct SumEquation {
    pub left: Vec<Variable>,
    pub right: Vec<Variable>,
}

enum EquationStatus {
    /// The equation has too many unknown counts so far.
    Undetermined,
    Satisfied,
    Violated,
}

/// Fills in every count that an equation forces. Returns whether no equation was violated.
///
/// Where two equations would give a count different values, the earlier equation decides.
pub fn solve(mut equations: Vec<SumEquation>, counts: &mut [Option<u64>]) -> bool {
    let mut is_consistent = true;
    loop {
        let count_before = equations.len();
        let mut undetermined = Vec::new();
        for equation in equations {
            match apply(&equation, counts) {
                EquationStatus::Undetermined => undetermined.push(equation),
                EquationStatus::Satisfied => {}
                EquationStatus::Violated => is_consistent = false,
            }
        }
        if undetermined.len() == count_before {
            return is_consistent;
        }
        equations = undetermined;
    }
}

/// Fills in the counts that this equation forces. Even a violated equation fills them in, with the nearest value.
fn apply(equation: &SumEquation, counts: &mut [Option<u64>]) -> EquationStatus {
    let left = PartialSum::new(&equation.left, counts);
    let right = PartialSum::new(&equation.right, counts);
    let (total, other_side) = if left.unknowns.is_empty() {
        (left.known, right)
    } else if right.unknowns.is_empty() {
        (right.known, left)
    } else {
        return EquationStatus::Undetermined;
    };
    let remainder = u64::try_from(total.saturating_sub(other_side.known)).unwrap_or(u64::MAX);
    // No count is negative, so a remainder of zero settles any number of unknowns.
    if other_side.unknowns.len() > 1 && remainder > 0 {
        return EquationStatus::Undetermined;
    }
    let mut sum = other_side.known;
    for variable in other_side.unknowns {
        counts[variable] = Some(remainder);
        sum += u128::from(remainder);
    }
    if sum == total { EquationStatus::Satisfied } else { EquationStatus::Violated }
}

/// One side of an equation.
struct PartialSum {
    /// The sum of the counts that are known.
    known: u128,
    unknowns: Vec<Variable>,
}

impl PartialSum {
    fn new(variables: &[Variable], counts: &[Option<u64>]) -> PartialSum {
        let mut sum = PartialSum { known: 0, unknowns: Vec::new() };
        for variable in variables {
            match counts[*variable] {
                Some(count) => sum.known += u128::from(count),
                None => sum.unknowns.push(*variable),
            }
        }
        sum
    }
}
