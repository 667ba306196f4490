//! The replies sent to one peer, kept so that no request is carried out twice (Annex D.1.1).

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::ops::RangeInclusive;
use std::time::Instant;

use crate::h248::TransactionId;

/// A hash of the requester's mId, and its transaction id.
pub(super) type Key = (u64, TransactionId);

/// Only audits and wildcards have longer replies.
const LONG_REPLY: usize = 4096;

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
    /// Those of them whose replies are long.
    long: VecDeque<Key>,
    octets: usize,
}

impl Cache {
    pub fn insert(&mut self, key: Key, messages: Vec<Vec<u8>>, until: Instant) {
        let octets = messages.iter().map(Vec::len).sum::<usize>();
        self.octets += octets;
        self.long.extend((octets > LONG_REPLY).then_some(key));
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

    /// Drops a reply if it holds more than these limits, and tells whether it did. The newest stays.
    pub fn evict(&mut self, replies: usize, octets: usize) -> bool {
        let (too_many, too_large) = (self.expiries.len() > replies, self.octets > octets);
        let newest = self.expiries.back().map(|&(_, key)| key);
        // A few audits must not push out the request for a meter pulse, whose repeat would be obeyed.
        if let Some(key) = self.long.pop_front_if(|key| too_large && Some(*key) != newest) {
            self.free(key);
        } else if self.expiries.len() > 1 && (too_many || too_large) {
            self.forget_oldest();
        } else {
            return false;
        }
        true
    }

    pub fn forget_oldest(&mut self) {
        if let Some((_, key)) = self.expiries.pop_front() {
            self.long.pop_front_if(|long| *long == key);
            self.answered.remove(&key);
            self.free(key);
        }
    }

    fn free(&mut self, key: Key) {
        self.octets -= self.replies.remove(&key).iter().flatten().map(Vec::len).sum::<usize>();
    }
}
