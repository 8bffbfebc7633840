#[test]
fn a_range_ends_where_it_is_told_to() {
    let mut buffer = circular_buffer::CircularBuffer::<4, u8>::from([0, 1, 2, 3]);
    buffer.extend([4, 5]);
    assert_eq!(buffer.range(..1).copied().collect::<Vec<_>>(), [2]);
}
