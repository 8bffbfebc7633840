use bytes::Buf;

#[test]
fn a_short_number_keeps_its_sign() {
    assert_eq!((&[0xff_u8, 0xfe][..]).get_int(2), -2);
}
