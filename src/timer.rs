//! A table of deadlines, for state machines that read no clock.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::time::Instant;

use rustc_hash::FxHashMap;

/// A deadline, and the count that keeps equal deadlines in the order in which they were set.
type Slot<T> = (T, u64);

/// At most one deadline for each key. Memory follows the number of running timers, however often
/// they are set again.
#[derive(Clone, Debug)]
pub struct Deadlines<K, T = Instant> {
    by_key: FxHashMap<K, Slot<T>>,
    by_time: BTreeMap<Slot<T>, K>,
    serial: u64,
}

impl<K, T> Default for Deadlines<K, T> {
    fn default() -> Self {
        Self { by_key: FxHashMap::default(), by_time: BTreeMap::new(), serial: 0 }
    }
}

impl<K: Clone + Eq + Hash, T: Copy + Ord> Deadlines<K, T> {
    /// Starts the timer, or starts it again.
    pub fn set(&mut self, key: K, deadline: T) {
        self.serial += 1;
        let slot = (deadline, self.serial);
        if let Some(old) = self.by_key.insert(key.clone(), slot) {
            self.by_time.remove(&old);
        }
        self.by_time.insert(slot, key);
    }

    /// Stops the timer, and says whether it was running.
    pub fn cancel(&mut self, key: &K) -> bool {
        self.by_key.remove(key).is_some_and(|slot| self.by_time.remove(&slot).is_some())
    }

    /// The timer's deadline, if it is running.
    pub fn get(&self, key: &K) -> Option<T> {
        self.by_key.get(key).map(|slot| slot.0)
    }

    /// How many timers are running.
    #[cfg(feature = "internals")]
    pub fn running(&self) -> usize {
        self.by_key.len()
    }

    /// The earliest deadline.
    pub fn next(&self) -> Option<T> {
        self.by_time.first_key_value().map(|(slot, _)| slot.0)
    }

    /// Stops and returns the earliest timer that is due at `now`.
    pub fn pop_expired(&mut self, now: T) -> Option<K> {
        let key = self.by_time.first_entry().filter(|entry| entry.key().0 <= now)?.remove();
        self.by_key.remove(&key);
        Some(key)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn timers_expire_by_deadline_then_in_the_order_set() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut timers = Deadlines::default();
        for (key, seconds) in [('d', 1), ('c', 2), ('b', 2), ('a', 1), ('x', 1), ('d', 3)] {
            timers.set(key, at(seconds));
        }
        assert!(timers.cancel(&'x'));
        assert!(!timers.cancel(&'x'));
        assert_eq!(timers.next(), Some(at(1)));
        assert_eq!(timers.pop_expired(start), None);
        let due: String = std::iter::from_fn(|| timers.pop_expired(at(2))).collect();
        assert_eq!(due, "acb");
        assert_eq!((timers.get(&'a'), timers.get(&'d')), (None, Some(at(3))));
    }

    #[test]
    fn setting_a_timer_again_leaves_nothing_behind() {
        let start = Instant::now();
        let mut timers = Deadlines::default();
        for step in 0..10_000 {
            timers.set(step % 3, start + Duration::from_millis(step));
        }
        assert_eq!((timers.by_key.len(), timers.by_time.len()), (3, 3));
    }
}
