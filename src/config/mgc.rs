//! The `mgc` section.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::value::{Parsed, delay, duration, within};
use crate::h248::TerminationId;

/// Settings that only `role: mgc` has.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MgcSettings {
    /// How long a gateway may go without a reply before we check that it is there.
    #[serde(deserialize_with = "duration")]
    pub keep_alive: Duration,
    /// The silence after which a gateway is to doubt us (H.248.14). 0 asks for no such timer.
    #[serde(deserialize_with = "delay")]
    pub inactivity: Duration,
    /// How long a gateway has to register before we audit it unasked.
    #[serde(deserialize_with = "duration")]
    pub adopt_after: Duration,
    /// The pause before a line that failed is tried again.
    #[serde(deserialize_with = "duration")]
    pub retry: Duration,
    /// Lines of one gateway that are brought into service at once.
    #[serde(deserialize_with = "within::<1, 10_000, _, _>")]
    pub arm_window: usize,
    /// How long ESTABLISH and ALLOCATION wait for the gateway's reply.
    #[serde(deserialize_with = "delay")]
    pub answer_within: Duration,
    /// Signals from the exchange that may wait for one line.
    #[serde(deserialize_with = "within::<4, 10_000, _, _>")]
    pub queue: usize,
    /// The least time between two seizures by a line that stays off hook.
    #[serde(deserialize_with = "duration")]
    pub seize_again: Duration,
    /// How long a reported digit waits to be heard in the speech path.
    #[serde(deserialize_with = "delay")]
    pub dtmf_wait: Duration,
    /// Whether a port that the exchange blocks is taken out of service at the gateway.
    pub tell_blocking: bool,
    /// The use of a resource, in percent, from which incoming calls are held back (H.248.32).
    #[serde(deserialize_with = "within::<2, 1000, _, _>")]
    pub hold_back: u16,
    /// They are taken again once the use is this much lower.
    #[serde(deserialize_with = "within::<0, 100, _, _>")]
    pub hysteresis: u16,
    #[serde(deserialize_with = "duration")]
    pub congestion_report: Duration,
    /// The packet loss, in percent, that a gateway is to report (H.248.47). 0 asks for nothing.
    #[serde(deserialize_with = "within::<0, 100, _, _>")]
    pub report_loss: u8,
    /// The name by which a gateway is asked for an RTP termination.
    #[serde(deserialize_with = "termination")]
    #[schemars(with = "String")]
    pub rtp_termination: TerminationId,
    /// Whether to offer RFC 4733, and in which payload type.
    pub rfc4733: bool,
    #[serde(deserialize_with = "within::<96, 127, _, _>")]
    pub rfc4733_payload: u8,
}

fn termination<'de, D: serde::Deserializer<'de>>(from: D) -> Result<TerminationId, D::Error> {
    Parsed::deserialize(from).map(|Parsed(name)| name)
}

impl Default for MgcSettings {
    fn default() -> Self {
        Self {
            keep_alive: Duration::from_secs(5),
            inactivity: Duration::from_secs(30),
            adopt_after: Duration::from_secs(3),
            retry: Duration::from_secs(10),
            arm_window: 16,
            answer_within: Duration::from_secs(1),
            queue: 256,
            seize_again: Duration::from_secs(1),
            dtmf_wait: Duration::from_millis(300),
            tell_blocking: true,
            hold_back: 90,
            hysteresis: 10,
            congestion_report: Duration::from_secs(30),
            report_loss: 5,
            rtp_termination: TerminationId::CHOOSE,
            rfc4733: true,
            rfc4733_payload: 101,
        }
    }
}
