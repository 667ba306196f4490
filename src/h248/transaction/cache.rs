//! The replies sent to one peer, kept so that no request is carried out twice (Annex D.1.1).

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;
use std::time::Instant;

use crate::h248::TransactionId;

/// A hash of the requester's mId, and its transaction id.
pub(super) type Key = (u64, TransactionId);

pub(super) fn hash(value: &impl Hash) -> u64 {
    rustc_hash::FxBuildHasher.hash_one(value)
}

#[derive(Debug, Default)]
pub(super) struct Cache {
    /// Every request answered. An acknowledgement frees the reply, but the id is remembered.
    answered: HashSet<Key>,
    /// The messages of each reply that is not acknowledged. An acknowledged segment is empty.
    replies: BTreeMap<Key, Vec<Vec<u8>>>,
    /// When each is forgotten, oldest first.
    expiries: VecDeque<(Instant, Key)>,
    octets: usize,
}

impl Cache {
    pub fn insert(&mut self, key: Key, messages: Vec<Vec<u8>>, until: Instant) {
        self.octets += messages.iter().map(Vec::len).sum::<usize>();
        self.answered.insert(key);
        self.replies.insert(key, messages);
        self.expiries.push_back((until, key));
    }

    /// What to send again, if this request has been answered.
    pub fn repeat(&self, key: Key) -> Option<Vec<Vec<u8>>> {
        let messages = self.replies.get(&key).into_iter().flatten().filter(|message| !message.is_empty());
        self.answered.contains(&key).then(|| messages.cloned().collect())
    }

    pub fn is_acknowledged(&self, key: Key) -> bool {
        self.answered.contains(&key) && !self.replies.contains_key(&key)
    }

    pub fn acknowledge(&mut self, sender: u64, ranges: Vec<RangeInclusive<TransactionId>>) {
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            while let Some((&key, _)) = self.replies.range((sender, *range.start())..=(sender, *range.end())).next() {
                self.free(key);
            }
        }
    }

    pub fn acknowledge_segment(&mut self, key: Key, number: u16) {
        let index = usize::from(number).wrapping_sub(1);
        if let Some(segment) = self.replies.get_mut(&key).and_then(|segments| segments.get_mut(index)) {
            self.octets -= std::mem::take(segment).len();
        }
    }

    pub fn next_expiry(&self) -> Option<Instant> {
        self.expiries.front().map(|(until, _)| *until)
    }

    /// Whether it holds more than these limits. The newest reply always fits.
    pub fn exceeds(&self, replies: usize, octets: usize) -> bool {
        self.expiries.len() > 1 && (self.expiries.len() > replies || self.octets > octets)
    }

    pub fn forget_oldest(&mut self) {
        if let Some((_, key)) = self.expiries.pop_front() {
            self.answered.remove(&key);
            self.free(key);
        }
    }

    fn free(&mut self, key: Key) {
        self.octets -= self.replies.remove(&key).iter().flatten().map(Vec::len).sum::<usize>();
    }
}
