extern crate lru;

#[test]
fn clearing_drops_the_values() {
    let value = std::rc::Rc::new(());
    let mut cache = lru::LruCache::new(2);
    cache.put(1, value.clone());
    cache.clear();
    assert_eq!(std::rc::Rc::strong_count(&value), 1);
}
