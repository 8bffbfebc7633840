extern crate num_bigint;

#[test]
fn a_positive_number_keeps_its_sign_bit_clear() {
    assert_eq!(num_bigint::BigInt::from(128).to_signed_bytes_be(), [0, 128]);
}
