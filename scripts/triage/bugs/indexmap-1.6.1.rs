#[test]
fn an_entry_gives_the_stored_key() {
    let stored = std::rc::Rc::new(1);
    let mut map = indexmap::IndexMap::new();
    map.insert(stored.clone(), 'a');
    assert!(std::rc::Rc::ptr_eq(map.entry(std::rc::Rc::new(1)).key(), &stored));
}
