//! Names. They keep their spelling, but compare and hash without regard to case.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use compact_str::CompactString;

/// The longest name or termination id that H.248.1 Annex B allows.
pub(crate) const MAX_NAME: usize = 64;

/// `SafeChar` of Annex B, by octet.
static SAFE: [bool; 256] = {
    let mut table = [false; 256];
    let mut octet = b'!';
    while octet <= b'~' {
        table[octet as usize] =
            !matches!(octet, b'"' | b';' | b'[' | b']' | b'{' | b'}' | b':' | b',' | b'#' | b'<' | b'>' | b'=');
        octet += 1;
    }
    table
};

/// Whether an octet may stand outside quotes.
pub(crate) const fn is_safe(octet: u8) -> bool {
    SAFE[octet as usize]
}

/// Whether `text` is one run of safe characters.
pub(crate) const fn is_word(text: &str) -> bool {
    let text = text.as_bytes();
    let mut at = 0;
    while at < text.len() && is_safe(text[at]) {
        at += 1;
    }
    at > 0 && at == text.len()
}

/// Text that cannot be the name it was meant to be.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{text:?} is not {expected}")]
pub struct InvalidName {
    text: String,
    expected: &'static str,
}

impl InvalidName {
    pub(crate) fn new(text: &str, expected: &'static str) -> Self {
        Self { text: text.into(), expected }
    }
}

macro_rules! caseless {
    ($(#[$doc:meta])* $name:ident, $expected:literal) => {
        $(#[$doc])*
        #[derive(Clone)]
        pub struct $name(CompactString);

        impl $name {
            /// Makes one from trusted text. A character that no message could carry becomes
            /// `_`; use [`str::parse`] to refuse such text instead.
            pub fn new(text: impl AsRef<str>) -> Self {
                let text = text.as_ref();
                if is_word(text) {
                    return Self::from_word(text);
                }
                let keep = |c| if u8::try_from(c).is_ok_and(is_safe) { c } else { '_' };
                Self(if text.is_empty() { "_".into() } else { text.chars().map(keep).collect() })
            }

            /// Makes a constant.
            ///
            /// # Panics
            /// If no message could carry `text`. In a constant this is a compile error.
            pub const fn from_static(text: &'static str) -> Self {
                assert!(is_word(text));
                Self(CompactString::const_new(text))
            }

            /// For text that is known to satisfy [`is_word`].
            #[inline]
            pub(crate) fn from_word(text: &str) -> Self {
                Self(CompactString::new(text))
            }

            /// The text as it was spelt.
            #[inline]
            pub fn as_str(&self) -> &str {
                &self.0
            }

            /// Compares without regard to case.
            #[inline]
            pub fn is(&self, text: &str) -> bool {
                self.0.len() == text.len() && (self.0 == text || self.0.eq_ignore_ascii_case(text))
            }

            fn folded(&self) -> impl Iterator<Item = u8> {
                self.0.bytes().map(|octet| octet.to_ascii_lowercase())
            }
        }

        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.is(&other.0)
            }
        }

        impl Eq for $name {}

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                self.folded().cmp(other.folded())
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Hash for $name {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.folded().for_each(|octet| state.write_u8(octet));
                state.write_u8(0xff);
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Debug::fmt(self.as_str(), f)
            }
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                Self::new(text)
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                Self::new(text)
            }
        }

        impl From<&$name> for $name {
            fn from(name: &$name) -> Self {
                name.clone()
            }
        }

        impl FromStr for $name {
            type Err = InvalidName;

            fn from_str(text: &str) -> Result<Self, InvalidName> {
                if is_word(text) && text.len() <= MAX_NAME {
                    Ok(Self::from_word(text))
                } else {
                    Err(InvalidName::new(text, $expected))
                }
            }
        }
    };
}

caseless!(
    /// The name of a package, item, parameter, digit map, profile or host.
    Name,
    "an H.248 name: 1 to 64 characters, with no space, quote or any of ;[]{}:,#<>="
);

caseless!(
    /// A termination id such as `aln/1/17`, possibly with wildcards (clause 6.2.2).
    TerminationId,
    "a termination id: 1 to 64 characters, with no space, quote or any of ;[]{}:,#<>="
);

impl TerminationId {
    /// The gateway as a whole.
    pub const ROOT: Self = Self::from_static("ROOT");
    /// Every termination but ROOT.
    pub const ALL: Self = Self::from_static("*");
    /// A termination that the gateway picks or creates.
    pub const CHOOSE: Self = Self::from_static("$");

    /// Whether this is ROOT.
    pub fn is_root(&self) -> bool {
        self.is("ROOT")
    }

    /// Whether it begins as gateways begin the names of terminations that are no lines.
    pub(crate) fn looks_ephemeral(&self) -> bool {
        let start = self.as_str().get(..3).unwrap_or_default();
        ["rtp", "ip/", "eph"].iter().any(|stem| start.eq_ignore_ascii_case(stem))
    }

    /// Whether it holds the ALL wildcard, `*`.
    pub fn has_all(&self) -> bool {
        self.0.contains('*')
    }

    /// Whether it holds the CHOOSE wildcard, `$`.
    pub fn has_choose(&self) -> bool {
        self.0.contains('$')
    }

    /// Whether `id` is among those that this one names. A wildcard stands for any run of
    /// characters, and never matches ROOT.
    pub fn matches(&self, id: &Self) -> bool {
        if id.is_root() {
            return self.is_root();
        }
        let mut pieces = self.0.split(['*', '$']).map(str::as_bytes);
        let id = id.0.as_bytes();
        let first = pieces.next().unwrap_or_default();
        let Some(last) = pieces.next_back() else {
            return first.eq_ignore_ascii_case(id);
        };
        let Some(end) = id.len().checked_sub(last.len()).filter(|&end| end >= first.len()) else {
            return false;
        };
        let find =
            |rest: &[u8], piece: &[u8]| rest.windows(piece.len()).position(|window| window.eq_ignore_ascii_case(piece));
        id[..first.len()].eq_ignore_ascii_case(first)
            && id[end..].eq_ignore_ascii_case(last)
            && pieces
                .filter(|piece| !piece.is_empty())
                .try_fold(&id[first.len()..end], |rest, piece| Some(&rest[find(rest, piece)? + piece.len()..]))
                .is_some()
    }
}

/// An event, signal, property or statistic, such as `al/of`. Either half may be `*`.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct ItemName {
    /// The part before the slash.
    pub package: Name,
    /// The part after it.
    pub item: Name,
}

impl ItemName {
    /// Joins a package and an item.
    pub fn new(package: impl Into<Name>, item: impl Into<Name>) -> Self {
        Self { package: package.into(), item: item.into() }
    }

    /// Makes a constant, as [`Name::from_static`] does.
    pub const fn from_static(package: &'static str, item: &'static str) -> Self {
        Self { package: Name::from_static(package), item: Name::from_static(item) }
    }

    /// Compares with `package/item`, without regard to case.
    #[inline]
    pub fn is(&self, text: &str) -> bool {
        let halves = text.split_at_checked(self.package.as_str().len());
        halves.is_some_and(|(package, rest)| {
            rest.strip_prefix('/').is_some_and(|item| self.item.is(item)) && self.package.is(package)
        })
    }

    /// Whether `name` is among those that this one, which may be `al/*` or `*/*`, names.
    #[inline]
    pub fn matches(&self, name: &Self) -> bool {
        (self.item == name.item || self.item.is("*")) && (self.package == name.package || self.package.is("*"))
    }
}

/// For trusted text. With no slash it names the whole package.
impl From<&str> for ItemName {
    fn from(text: &str) -> Self {
        let (package, item) = text.split_once('/').unwrap_or((text, "*"));
        Self::new(package, item)
    }
}

impl From<&ItemName> for ItemName {
    fn from(name: &ItemName) -> Self {
        name.clone()
    }
}

impl FromStr for ItemName {
    type Err = InvalidName;

    fn from_str(text: &str) -> Result<Self, InvalidName> {
        let halves = text.split_once('/').filter(|(_, item)| !item.contains('/'));
        halves
            .and_then(|(package, item)| Some(Self { package: package.parse().ok()?, item: item.parse().ok()? }))
            .ok_or_else(|| InvalidName::new(text, "a name of the form package/item"))
    }
}

impl fmt::Display for ItemName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.package, self.item)
    }
}

impl fmt::Debug for ItemName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}
