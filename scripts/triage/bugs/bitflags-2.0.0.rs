bitflags::bitflags! {
    #[derive(Debug)]
    struct Mode: u8 {
        const READ = 0b001;
        const WIDE = 0b110;
    }
}

#[test]
fn half_of_a_wide_flag_is_shown() {
    assert_eq!(format!("{:?}", Mode::from_bits_retain(0b011)), "Mode(READ | 0x2)");
}
