//! The value of `--partition`: one share of the tests, for a suite that is spread over several machines.

use std::str::FromStr;

use xxhash_rust::xxh3::xxh3_64;

/// Share `number` of `total` shares, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition {
    pub number: u32,
    pub total: u32,
}

impl Partition {
    /// Returns whether a test is in this share. That depends only on the two names, so all machines agree.
    pub fn contains(self, binary: &str, test: &str) -> bool {
        let hash = xxh3_64(format!("{binary} {test}").as_bytes());
        hash % u64::from(self.total) == u64::from(self.number - 1)
    }
}

impl FromStr for Partition {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Some(fraction) = text.strip_prefix("hash:")
            && let Some((number, total)) = fraction.split_once('/')
            && let (Ok(number), Ok(total)) = (number.parse(), total.parse())
            && (1..=total).contains(&number)
        {
            return Ok(Self { number, total });
        }
        Err("expected hash:M/N with M from 1 to N, such as hash:1/4")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_test_is_in_exactly_one_share_and_shares_are_even() {
        let shares: Vec<Partition> = (1..=3).map(|m| format!("hash:{m}/3").parse().unwrap()).collect();
        let names: Vec<String> = (0..900).map(|index| format!("case_{index}")).collect();
        for name in &names {
            assert_eq!(shares.iter().filter(|share| share.contains("lib", name)).count(), 1);
        }
        for share in shares {
            assert!((250..350).contains(&names.iter().filter(|name| share.contains("lib", name)).count()));
        }
    }

    #[test]
    fn a_share_outside_the_total_is_refused() {
        for bad in ["hash:0/2", "hash:3/2", "hash:0/0", "count:1/2", "1/2", "hash:1", "hash:-1/2"] {
            assert!(bad.parse::<Partition>().is_err(), "{bad}");
        }
    }
}
