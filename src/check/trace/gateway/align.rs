//! Matches the signs of the two protocols, in order.

use std::time::Duration;

use super::half::{Line, Meaning, Protocol, Sign, Way};
use super::{Habits, RIPE};
use crate::check::trace::ledger::secs;

/// The most signs of one protocol that are aligned at once.
pub const CHUNK: usize = 128;
/// The longest that a translation may take: an H.248 request may be repeated for this long.
pub const REACH: Duration = secs(30);
/// How far the clocks of two files may differ.
const SKEW: Duration = secs(2);

pub fn chunk(line: &Line, way: Way) -> &[Sign] {
    let signs = &line.signs[way as usize];
    &signs[..signs.len().min(CHUNK)]
}

/// Whether the one can be the translation of the other. `source` is the protocol of causes.
pub fn can_match(v5: &Sign, h248: &Sign, source: Option<Protocol>) -> bool {
    let is_alike = v5.meaning == h248.meaning || h248.meaning == Meaning::Misfit && v5.meaning.is_digit();
    is_alike && is_in_reach(v5, h248, source)
}

pub fn is_in_reach(v5: &Sign, h248: &Sign, source: Option<Protocol>) -> bool {
    let reach = match v5.meaning {
        _ if is_backwards(v5, h248, source) => SKEW,
        // These wait for a digit map, or for the pulses before them.
        Meaning::Digit(_) | Meaning::Pulse(_) => RIPE,
        _ if v5.is_implied || h248.is_implied => secs(5),
        _ => REACH,
    };
    v5.stamp.at.abs_diff(h248.stamp.at) <= reach
}

fn is_backwards(v5: &Sign, h248: &Sign, source: Option<Protocol>) -> bool {
    match source {
        Some(Protocol::V5) => h248.stamp.at < v5.stamp.at,
        Some(Protocol::H248) => v5.stamp.at < h248.stamp.at,
        None => false,
    }
}

/// Most of all the binding signs are to be matched, and among equals those nearest in time.
fn gain(v5: &Sign, h248: &Sign, source: Option<Protocol>) -> u64 {
    if !can_match(v5, h248, source) {
        return 0;
    }
    let weight = |sign: &Sign| if sign.is_binding() { 1 << 50 } else { 1 << 40 };
    let backwards = if is_backwards(v5, h248, source) { secs(60) } else { Duration::ZERO };
    let unlike = if v5.index.zip(h248.index).is_some_and(|(a, b)| a != b) { secs(60) } else { Duration::ZERO };
    weight(v5) + weight(h248) - (v5.stamp.at.abs_diff(h248.stamp.at) + backwards + unlike).as_nanos() as u64
}

/// The indexes of the signs that match, rising in both lists.
pub fn align(v5: &[Sign], h248: &[Sign], source: Option<Protocol>) -> Vec<(usize, usize)> {
    let width = h248.len() + 1;
    let mut best = vec![0u64; (v5.len() + 1) * width];
    for (i, a) in v5.iter().enumerate().rev() {
        for (j, b) in h248.iter().enumerate().rev() {
            let here = i * width + j;
            best[here] = best[here + 1].max(best[here + width]).max(best[here + width + 1] + gain(a, b, source));
        }
    }
    let (mut i, mut j, mut matches) = (0, 0, Vec::new());
    while i < v5.len() && j < h248.len() {
        let (here, gain) = (i * width + j, gain(&v5[i], &h248[j], source));
        if gain > 0 && best[here] == best[here + width + 1] + gain {
            matches.push((i, j));
            (i, j) = (i + 1, j + 1);
        } else if best[here] == best[here + width] {
            i += 1;
        } else {
            j += 1;
        }
    }
    matches
}

/// Notes which protocol comes first each way, and how long the gateway takes.
pub fn learn(habits: &mut Habits, port: &Line, termination: &Line) {
    for way in Way::BOTH {
        let (v5, h248) = (chunk(port, way), chunk(termination, way));
        let mut counted = None;
        for (a, b) in align(v5, h248, None).into_iter().map(|(i, j)| (&v5[i], &h248[j])) {
            if a.is_owed && b.is_owed && counted.replace(a.stamp.at) != Some(a.stamp.at) {
                habits.votes[way as usize] += if a.stamp.at < b.stamp.at { 1 } else { -1 };
                let longest = &mut habits.longest[way as usize];
                *longest = (*longest).max((!b.is_collected).then(|| a.stamp.at.abs_diff(b.stamp.at).min(secs(5))));
            }
        }
    }
}
