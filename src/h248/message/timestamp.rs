//! Times of events and service changes.

use std::fmt;
use std::time::Duration;

use jiff::civil::DateTime;
use jiff::tz::Offset;

/// `yyyymmddThhmmssss`. It keeps the digits as sent, since devices with no clock send
/// dates that do not exist.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Timestamp {
    date: u32,
    time: u32,
}

impl Timestamp {
    /// From `yyyymmdd` and `hhmmssss` as decimal numbers of at most eight digits.
    pub fn new(date: u32, time: u32) -> Option<Self> {
        (date.max(time) < 100_000_000).then_some(Self { date, time })
    }

    /// `yyyymmdd` as a decimal number.
    pub fn date(self) -> u32 {
        self.date
    }

    /// `hhmmssss` as a decimal number; the last two digits are hundredths of a second.
    pub fn time(self) -> u32 {
        self.time
    }
}

/// From the time since 1970, in UTC.
impl From<Duration> for Timestamp {
    fn from(since_1970: Duration) -> Self {
        let instant = jiff::Timestamp::UNIX_EPOCH.checked_add(since_1970);
        let at = instant.map_or(DateTime::MAX, |instant| Offset::UTC.to_datetime(instant));
        let join = |high: u32, low: i8| high * 100 + u32::from(low.unsigned_abs());
        let seconds = [at.hour(), at.minute(), at.second()].into_iter().fold(0, join);
        Self {
            date: [at.month(), at.day()].into_iter().fold(at.year().unsigned_abs().into(), join),
            time: seconds * 100 + since_1970.subsec_millis() / 10,
        }
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08}T{:08}", self.date, self.time)
    }
}
