//! The sixteen DTMF keys.

use std::fmt;

/// Keys in the order of their RFC 4733 event codes.
const KEYS: &[u8; 16] = b"0123456789*#ABCD";

/// Event codes by row and column of the keypad.
const KEYPAD: [[u8; 4]; 4] = [[1, 2, 3, 12], [4, 5, 6, 13], [7, 8, 9, 14], [10, 0, 11, 15]];

/// The four row frequencies, then the four column frequencies (Q.23).
pub(super) const DTMF_HZ: [f32; 8] = [697.0, 770.0, 852.0, 941.0, 1209.0, 1336.0, 1477.0, 1633.0];

/// A DTMF key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Digit(u8);

impl Digit {
    /// The key marked `0` to `9`, `*`, `#` or `A` to `D`, in either case.
    pub fn from_char(key: char) -> Option<Self> {
        let key = key.to_ascii_uppercase();
        (0..16).map(Self).find(|digit| digit.to_char() == key)
    }

    pub fn to_char(self) -> char {
        char::from(KEYS[usize::from(self.0)])
    }

    pub(super) fn from_code(code: u8) -> Option<Self> {
        (code < 16).then_some(Self(code))
    }

    /// The RFC 4733 event code.
    pub(super) fn code(self) -> u8 {
        self.0
    }

    pub(super) fn at(row: usize, column: usize) -> Self {
        Self(KEYPAD[row][column])
    }

    /// The row and column frequencies.
    pub(super) fn frequencies(self) -> [f32; 2] {
        let place = KEYPAD.as_flattened().iter().take_while(|&&code| code != self.0).count();
        [DTMF_HZ[place / 4], DTMF_HZ[4 + place % 4]]
    }
}

impl fmt::Debug for Digit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_char().fmt(f)
    }
}
