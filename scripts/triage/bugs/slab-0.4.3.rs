extern crate slab;

#[test]
fn a_collected_slab_fills_its_holes_and_grows() {
    let mut slab: slab::Slab<char> = vec![(1, 'b')].into_iter().collect();
    assert_eq!((slab.insert('a'), slab.insert('c')), (0, 2));
}
