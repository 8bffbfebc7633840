#[test]
fn a_host_has_the_longest_prefix() {
    let host = ipnet::Ipv4Net::with_netmask([192, 0, 2, 7].into(), [255; 4].into());
    assert_eq!(host.unwrap().prefix_len(), 32);
}
