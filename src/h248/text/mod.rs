//! The text encoding of H.248.1 Annex B, versions 1 to 3.
//!
//! ```
//! use v5gw::h248::text::{self, Options};
//!
//! let message = text::decode(b"MEGACO/2 <mg> Reply = 7 { Context = - { Modify = aln/1 } }")?;
//! assert_eq!(text::to_string(&message, Options::COMPACT), "!/2 <mg>\nP=7{C=-{MF=aln/1}}");
//! # Ok::<(), text::Error>(())
//! ```

mod error;
mod keyword;
mod lexical;
mod parse;
mod scanner;
mod write;

use std::borrow::Cow;
use std::str::FromStr;

pub use error::Error;
#[doc(hidden)]
pub use error::Salvage;

use super::{InvalidName, Message, Mid};
use scanner::Scanner;

/// The longest message that [`decode`] takes, in octets: 16 times what UDP or TPKT can carry.
pub const MAX_MESSAGE: usize = 1 << 20;

/// How [`encode`] spells a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Long keywords and indentation, rather than short ones and no white space.
    pub pretty: bool,
    /// Write an empty Signals descriptor as `SG{}`, as versions 1 and 2 have it, rather than as
    /// the bare `SG` of version 3. Some peers take only one of them.
    pub braced_empty_signals: bool,
}

impl Options {
    /// For people.
    pub const PRETTY: Self = Self { pretty: true, braced_empty_signals: false };
    /// For the wire.
    pub const COMPACT: Self = Self { pretty: false, braced_empty_signals: false };

    /// Chooses between `SG{}` and `SG`.
    #[must_use]
    pub const fn with_braced_empty_signals(self, braced_empty_signals: bool) -> Self {
        Self { braced_empty_signals, ..self }
    }
}

/// Reads one message of any version, in long or short keywords.
///
/// Beyond the grammar it takes trailing NULs, trailing commas, empty braces, and the constructs
/// of later versions. Text that is not UTF-8 is read as Latin-1.
pub fn decode(octets: &[u8]) -> Result<Message, Error> {
    // One octet more than the limit is enough for the parser to refuse the message.
    let octets = &octets[..octets.len().min(MAX_MESSAGE + 1)];
    let text = match std::str::from_utf8(octets) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => octets.iter().copied().map(char::from).collect(),
    };
    parse::message(&text, octets.len() > MAX_MESSAGE)
}

/// Appends a message to `out`. Constructs that its version lacks are written all the same.
pub fn encode(message: &Message, options: Options, out: &mut Vec<u8>) {
    write::append(options, out, |writer| writer.message(message));
}

/// As [`encode`], without the header.
pub(crate) fn encode_body(message: &Message, options: Options, out: &mut Vec<u8>) {
    write::append(options, out, |writer| writer.body(message));
}

/// [`encode`], into a new string.
pub fn to_string(message: &Message, options: Options) -> String {
    write::spell(options, |writer| writer.message(message))
}

/// Whether `octets` begin as a text message does. It says nothing of the rest.
#[doc(hidden)]
pub fn looks_like(octets: &[u8]) -> bool {
    let starts =
        |text: &[u8], with: &[u8]| text.get(..with.len()).is_some_and(|start| start.eq_ignore_ascii_case(with));
    let text = octets.strip_prefix(scanner::BYTE_ORDER_MARK.as_bytes()).unwrap_or(octets);
    let text = &text[lexical::after_space(text, 0)..];
    let follows = |keyword: &[u8]| starts(text, keyword).then(|| &text[keyword.len()..]);
    if let Some(rest) = follows(b"MEGACO/").or_else(|| follows(b"!/")) {
        return matches!(
            rest,
            [b'0'..=b'9', after, ..] | [b'0'..=b'9', _, after, ..] if after.is_ascii_whitespace() || b";[<".contains(after)
        );
    }
    follows(b"Authentication")
        .or_else(|| follows(b"AU"))
        .and_then(|rest| rest.trim_ascii_start().strip_prefix(b"="))
        .is_some_and(|rest| starts(rest.trim_ascii_start(), b"0x"))
}

impl FromStr for Mid {
    type Err = InvalidName;

    fn from_str(text: &str) -> Result<Self, InvalidName> {
        let mut scanner = Scanner::new(text);
        let mid = scanner.mid().ok().filter(|_| scanner.peek().is_none());
        mid.ok_or_else(|| InvalidName::new(text, "an H.248 mId such as [192.0.2.1]:2944, <mg.example.net> or mg1"))
    }
}
