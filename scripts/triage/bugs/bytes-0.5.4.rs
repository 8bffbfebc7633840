use bytes::Buf;

#[test]
fn freezing_keeps_the_position() {
    let mut buffer = bytes::BytesMut::from("header body");
    buffer.advance(7);
    assert_eq!(buffer.freeze(), "body");
}
