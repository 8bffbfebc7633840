extern crate lru;

#[test]
fn an_unbounded_cache_can_be_cloned() {
    let mut cache = lru::LruCache::unbounded();
    cache.put(1, 'a');
    assert_eq!(cache.clone().len(), 1);
}
