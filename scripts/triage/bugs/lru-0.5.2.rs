extern crate lru;

#[test]
fn a_cache_without_room_stays_empty() {
    let mut cache = lru::LruCache::new(0);
    cache.put(1, 'a');
    assert!(cache.is_empty());
}
