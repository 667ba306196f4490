//! Gives each line of a trace a line of the configuration.

use std::fmt::Display;

/// A line keeps its own name if the configuration has it. The others get the lines that are
/// `free`, in order.
pub fn assign<N: Display>(
    recorded: &[N],
    own: impl Fn(&N) -> Option<usize>,
    free: impl Iterator<Item = usize>,
) -> Result<Vec<usize>, String> {
    let mut taken = rustc_hash::FxHashSet::default();
    let kept = Vec::from_iter(recorded.iter().map(|name| own(name).filter(|&line| taken.insert(line))));
    let mut free = free.filter(|line| !taken.contains(line));
    let short = |name| {
        let count = recorded.len();
        format!(
            "the trace uses {count} lines, and the configuration has none left for {name}; choose some with `--line`"
        )
    };
    kept.into_iter().zip(recorded).map(|(line, name)| line.or_else(|| free.next()).ok_or_else(|| short(name))).collect()
}
