//! Line signals and their parameters.

use std::fmt;

use crate::v5::wire::code::{LAST, code};
use crate::v5::wire::element::{Problem, field};

code! {
    /// A line condition that stands until it is changed.
    SteadyType: 0..=127, "steady signal {}" {
        NORMAL_POLARITY = 0x00 "normal polarity",
        REVERSED_POLARITY = 0x01 "reversed polarity",
        BATTERY_ON_C_WIRE = 0x02 "battery on c-wire",
        NO_BATTERY_ON_C_WIRE = 0x03 "no battery on c-wire",
        OFF_HOOK = 0x04 "off hook",
        ON_HOOK = 0x05 "on hook",
        BATTERY_ON_A_WIRE = 0x06 "battery on a-wire",
        A_WIRE_ON_EARTH = 0x07 "a-wire on earth",
        NO_BATTERY_ON_A_WIRE = 0x08 "no battery on a-wire",
        NO_BATTERY_ON_B_WIRE = 0x09 "no battery on b-wire",
        REDUCED_BATTERY = 0x0a "reduced battery",
        NO_BATTERY = 0x0b "no battery",
        ALTERNATE_REDUCED_POWER = 0x0c "alternate reduced power and no power",
        NORMAL_BATTERY = 0x0d "normal battery",
        STOP_RINGING = 0x0e "stop ringing",
        START_PILOT_FREQUENCY = 0x0f "start pilot frequency",
        STOP_PILOT_FREQUENCY = 0x10 "stop pilot frequency",
        LOW_IMPEDANCE_ON_B_WIRE = 0x11 "low impedance on b-wire",
        B_WIRE_TO_EARTH = 0x12 "b-wire to earth",
        B_WIRE_OFF_EARTH = 0x13 "b-wire off earth",
        BATTERY_ON_B_WIRE = 0x14 "battery on b-wire",
        LOW_LOOP_IMPEDANCE = 0x15 "low loop impedance",
        HIGH_LOOP_IMPEDANCE = 0x16 "high loop impedance",
        ANOMALOUS_LOOP_IMPEDANCE = 0x17 "anomalous loop impedance",
        A_WIRE_OFF_EARTH = 0x18 "a-wire off earth",
        C_WIRE_ON_EARTH = 0x19 "c-wire on earth",
        C_WIRE_OFF_EARTH = 0x1a "c-wire off earth",
        RAMP_TO_REVERSE_POLARITY = 0x1d "ramp to reverse polarity",
        RAMP_TO_NORMAL_POLARITY = 0x1e "ramp to normal polarity",
    }
}

code! {
    /// A line condition that lasts for a provisioned time.
    PulseType: 0..=127, "pulsed signal {}" {
        NORMAL_POLARITY = 0x7f "pulsed normal polarity",
        REVERSED_POLARITY = 0x7e "pulsed reversed polarity",
        BATTERY_ON_C_WIRE = 0x7d "pulsed battery on c-wire",
        ON_HOOK = 0x7c "pulsed on hook",
        REDUCED_BATTERY = 0x7b "pulsed reduced battery",
        NO_BATTERY = 0x7a "pulsed no battery",
        INITIAL_RING = 0x79 "initial ring",
        METER_PULSE = 0x78 "meter pulse",
        PULSE_50_HZ = 0x77 "50 Hz pulse",
        REGISTER_RECALL = 0x76 "register recall",
        OFF_HOOK = 0x75 "pulsed off hook",
        B_WIRE_TO_EARTH = 0x74 "pulsed b-wire to earth",
        EARTH_LOOP = 0x73 "earth loop pulse",
        B_WIRE_TO_BATTERY = 0x72 "pulsed b-wire to battery",
        A_WIRE_TO_EARTH = 0x71 "pulsed a-wire to earth",
        A_WIRE_TO_BATTERY = 0x70 "pulsed a-wire to battery",
        C_WIRE_TO_EARTH = 0x6f "pulsed c-wire to earth",
        C_WIRE_DISCONNECTED = 0x6e "pulsed c-wire disconnected",
        NORMAL_BATTERY = 0x6d "pulsed normal battery",
        A_WIRE_DISCONNECTED = 0x6c "pulsed a-wire disconnected",
        B_WIRE_DISCONNECTED = 0x6b "pulsed b-wire disconnected",
    }
}

code! {
    /// What may cut a pulse short.
    Suppression: 0..=3, "suppression {}" {
        NONE = 0 "not suppressed",
        BY_EXCHANGE = 1 "suppressed by the LE",
        BY_TERMINAL = 2 "suppressed by the terminal",
        BY_EITHER = 3 "suppressed by the LE or the terminal",
    }
}

code! {
    /// When the AN is to send Pulse-notification.
    AcknowledgeRequest: 0..=3, "acknowledge request {}" {
        NONE = 0 "no notification",
        AFTER_EACH = 1 "notify after each",
        AFTER_ALL = 2 "notify after all",
        AT_START = 3 "notify at start",
    }
}

code! {
    /// An index into the provisioned pulse durations.
    DurationType: 0..=31, "duration type {}"
}

code! {
    /// How many pulses one element asks for.
    PulseCount: 1..=31, "count {}"
}

/// A steady or a pulse type, in the fields that hold either.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Signal {
    /// Steady types count up from 0.
    Steady(SteadyType),
    /// Pulse types count down from 127.
    Pulse(PulseType),
}

impl Signal {
    /// The signal with this 7-bit value. The upper half of the range is taken for pulses.
    pub fn new(value: u8) -> Option<Self> {
        if value < 64 { SteadyType::new(value).map(Self::Steady) } else { PulseType::new(value).map(Self::Pulse) }
    }

    /// The 7-bit value.
    pub const fn value(self) -> u8 {
        match self {
            Self::Steady(kind) => kind.value(),
            Self::Pulse(kind) => kind.value(),
        }
    }
}

impl crate::v5::wire::code::Code for Signal {
    fn from_bits(octet: u8) -> Option<Self> {
        Self::new(octet & !LAST)
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steady(kind) => kind.fmt(f),
            Self::Pulse(kind) => kind.fmt(f),
        }
    }
}

/// One or more pulses. It remembers which of its two optional octets are present.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PulsedSignal {
    /// The kind of pulse.
    pub kind: PulseType,
    shape: Option<(Suppression, DurationType)>,
    train: Option<(AcknowledgeRequest, PulseCount)>,
}

impl PulsedSignal {
    /// One pulse, with neither optional octet.
    pub const fn new(kind: PulseType) -> Self {
        Self { kind, shape: None, train: None }
    }

    /// Adds the first optional octet.
    #[must_use]
    pub const fn with_duration(self, suppression: Suppression, duration: DurationType) -> Self {
        Self { shape: Some((suppression, duration)), ..self }
    }

    /// Adds the second optional octet, and a first one of zeros if there is none.
    #[must_use]
    pub fn with_count(self, acknowledge: AcknowledgeRequest, count: PulseCount) -> Self {
        let shape = self.shape.or(Some((Suppression::NONE, DurationType::MIN)));
        Self { kind: self.kind, shape, train: Some((acknowledge, count)) }
    }

    /// `None` without the first optional octet.
    pub fn suppression(self) -> Option<Suppression> {
        Some(self.shape?.0)
    }

    /// `None` without the first optional octet.
    pub fn duration(self) -> Option<DurationType> {
        Some(self.shape?.1)
    }

    /// `None` without the second optional octet.
    pub fn acknowledge(self) -> Option<AcknowledgeRequest> {
        Some(self.train?.0)
    }

    /// `None` without the second optional octet, which means one pulse.
    pub fn count(self) -> Option<PulseCount> {
        Some(self.train?.1)
    }

    /// The length says which octets are present, whatever the extension bits say.
    pub(super) fn decode(contents: &[u8]) -> Result<Self, Problem> {
        let [kind, options @ ..] = contents else {
            return Err(Problem::Length);
        };
        if options.len() > 2 {
            return Err(Problem::Length);
        }
        let mut signal = Self::new(field(*kind)?);
        if let Some(&octet) = options.first() {
            signal = signal.with_duration(field(octet >> 5)?, field(octet)?);
        }
        if let Some(&octet) = options.get(1) {
            signal = signal.with_count(field(octet >> 5)?, field(octet)?);
        }
        Ok(signal)
    }

    /// The content octets, and how many of them are present.
    pub(super) fn encode(self) -> ([u8; 3], usize) {
        let mut octets = [LAST | self.kind.value(), 0, 0];
        let mut last = 0;
        if let Some((suppression, duration)) = self.shape {
            octets[1] = suppression.value() << 5 | duration.value();
            last = 1;
        }
        if let Some((acknowledge, count)) = self.train {
            octets[2] = acknowledge.value() << 5 | count.value();
            last = 2;
        }
        octets[last] |= LAST;
        (octets, last + 1)
    }
}

impl fmt::Display for PulsedSignal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.kind.fmt(f)?;
        if let Some(count) = self.count().filter(|count| count.value() > 1) {
            write!(f, " x{}", count.value())?;
        }
        if let Some(duration) = self.duration() {
            write!(f, ", {duration}")?;
        }
        if let Some(suppression) = self.suppression().filter(|&s| s != Suppression::NONE) {
            write!(f, ", {suppression}")?;
        }
        if let Some(request) = self.acknowledge().filter(|&a| a != AcknowledgeRequest::NONE) {
            write!(f, ", {request}")?;
        }
        Ok(())
    }
}

/// What the AN applies by itself when it sees the signal that it watches for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Response {
    /// A steady condition.
    Steady(SteadyType),
    /// One or more pulses.
    Pulsed(PulsedSignal),
}

impl Response {
    pub(super) fn decode(contents: &[u8]) -> Result<Self, Problem> {
        if let [octet] = *contents
            && let Signal::Steady(kind) = field(octet)?
        {
            return Ok(Self::Steady(kind));
        }
        PulsedSignal::decode(contents).map(Self::Pulsed)
    }

    pub(super) fn encode(self) -> ([u8; 3], usize) {
        match self {
            Self::Steady(kind) => ([LAST | kind.value(), 0, 0], 1),
            Self::Pulsed(signal) => signal.encode(),
        }
    }
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Steady(kind) => kind.fmt(f),
            Self::Pulsed(signal) => signal.fmt(f),
        }
    }
}
