extern crate ipnet;

#[test]
fn a_range_of_the_zero_address_holds_one() {
    let zero = std::net::Ipv4Addr::UNSPECIFIED;
    assert_eq!(ipnet::Ipv4AddrRange::new(zero, zero).take(5).collect::<Vec<_>>(), [zero]);
}
