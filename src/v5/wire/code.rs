//! Small numbers of a fixed range, some of whose values have names.

/// Declares a newtype over a bit field. `$max` is also the field's mask.
macro_rules! code {
    ($(#[$doc:meta])* $name:ident: $min:literal..=$max:literal, $unnamed:literal
        $({ $($constant:ident = $value:literal $text:literal,)+ })?) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u8);

        impl $name {
            /// The lowest value.
            pub const MIN: Self = Self($min);
            /// The highest value.
            pub const MAX: Self = Self($max);
            $($(
                #[doc = concat!("Value ", stringify!($value), ": ", $text, ".")]
                pub const $constant: Self = Self($value);
            )+)?

            /// `None` if the value is outside the field's range.
            pub const fn new(value: u8) -> Option<Self> {
                if value >= Self::MIN.0 && value <= Self::MAX.0 { Some(Self(value)) } else { None }
            }

            /// The number, without any extension bit.
            pub const fn value(self) -> u8 {
                self.0
            }

            /// The standard's name for the value, if it has one.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($($value => Some($text),)+)?
                    _ => None,
                }
            }
        }

        impl $crate::v5::wire::code::Code for $name {
            fn from_bits(octet: u8) -> Option<Self> {
                Self::new(octet & $max)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self.name() {
                    Some(name) => f.write_str(name),
                    None => write!(f, $unnamed, self.0),
                }
            }
        }
    };
}
pub(super) use code;

/// A field that lies in the low bits of an octet.
pub(super) trait Code: Sized {
    /// Ignores the bits above the field.
    fn from_bits(octet: u8) -> Option<Self>;
}

/// Bit 8: the last octet of its group.
pub(super) const LAST: u8 = 0x80;

code! {
    /// A sequence number modulo 128, as LAPV5-DL, PSTN and Protection use.
    SequenceNumber: 0..=127, "{}"
}

impl SequenceNumber {
    /// The number that follows this one.
    pub const fn next(self) -> Self {
        Self((self.0 + 1) & 127)
    }

    /// How many steps lead from `earlier` to this number.
    pub const fn since(self, earlier: Self) -> u8 {
        self.0.wrapping_sub(earlier.0) & 127
    }
}

impl Default for SequenceNumber {
    fn default() -> Self {
        Self::MIN
    }
}
