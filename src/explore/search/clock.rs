//! Measures the time that a search has used.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub enum SearchClock {
    /// The wall time since this instant.
    Wall(Instant),
    /// The CPU time of this process and of the drivers. Other load on the machine does not change it.
    Cpu,
}

impl SearchClock {
    /// Returns the time used so far. `drivers` are the process ids of the drivers that are running.
    pub fn read(self, drivers: impl Iterator<Item = u32>) -> Duration {
        match self {
            SearchClock::Wall(start) => start.elapsed(),
            SearchClock::Cpu => [std::process::id()].into_iter().chain(drivers).filter_map(cpu_time).sum(),
        }
    }

    /// Returns how long an input may sleep, or wait for a CPU. The CPU clock is meant for busy machines, and allows more.
    pub fn wall_limit_of_an_input(self) -> Duration {
        match self {
            SearchClock::Wall(_) => Duration::from_secs(1),
            SearchClock::Cpu => Duration::from_secs(10),
        }
    }
}

/// Returns the CPU time of a process, including that of the children that it has waited for.
fn cpu_time(process: u32) -> Option<Duration> {
    parse_cpu_time(&std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?)
}

/// Adds up the fields `utime`, `stime`, `cutime` and `cstime` of `/proc/PID/stat`.
fn parse_cpu_time(stat: &str) -> Option<Duration> {
    const CLOCK_TICK: Duration = Duration::from_millis(10);
    const FIELDS_BETWEEN_NAME_AND_TIMES: usize = 11;
    const TIME_FIELDS: usize = 4;

    // The program's name is in parentheses, and may itself contain spaces and parentheses.
    let (_, after_name) = stat.rsplit_once(") ")?;
    let fields = after_name.split(' ').skip(FIELDS_BETWEEN_NAME_AND_TIMES).take(TIME_FIELDS);
    let ticks: u32 = fields.filter_map(|field| field.parse::<u32>().ok()).sum();
    Some(CLOCK_TICK * ticks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_four_times_are_added_whatever_the_programs_name_is() {
        let stat = "42 (a) b (c) S 1 42 42 0 -1 4194304 90 80 70 60 1 2 3 4 20 0 1 0";
        assert_eq!(parse_cpu_time(stat), Some(Duration::from_millis(100)));
        assert_eq!(parse_cpu_time(""), None);
    }

    #[test]
    fn the_cpu_time_of_this_process_can_be_read() {
        assert!(cpu_time(std::process::id()).is_some());
    }
}
