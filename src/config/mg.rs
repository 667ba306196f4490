//! The `mg` section.

use std::time::Duration;

use serde::Deserialize;

use super::value::{Parsed, delay, duration, within};
use crate::h248::Profile;
use crate::media::Modulation;

/// Who applies `tdmc/gain`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Gain {
    /// The AN, told by the Attenuation element, wherever the mapping has a type for the value.
    #[default]
    AccessNetwork,
    Gateway,
}

/// Settings that only `role: mg` has.
#[derive(Clone, Debug, Deserialize, schemars::JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MgSettings {
    /// The longest random wait before registering (H.248.1 clause 9.2).
    #[serde(deserialize_with = "delay")]
    pub registration_delay: Duration,
    /// The profile that a registration names.
    pub profile: Option<Parsed<Profile>>,
    /// The silence after which `it/ito` is sent where the controller has set no time. 0: never.
    #[serde(deserialize_with = "delay")]
    pub keep_alive: Duration,
    /// The pause after which changes of service state are sent, so that a cabinet goes in one command.
    #[serde(deserialize_with = "delay")]
    pub service_change_delay: Duration,
    /// How long a reply waits for the AN's answer.
    #[serde(deserialize_with = "duration")]
    pub answer_time: Duration,
    /// How long a reply waits in case the AN refuses a signal, where `g/cause` cannot tell later.
    #[serde(deserialize_with = "delay")]
    pub refusal_time: Duration,
    /// How long a path stands once its line is on hook and nothing is asked of it.
    #[serde(deserialize_with = "duration")]
    pub idle_path: Duration,
    /// The wait before a line that still needs a timeslot asks again.
    #[serde(deserialize_with = "duration")]
    pub timeslot_retry: Duration,
    /// What a meter pulse and its pause take, unless the controller states an interval.
    #[serde(deserialize_with = "delay")]
    pub meter_spacing: Duration,
    /// How long a new call waits for the meter pulses of the last. The rest are counted as lost.
    #[serde(deserialize_with = "delay")]
    pub meter_release_wait: Duration,
    /// For ringing and ringing tone with no Duration.
    #[serde(deserialize_with = "duration")]
    pub ring_time: Duration,
    /// For other tones with no Duration.
    #[serde(deserialize_with = "duration")]
    pub tone_time: Duration,
    /// The digit map's T, where it states none. 0 waits for ever.
    #[serde(deserialize_with = "delay")]
    pub digit_start: Duration,
    #[serde(deserialize_with = "duration")]
    pub digit_short: Duration,
    #[serde(deserialize_with = "duration")]
    pub digit_long: Duration,
    /// From the start of the first ring to the caller display.
    #[serde(deserialize_with = "delay")]
    pub display_delay: Duration,
    pub display: Modulation,
    pub gain: Gain,
    /// `tdmc/ec` where the controller does not state it.
    pub echo_canceller: bool,
    /// Whether `scr/cr` bears its time of detection (H.248.47 clause 6.6.2).
    pub statistic_timestamps: bool,
    /// How far, in points of percent, usage must fall below a threshold of `dcr/conrep`.
    #[serde(deserialize_with = "within::<0, 50, _, _>")]
    pub hysteresis: u32,
    /// How often resources and statistics are measured while thresholds are set on them.
    #[serde(deserialize_with = "duration")]
    pub sampling: Duration,
    /// The timeslots and RTP sessions that make 100 % of `dcr/dsp`.
    #[serde(deserialize_with = "within::<1, 1_000_000, _, _>")]
    pub audio_channels: usize,
    /// For each virtual gateway.
    #[serde(deserialize_with = "within::<1, 1_000_000, _, _>")]
    pub contexts: usize,
    #[serde(deserialize_with = "within::<2, 32, _, _>")]
    pub context_size: usize,
    /// Events that may wait on one termination: to be notified, or in its event buffer.
    #[serde(deserialize_with = "within::<1, 256, _, _>")]
    pub event_queue: usize,
    /// Notify requests of one virtual gateway that may await a reply.
    #[serde(deserialize_with = "within::<1, 10_000, _, _>")]
    pub notify_window: usize,
    /// Terminations that the wildcards of one transaction may match.
    #[serde(deserialize_with = "within::<1, 10_000_000, _, _>")]
    pub wildcard_matches: usize,
}

impl Default for MgSettings {
    fn default() -> Self {
        let (seconds, ms) = (Duration::from_secs, Duration::from_millis);
        Self {
            registration_delay: seconds(2),
            profile: None,
            keep_alive: seconds(30),
            service_change_delay: ms(100),
            answer_time: seconds(8),
            refusal_time: ms(50),
            idle_path: seconds(10),
            timeslot_retry: seconds(1),
            meter_spacing: ms(300),
            meter_release_wait: seconds(3),
            ring_time: seconds(300),
            tone_time: seconds(60),
            digit_start: seconds(16),
            digit_short: seconds(4),
            digit_long: seconds(16),
            display_delay: ms(1600),
            display: Modulation::default(),
            gain: Gain::default(),
            echo_canceller: false,
            statistic_timestamps: true,
            hysteresis: 2,
            sampling: ms(250),
            audio_channels: 4000,
            contexts: 20_000,
            context_size: 8,
            event_queue: 64,
            notify_window: 256,
            wildcard_matches: 250_000,
        }
    }
}
