//! Limits how often one place in the code may log.

use std::hash::{BuildHasher, Hash};
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};

pub const PERIOD: Duration = Duration::from_secs(10);
/// In one period: lines that are the same but for their time, and lines from one place.
const IDENTICAL: usize = 3;
const ALIKE: usize = 40;

#[derive(Default)]
struct Tally {
    /// The digests of the lines that were logged.
    logged: Vec<u64>,
    suppressed: u64,
    last: Vec<u8>,
}

pub struct Repeats<Site>(FxHashMap<Site, Tally>);

impl<Site> Default for Repeats<Site> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<Site: Hash + Eq> Repeats<Site> {
    /// `content` is what tells `line` from others.
    pub fn admits(&mut self, site: Site, content: &str, line: &[u8]) -> bool {
        let (tally, digest) = (self.0.entry(site).or_default(), FxBuildHasher.hash_one(content));
        let has_room =
            tally.logged.len() < ALIKE && tally.logged.iter().filter(|&&other| other == digest).count() < IDENTICAL;
        if has_room {
            tally.logged.push(digest);
        } else {
            tally.suppressed += 1;
            line.clone_into(&mut tally.last);
        }
        has_room
    }

    /// Ends the period. Gives for each place how many lines were suppressed, and the last of them.
    pub fn take(&mut self) -> Vec<(u64, Vec<u8>)> {
        let tallies = self.0.drain().map(|(_, tally)| (tally.suppressed, tally.last));
        tallies.filter(|(suppressed, _)| *suppressed > 0).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_counted_and_hides_nothing_else() {
        let mut repeats = Repeats::default();
        let mut admitted =
            |site, lines: Vec<String>| lines.iter().filter(|line| repeats.admits(site, line, line.as_bytes())).count();
        assert_eq!(admitted(1, vec!["same".into(); 100]), 3);
        assert_eq!(admitted(1, (0..100).map(|port| format!("port {port}")).collect()), 37);
        assert_eq!(admitted(2, vec!["same".into()]), 1);
        assert_eq!(repeats.take(), [(160, b"port 99".to_vec())]);
        assert!(repeats.admits(1, "same", b""));
    }
}
