//! The sixteen DTMF keys.

use std::fmt;

/// Keys in the order of their RFC 4733 event codes.
const KEYS: &[u8; 16] = b"0123456789*#ABCD";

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
}

impl fmt::Debug for Digit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_char().fmt(f)
    }
}
