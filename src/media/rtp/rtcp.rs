//! Sender and receiver reports (RFC 3550, section 6).
//!
//! They are written here because the builders of `rtcp-types` allocate.

use std::time::{Duration, Instant, SystemTime};

use rtcp_types::{Compound, Packet, ReportBlock};

use super::reception::{Reception, Tally};
use super::sender::Sender;
use crate::media::dsp::RATE;

const SENDER_REPORT: u8 = 200;
const RECEIVER_REPORT: u8 = 201;
const SOURCE_DESCRIPTION: u8 = 202;
const CNAME: u8 = 1;
/// Blocks between reports: 5 s, varied by half either way.
const INTERVAL: std::ops::Range<u32> = 500..1500;
/// Words in our longest compound packet.
const MAX_WORDS: usize = 20;

/// Tells the time of day from the monotonic clock.
#[derive(Clone, Copy, Debug)]
pub struct WallClock {
    origin: Instant,
    since_1900: Duration,
}

impl WallClock {
    pub fn new(now: Instant, wall: SystemTime) -> Self {
        let since_1970 = wall.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        Self { origin: now, since_1900: since_1970 + Duration::from_secs(2_208_988_800) }
    }

    /// Seconds since 1900, in 32.32 fixed point.
    pub fn ntp(&self, now: Instant) -> u64 {
        let time = self.since_1900 + now.saturating_duration_since(self.origin);
        time.as_secs() << 32 | ((u64::from(time.subsec_nanos()) << 32) / 1_000_000_000)
    }
}

/// The 16.16 form of an NTP time.
fn middle(ntp: u64) -> u32 {
    (ntp >> 16) as u32
}

#[derive(Debug)]
pub struct Rtcp {
    /// Half the round trip, in timestamp units.
    pub delay: u32,
    rng: fastrand::Rng,
    /// Random, so that it tells nothing about the host (RFC 7022).
    name: [u8; 16],
    countdown: u32,
    packets_reported: u64,
    tally_reported: Tally,
    /// The peer's last sender report: its SSRC, its time, and when it came.
    last_report: Option<(u32, u32, u32)>,
}

impl Rtcp {
    pub fn new(mut rng: fastrand::Rng) -> Self {
        Self {
            delay: 0,
            name: std::array::from_fn(|_| rng.alphanumeric() as u8),
            countdown: rng.u32(INTERVAL) / 2,
            rng,
            packets_reported: 0,
            tally_reported: Tally::default(),
            last_report: None,
        }
    }

    /// Counts a block, and tells whether a report is due.
    pub fn is_due(&mut self) -> bool {
        self.countdown -= 1;
        let due = self.countdown == 0;
        if due {
            self.countdown = self.rng.u32(INTERVAL);
        }
        due
    }

    /// Returns whether the datagram is valid RTCP.
    pub fn receive(&mut self, datagram: &[u8], own_ssrc: u32, ntp: u64) -> bool {
        let Ok(mut compound) = Compound::parse(datagram) else {
            return false;
        };
        // A report comes first if there is one, and nothing else is of use here.
        if !matches!(datagram[1], SENDER_REPORT | RECEIVER_REPORT) {
            return (192..=223).contains(&datagram[1]);
        }
        let ours = |block: &ReportBlock<'_>| block.ssrc() == own_ssrc;
        let block = match compound.next() {
            Some(Ok(Packet::Sr(report))) => {
                self.last_report = Some((report.ssrc(), middle(report.ntp_timestamp()), middle(ntp)));
                report.report_blocks().find(ours)
            }
            Some(Ok(Packet::Rr(report))) => report.report_blocks().find(ours),
            _ => return false,
        };
        if let Some(block) = block.filter(|block| block.last_sender_report_timestamp() != 0) {
            let round_trip = middle(ntp)
                .wrapping_sub(block.last_sender_report_timestamp())
                .wrapping_sub(block.delay_since_last_sender_report_timestamp());
            self.delay = ((i64::from(round_trip as i32).max(0) * RATE as i64 / 2) >> 16) as u32;
        }
        true
    }

    /// Sends a report and our name as one compound packet.
    pub fn report(&mut self, sender: &Sender, reception: &Reception, ntp: u64, send: impl FnOnce(&[u8])) {
        let has_sent = std::mem::replace(&mut self.packets_reported, sender.packets) != sender.packets;
        let sender_info = [(ntp >> 32) as u32, ntp as u32, sender.clock, sender.packets as u32, sender.octets as u32];
        let (kind, sender_info) = if has_sent { (SENDER_REPORT, &sender_info[..]) } else { (RECEIVER_REPORT, &[][..]) };
        let block = self.report_block(reception, ntp);
        let block = block.as_slice().as_flattened();

        let mut item = [0; 20];
        item[..2].copy_from_slice(&[CNAME, self.name.len() as u8]);
        item[2..18].copy_from_slice(&self.name);
        let item = item.as_chunks().0.iter().map(|word| u32::from_be_bytes(*word));

        let header = |count: bool, kind: u8, body_words: usize| {
            [u32::from_be_bytes([0x80 | u8::from(count), kind, 0, 1 + body_words as u8]), sender.ssrc]
        };
        let words = header(!block.is_empty(), kind, sender_info.len() + block.len())
            .into_iter()
            .chain(sender_info.iter().chain(block).copied())
            .chain(header(true, SOURCE_DESCRIPTION, item.len()))
            .chain(item);
        let mut packet = [[0; 4]; MAX_WORDS];
        let mut length = 0;
        for word in words {
            packet[length] = word.to_be_bytes();
            length += 1;
        }
        send(packet[..length].as_flattened());
    }

    /// What we have received since the last report, if anything (6.4.1).
    fn report_block(&mut self, reception: &Reception, ntp: u64) -> Option<[u32; 6]> {
        let heard = reception.tally.received != self.tally_reported.received;
        let stream = reception.stream.as_ref().filter(|_| heard)?;
        let fraction = reception.tally.loss_since(&mut self.tally_reported, 256);
        let lost = reception.tally.lost().saturating_sub(stream.lost_before).min(0x7F_FFFF) as u32;
        let (sent, held) = match self.last_report {
            Some((ssrc, sent, came)) if ssrc == stream.ssrc => (sent, middle(ntp).wrapping_sub(came)),
            _ => (0, 0),
        };
        let loss = u32::from(fraction) << 24 | lost;
        Some([stream.ssrc, loss, stream.highest, reception.jitter(), sent, held])
    }
}
