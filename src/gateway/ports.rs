//! The RTP ports of `media.ports`.

use std::collections::VecDeque;

use crate::config;

/// Hands out the port that has been free the longest, so that late packets of one call do not
/// meet the next.
#[derive(Clone, Debug)]
pub struct PortPool {
    free: VecDeque<u16>,
    capacity: usize,
}

impl PortPool {
    pub fn new(media: &config::Media) -> Self {
        let free: VecDeque<_> = media.ports.value.clone().step_by(2).collect();
        Self { capacity: free.len(), free }
    }

    /// An even port. The next one is for RTCP.
    pub fn take(&mut self) -> Option<u16> {
        self.free.pop_front()
    }

    pub fn give_back(&mut self, port: u16) {
        debug_assert!(self.in_use() > 0, "port {port} was not taken");
        self.free.push_back(port);
    }

    pub fn in_use(&self) -> usize {
        self.capacity - self.free.len()
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }
}
