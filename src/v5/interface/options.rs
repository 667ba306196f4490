//! Timers, limits and choices that differ between networks. Each has a default.

use std::num::{NonZeroU8, NonZeroU16, NonZeroU32};
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

/// A time in milliseconds. Never zero, so that a timer that restarts itself cannot spin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Millis(pub NonZeroU32);

impl Millis {
    pub fn duration(self) -> Duration {
        Duration::from_millis(self.0.get().into())
    }
}

/// Which call goes on when two ESTABLISH messages cross. Both ends must agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Prevails {
    /// The subscriber's call.
    Originating,
    /// The exchange's call.
    Terminating,
}

/// Declares a struct of settings with their defaults.
macro_rules! settings {
    ($(#[$doc:meta])* $name:ident {
        $($(#[$field_doc:meta])* $field:ident: $type:ty = $default:expr,)+
    }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            $($(#[$field_doc])* pub $field: $type,)+
        }

        impl $name {
            const DEFAULT: Self = Self { $($field: $default,)+ };
        }

        impl Default for $name {
            fn default() -> Self {
                Self::DEFAULT
            }
        }
    };
}

const fn ms(value: u32) -> Millis {
    Millis(NonZeroU32::new(value).unwrap())
}

settings! {
    /// All that can be tuned on one interface.
    Options {
        /// Which call goes on when two cross.
        collision: Prevails = Prevails::Originating,
        /// Ask to unblock all ports with one message (V5.2). The peer may always ask.
        accelerated_alignment: bool = false,
        /// Check the identity of links that carry Sa7 (V5.2).
        link_identification: bool = true,
        /// Reset the Protection sequence numbers at start-up (V5.2).
        reset_sequence_numbers: bool = true,
        timers: Timers = Timers::DEFAULT,
        limits: Limits = Limits::DEFAULT,
    }
}

settings! {
    /// Timers, by the names of G.964 and G.965 where they have one.
    Timers {
        /// Data link: repeats a frame.
        t200_ms: Millis = ms(1_000),
        /// Data link: polls when idle.
        t203_ms: Millis = ms(10_000),
        /// Data link: pause between rounds of unanswered SABME.
        reestablish_ms: Millis = ms(1_000),
        /// How long a message may wait in a data link before its own timer counts.
        queue_wait_ms: Millis = ms(30_000),
        /// PSTN: the LE's wait for ESTABLISH ACK.
        t1_le_ms: Millis = ms(2_000),
        /// PSTN: the AN's first wait for ESTABLISH ACK.
        t1_an_ms: Millis = ms(4_000),
        /// PSTN: the AN's later waits for it.
        t2_ms: Millis = ms(5_000),
        /// PSTN: waits for DISCONNECT COMPLETE.
        t3_ms: Millis = ms(2_000),
        /// PSTN: waits for STATUS.
        t4_ms: Millis = ms(2_000),
        /// PSTN: delays SIGNAL ACK.
        tr_ms: Millis = ms(100),
        /// PSTN: waits for SIGNAL ACK.
        tt_ms: Millis = ms(10_000),
        /// Waits for PORT CONTROL ACK.
        t01_ms: Millis = ms(1_000),
        /// Waits for COMMON CONTROL ACK.
        t02_ms: Millis = ms(1_000),
        /// Waits for the variant and interface ID.
        tv1_ms: Millis = ms(15_000),
        /// Waits for the peer's restart complete.
        tr2_ms: Millis = ms(120_000),
        /// Control data link down, until a new start-up: TC1 and TC2 together.
        control_outage_ms: Millis = ms(75_000),
        /// PSTN data link down, until calls are dropped: TC3.
        pstn_outage_ms: Millis = ms(15_000),
        /// Link control data link down, until a new start-up: TC4 and TC5 together.
        link_control_outage_ms: Millis = ms(75_000),
        /// BCC data link down, until a new start-up: TC6.
        bcc_outage_ms: Millis = ms(15_000),
        /// Waits for the answer to accelerated alignment.
        alignment_ms: Millis = ms(20_000),
        /// Asks again for ports and links whose unblocking got no answer.
        unblock_retry_ms: Millis = ms(30_000),
        /// BCC: waits for an allocation.
        tbcc1_ms: Millis = ms(1_500),
        /// BCC: waits for the abort of an allocation.
        tbcc2_ms: Millis = ms(2_000),
        /// BCC: waits for a de-allocation.
        tbcc3_ms: Millis = ms(2_000),
        /// BCC: waits for an audit.
        tbcc4_ms: Millis = ms(1_500),
        /// BCC: waits for AN FAULT ACKNOWLEDGE.
        tbcc5_ms: Millis = ms(1_500),
        /// Waits for LINK CONTROL ACK.
        tlct01_ms: Millis = ms(1_000),
        /// Link identification: waits for each step.
        identification_ms: Millis = ms(3_000),
        /// Link identification: tries a link again that has failed it.
        identification_retry_ms: Millis = ms(30_000),
        /// Protection: waits for the answer to SWITCH-OVER COM.
        tso1_ms: Millis = ms(1_500),
        /// Protection: waits for the answer to OS-SWITCH-OVER COM.
        tso2_ms: Millis = ms(1_500),
        /// Protection: waits for the answer to SWITCH-OVER REQ.
        tso3_ms: Millis = ms(1_500),
        /// Protection: waits for RESET SN ACK.
        tso4_ms: Millis = ms(20_000),
        /// Protection: how long the copy of RESET SN COM is expected.
        tso5_ms: Millis = ms(10_000),
    }
}

settings! {
    /// Counts and sizes.
    Limits {
        /// Data link: repeats of a frame.
        n200: u8 = 3,
        /// Data link: unacknowledged I frames, at most 63.
        k: NonZeroU8 = NonZeroU8::new(7).unwrap(),
        /// Repeats of an unanswered Control, BCC, Link control or Protection message, and of the
        /// LE's ESTABLISH.
        repeats: u8 = 1,
        /// Repeats of an unanswered DISCONNECT or STATUS ENQUIRY.
        pstn_repeats: u8 = 2,
        /// Messages waiting on one data link before signals are refused. As many again are kept
        /// for releases and answers.
        queue: NonZeroU16 = NonZeroU16::new(1_024).unwrap(),
        /// Calls from the LE waiting for room on the C-channel before more are refused.
        waiting_calls: NonZeroU16 = NonZeroU16::new(256).unwrap(),
        /// Signals held for one path that cannot send them yet.
        held_signals: NonZeroU16 = NonZeroU16::new(256).unwrap(),
    }
}
