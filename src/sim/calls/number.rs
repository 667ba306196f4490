//! Dialled numbers. The two ends share no state, so the number itself tells the switch which line
//! it belongs to, whether it is whole, and what the call costs.

use std::fmt;
use std::str::FromStr;

use crate::v5::wire::pstn::Digit;

/// The keys, in the order of their numbers of pulses.
const KEYS: &str = "1234567890BCD*#";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Number(pub Vec<Digit>);

impl Number {
    /// The digits of a test number: one for the line, two at random, and a check digit.
    pub const LENGTH: usize = 4;

    pub fn for_line(line: usize, random: &mut fastrand::Rng) -> Self {
        Self::test_number(line, random.u8(0..10), random.u8(0..10))
    }

    fn test_number(line: usize, first: u8, second: u8) -> Self {
        let line = (line % 10) as u8;
        let check = (line + 3 * first + 7 * second) % 10;
        Self([line, first, second, check].map(|value| Digit::new(value).unwrap_or(Digit::ZERO)).into())
    }

    pub fn is_for_line(&self, line: usize) -> bool {
        matches!(self.0[..], [_, first, second, _] if *self == Self::test_number(line, first.value() % 10, second.value() % 10))
    }

    /// The meter pulses that are due on answer.
    pub fn charge(&self) -> u8 {
        self.0.get(1).map_or(1, |digit| 1 + digit.value() % 3)
    }
}

/// The key that stands for a number of pulses.
pub fn key(digit: Digit) -> char {
    KEYS.as_bytes()[usize::from(digit.value()) - 1].into()
}

/// Takes a digit map's letters too.
pub fn digit(key: char) -> Option<Digit> {
    let key = match key.to_ascii_uppercase() {
        'E' => '*',
        'F' => '#',
        key => key,
    };
    Digit::new(KEYS.find(key)? as u8 + 1)
}

impl FromStr for Number {
    type Err = &'static str;

    fn from_str(keys: &str) -> Result<Self, Self::Err> {
        let digits = keys.chars().map(digit).collect::<Option<Vec<_>>>();
        digits.filter(|digits| (1..=32).contains(&digits.len())).map(Self).ok_or("expected 1 to 32 digits")
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&digit| write!(f, "{}", key(digit)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_shows_a_wrong_line_and_any_wrong_or_missing_digit() {
        let number: Number = "7052".parse().unwrap();
        assert!(number.is_for_line(17));
        assert!(!number.is_for_line(18));
        for damaged in ["7152", "7062", "7053", "705", "70552", "7025"] {
            assert!(!damaged.parse::<Number>().unwrap().is_for_line(17), "{damaged}");
        }
        assert_eq!((number.0[1], number.to_string().as_str()), (Digit::ZERO, "7052"));
    }
}
