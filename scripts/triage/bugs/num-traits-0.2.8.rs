extern crate num_traits;

#[test]
fn a_wide_character_is_no_sign() {
    assert!(<f64 as num_traits::Num>::from_str_radix("±1.5", 10).is_err());
}
