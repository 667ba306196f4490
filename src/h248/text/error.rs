//! Syntax errors, and what a receiver needs to answer them (clause 8.2.2).

use std::fmt;

use crate::h248::{ErrorCode, Message, Request, TransactionId, is_safe};

/// How much of the offending text an error quotes.
const MAX_QUOTED: usize = 32;

/// Why a text message could not be read.
#[derive(Clone, Debug, PartialEq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    line: usize,
    column: usize,
    expected: &'static str,
    found: String,
    salvage: Salvage,
}

/// What was understood before a syntax error.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Salvage {
    /// The level of the error: 400 message, 403 transaction, 422 action or 442 command.
    pub code: ErrorCode,
    /// The header and the whole transactions, if the header could be read.
    pub message: Option<Message>,
    /// The request in which the error lies, with its whole commands. Its id is 0 if unreadable.
    pub request: Option<Request>,
    /// The id of the reply in which the error lies.
    pub reply: Option<TransactionId>,
}

impl Default for Salvage {
    fn default() -> Self {
        Self { code: ErrorCode::MESSAGE_SYNTAX, message: None, request: None, reply: None }
    }
}

impl Error {
    pub(super) fn new(text: &str, at: usize, expected: &'static str, salvage: Salvage) -> Self {
        let (before, rest) = text.split_at(text.floor_char_boundary(at));
        let breaks = before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        let line_start = before.rfind(['\n', '\r']).map_or(0, |at| at + 1);
        let word = rest.bytes().take(MAX_QUOTED).take_while(|&octet| is_safe(octet)).count();
        Self(Box::new(Details {
            line: breaks + 1,
            column: before[line_start..].chars().count() + 1,
            expected,
            found: rest.chars().take(word.max(1)).collect(),
            salvage,
        }))
    }

    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.0.line
    }

    /// The character in that line, from 1.
    pub fn column(&self) -> usize {
        self.0.column
    }

    /// What should have stood there.
    pub fn expected(&self) -> &str {
        self.0.expected
    }

    /// What was understood before that place.
    #[doc(hidden)]
    pub fn into_salvage(self) -> Salvage {
        self.0.salvage
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { line, column, expected, found, .. } = &*self.0;
        write!(f, "line {line}, column {column}: expected {expected}, found ")?;
        if found.is_empty() { f.write_str("the end of the message") } else { write!(f, "`{}`", found.escape_debug()) }
    }
}

impl std::error::Error for Error {}
