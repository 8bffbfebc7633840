use circular_buffer::CircularBuffer;

#[test]
fn buffers_are_equal_wherever_they_wrap() {
    let straight = CircularBuffer::<3, u8>::from([2, 3, 4]);
    let mut wrapped = CircularBuffer::<3, u8>::from([1, 2, 3]);
    wrapped.push_back(4);
    assert!(straight == wrapped);
}
