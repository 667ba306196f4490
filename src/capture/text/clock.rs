//! The dates and times that trace tools print.

use std::time::Duration;

use jiff::civil::Date;

const DAY: Duration = Duration::from_secs(86_400);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stamp {
    /// The midnight that starts a day, since 1970.
    Date(Duration),
    TimeOfDay(Duration),
    /// Since 1970 or since the start of the trace.
    Seconds(Duration),
}

fn number(digits: &str) -> Option<u64> {
    digits.bytes().all(|digit| digit.is_ascii_digit()).then(|| digits.parse().ok())?
}

/// Decimal places, which K12 groups with commas.
fn fraction(digits: &str) -> Option<Duration> {
    let nanos: String = digits.chars().filter(|&c| !".,:".contains(c)).chain(['0'; 9]).take(9).collect();
    number(&nanos).map(Duration::from_nanos)
}

fn midnight(date: Date) -> Option<Duration> {
    date.duration_since(Date::constant(1970, 1, 1)).try_into().ok()
}

impl Stamp {
    pub fn parse(word: &str) -> Option<Self> {
        if !word.starts_with(|c: char| c.is_ascii_digit()) {
            return None;
        }
        Self::time_of_day(word).or_else(|| Self::date(word)).or_else(|| {
            let (whole, places) = word.split_once('.')?;
            let whole = number(whole).filter(|&whole| whole < 1 << 40)?;
            number(places)?;
            Some(Self::Seconds(Duration::from_secs(whole) + fraction(places)?))
        })
    }

    /// Only with the year first: the other orders are ambiguous.
    fn date(word: &str) -> Option<Self> {
        let date = ["%Y-%m-%d", "%Y/%m/%d"]
            .iter()
            .filter(|_| word.len() == 10)
            .find_map(|format| Date::strptime(format, word).ok());
        midnight(date?).map(Self::Date)
    }

    fn time_of_day(word: &str) -> Option<Self> {
        let word = word.split(['z', '+', '-']).next()?;
        let (hours, rest) = word.split_once(':')?;
        let (minutes, rest) = rest.split_once(':')?;
        let (seconds, places) = rest.split_at_checked(2)?;
        // A fourth pair of digits makes it octets.
        let is_fraction =
            places.is_empty() || places.starts_with(['.', ',']) || (places.len() > 3 && places.rfind(':') == Some(0));
        let (hours, minutes, seconds) = (number(hours)?, number(minutes)?, number(seconds)?);
        (is_fraction && hours < 24 && minutes < 60 && seconds < 61).then_some(())?;
        Some(Self::TimeOfDay(Duration::from_secs(hours * 3600 + minutes * 60 + seconds) + fraction(places)?))
    }

    /// The second line of a DCT2000 transcript: `January 1, 2020     12:00:00.0000`.
    pub fn transcript_date(line: &str) -> Option<Self> {
        let (date, _) = line.trim().rsplit_once(' ')?;
        midnight(Date::strptime("%B %d, %Y", date.trim_end()).ok()?).map(Self::Date)
    }
}

/// Puts together the time of each frame from the stamps read so far.
#[derive(Default)]
pub(super) struct Clock {
    midnight: Duration,
    time_of_day: Duration,
    seconds: Duration,
}

impl Clock {
    pub fn set(&mut self, stamp: Stamp) {
        match stamp {
            Stamp::Date(midnight) => *self = Self { midnight, ..Self::default() },
            Stamp::TimeOfDay(time) => {
                if time + DAY / 2 < self.time_of_day {
                    self.midnight += DAY;
                }
                (self.time_of_day, self.seconds) = (time, Duration::ZERO);
            }
            Stamp::Seconds(seconds) => self.seconds = seconds,
        }
    }

    pub fn now(&self) -> Duration {
        if self.seconds > 365 * DAY { self.seconds } else { self.midnight + self.time_of_day + self.seconds }
    }
}
