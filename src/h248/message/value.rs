//! Parameters, properties and their values.

use std::fmt;

use compact_str::{CompactString, ToCompactString};

use super::{ItemName, Name, is_word};

/// One value, as the text encoding spells it. Unquoted values compare without regard to case.
#[derive(Clone, Eq)]
pub struct Value {
    text: CompactString,
    quoted: bool,
}

/// Whether a quoted string can hold `c`. Annex B has no escapes.
fn is_quotable(c: char) -> bool {
    c != '"' && (c == '\t' || !c.is_control())
}

impl Value {
    /// An unquoted value, such as an enumeration. Text that needs quotes gets them.
    pub fn token(text: impl AsRef<str>) -> Self {
        let text = text.as_ref();
        if is_word(text) { Self::from_checked(text, false) } else { Self::quoted(text) }
    }

    /// A string. It cannot hold `"`, which becomes `'`, or a control character, which becomes
    /// a space.
    pub fn quoted(text: impl AsRef<str>) -> Self {
        let keep = |c| match c {
            '"' => '\'',
            c if is_quotable(c) => c,
            _ => ' ',
        };
        Self { text: text.as_ref().chars().map(keep).collect(), quoted: true }
    }

    /// An octet string, in hexadecimal (Annex B.3). An empty one is `""`.
    pub fn octets(octets: &[u8]) -> Self {
        Self::token(hex::encode_upper(octets))
    }

    /// For text that is known to fit the form.
    #[inline]
    pub(crate) fn from_checked(text: &str, quoted: bool) -> Self {
        Self { text: CompactString::new(text), quoted }
    }

    /// The text, without quotes.
    #[inline]
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Whether it is written in quotes.
    pub fn is_quoted(&self) -> bool {
        self.quoted
    }

    /// Compares without regard to case or quotes.
    pub fn is(&self, text: &str) -> bool {
        self.text.eq_ignore_ascii_case(text)
    }

    /// Reads a decimal or `0x` integer, if it fits `T`.
    pub fn as_int<T: TryFrom<i128>>(&self) -> Option<T> {
        let number = match self.text.as_bytes() {
            [b'0', b'x' | b'X', ..] => u64::from_str_radix(&self.text[2..], 16).ok()?.into(),
            _ => self.text.parse::<i128>().ok()?,
        };
        number.try_into().ok()
    }

    /// Reads `on` or `off`, and also `true` or `false`, which devices send.
    pub fn as_bool(&self) -> Option<bool> {
        let on = self.is("on") || self.is("true");
        (on || self.is("off") || self.is("false")).then_some(on)
    }

    /// Reads an octet string in hexadecimal.
    pub fn as_octets(&self) -> Option<Vec<u8>> {
        hex::decode(self.as_str()).ok()
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.quoted == other.quoted && if self.quoted { self.text == other.text } else { self.is(&other.text) }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quote = if self.quoted { "\"" } else { "" };
        write!(f, "{quote}{}{quote}", self.text)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::token(text)
    }
}

impl From<bool> for Value {
    fn from(on: bool) -> Self {
        Self::from_checked(if on { "on" } else { "off" }, false)
    }
}

macro_rules! from_integer {
    ($($integer:ty),+) => {$(
        impl From<$integer> for Value {
            fn from(number: $integer) -> Self {
                Self { text: number.to_compact_string(), quoted: false }
            }
        }
    )+};
}

from_integer!(u8, u16, u32, u64, usize, i8, i16, i32, i64);

/// What follows a parameter's name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ParameterValue {
    /// `= v`
    Equal(Value),
    /// `# v`
    NotEqual(Value),
    /// `< v`
    Less(Value),
    /// `> v`
    Greater(Value),
    /// `= [a, b]`: all of them.
    SubList(Vec<Value>),
    /// `= {a, b}`: one of them.
    Alternatives(Vec<Value>),
    /// `= [low:high]`, both included.
    Range(Box<[Value; 2]>),
}

impl ParameterValue {
    /// `= [a, b]`
    pub fn list(values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::SubList(values.into_iter().map(Into::into).collect())
    }

    /// `= {a, b}`
    pub fn alternatives(values: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::Alternatives(values.into_iter().map(Into::into).collect())
    }

    /// `= [low:high]`
    pub fn range(low: impl Into<Value>, high: impl Into<Value>) -> Self {
        Self::Range(Box::new([low.into(), high.into()]))
    }

    /// The value of `= v` or `= [v]`.
    pub fn single(&self) -> Option<&Value> {
        match (self, self.values()) {
            (Self::Equal(_) | Self::SubList(_), [value]) => Some(value),
            _ => None,
        }
    }

    /// Every value written, whatever the form.
    pub fn values(&self) -> &[Value] {
        match self {
            Self::Equal(value) | Self::NotEqual(value) | Self::Less(value) | Self::Greater(value) => {
                std::slice::from_ref(value)
            }
            Self::SubList(values) | Self::Alternatives(values) => values,
            Self::Range(bounds) => &bounds[..],
        }
    }
}

impl<T: Into<Value>> From<T> for ParameterValue {
    fn from(value: T) -> Self {
        Self::Equal(value.into())
    }
}

/// A parameter of an event or signal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name within the item.
    pub name: Name,
    /// Its relation and values.
    pub value: ParameterValue,
}

impl Parameter {
    /// Pairs a name with a value.
    pub fn new(name: impl Into<Name>, value: impl Into<ParameterValue>) -> Self {
        Self { name: name.into(), value: value.into() }
    }
}

/// A property of a termination, stream or context.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Property {
    /// Its package and name.
    pub name: ItemName,
    /// Its relation and values.
    pub value: ParameterValue,
}

impl Property {
    /// Pairs a name with a value.
    pub fn new(name: impl Into<ItemName>, value: impl Into<ParameterValue>) -> Self {
        Self { name: name.into(), value: value.into() }
    }
}

/// Gives a type with `name` and `parameters` fields its constructor and accessors.
macro_rules! item_with_parameters {
    ($type:ident { $($field:ident),* }) => {
        impl $type {
            /// The item by itself, with no parameters.
            #[inline]
            pub fn new(name: impl Into<$crate::h248::ItemName>) -> Self {
                Self { name: name.into(), parameters: Vec::new(), $($field: Default::default()),* }
            }

            /// Adds a parameter.
            #[must_use]
            pub fn with(
                mut self,
                name: impl Into<$crate::h248::Name>,
                value: impl Into<$crate::h248::ParameterValue>,
            ) -> Self {
                self.parameters.push($crate::h248::Parameter::new(name, value));
                self
            }

            /// Finds a parameter.
            pub fn parameter(&self, name: &str) -> Option<&$crate::h248::ParameterValue> {
                self.parameters.iter().find(|found| found.name.is(name)).map(|found| &found.value)
            }

            /// Finds a parameter that has a single value.
            pub fn value(&self, name: &str) -> Option<&$crate::h248::Value> {
                self.parameter(name)?.single()
            }
        }
    };
}

pub(super) use item_with_parameters;
