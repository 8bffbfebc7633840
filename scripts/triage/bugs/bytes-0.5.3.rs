#[test]
fn a_slice_sorts_before_later_bytes() {
    assert!(b"apple"[..] < bytes::Bytes::from_static(b"pear"));
}
