extern crate num_rational;
extern crate num_traits;

use num_traits::CheckedDiv;

#[test]
fn nothing_over_nothing_has_no_value() {
    let zero = num_rational::Ratio::new(0, 3);
    assert_eq!(zero.checked_div(&zero), None);
}
