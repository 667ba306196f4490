//! The patterns of a digit map, compiled to a row of positions (clause 7.1.14.3).

use std::cell::RefCell;
use std::sync::Arc;

use crate::h248::{DigitMapValue, ErrorCode, ErrorDescriptor};

/// In characters. National dial plans have a few hundred.
const MAX_LENGTH: usize = 32_768;
/// The symbols of `x`.
const DIGITS: u32 = 0x3ff;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("the digit map has more than {MAX_LENGTH} characters")]
    TooLong,
    #[error("digit map, character {at}: expected {expected}")]
    Syntax { at: usize, expected: &'static str },
}

impl From<Error> for ErrorDescriptor {
    fn from(error: Error) -> Self {
        let code = if error == Error::TooLong { ErrorCode::NO_ROOM_FOR_DIGIT_MAP } else { ErrorCode::COMMAND_SYNTAX };
        Self::new(code, error.to_string())
    }
}

/// A timer that a pattern names. The long one wins a conflict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timing {
    Short,
    Long,
}

/// One place in a pattern. Each pattern ends with a position that has no symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Position {
    /// One bit for each of 0 to 9 and A to K.
    pub symbols: u32,
    /// `Z`: only a long press matches.
    pub long: bool,
    /// `.`: any number of matches, or none.
    pub repeats: bool,
    /// The timer last named in the pattern.
    pub timing: Option<Timing>,
    /// That timer was named just before this position.
    pub timed: bool,
}

impl Position {
    pub fn is_end(&self) -> bool {
        self.symbols == 0
    }
}

/// The number of a symbol. DTMF's `*` is E and its `#` is F.
pub(super) fn symbol(character: char) -> Option<u32> {
    match character {
        '*' => Some(14),
        '#' => Some(15),
        _ => character.to_digit(21),
    }
}

/// A digit map that is ready for use. Clones share the patterns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan(pub(super) Arc<Compiled>);

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Compiled {
    pub positions: Vec<Position>,
    /// As it was defined, for its timers and for audits.
    pub value: DigitMapValue,
}

impl Plan {
    /// A controller gives the same map to line after line, so those share one plan.
    pub fn parse(value: &DigitMapValue) -> Result<Self, Error> {
        thread_local!(static LAST: RefCell<Option<Plan>> = const { RefCell::new(None) });
        LAST.with_borrow_mut(|last| match last {
            Some(plan) if plan.value() == value => Ok(plan.clone()),
            _ => Ok(last.insert(Self::compile(value)?).clone()),
        })
    }

    fn compile(value: &DigitMapValue) -> Result<Self, Error> {
        if value.body.len() > MAX_LENGTH {
            return Err(Error::TooLong);
        }
        let mut parser = Parser { text: value.body.as_bytes(), at: 0, positions: Vec::new() };
        parser.patterns()?;
        Ok(Self(Arc::new(Compiled { positions: parser.positions, value: value.clone() })))
    }

    /// The map as it was defined.
    pub fn value(&self) -> &DigitMapValue {
        &self.0.value
    }
}

struct Parser<'a> {
    text: &'a [u8],
    at: usize,
    positions: Vec<Position>,
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.at += self.text[self.at..].iter().take_while(|octet| octet.is_ascii_whitespace()).count();
        self.text.get(self.at).map(|octet| char::from(octet.to_ascii_uppercase()))
    }

    fn eat(&mut self, character: char) -> bool {
        let seen = self.peek() == Some(character);
        self.at += usize::from(seen);
        seen
    }

    fn require(&self, met: bool, expected: &'static str) -> Result<(), Error> {
        if met { Ok(()) } else { Err(Error::Syntax { at: self.at + 1, expected }) }
    }

    /// Controllers leave out the parentheses even around several patterns.
    fn patterns(&mut self) -> Result<(), Error> {
        let bracketed = self.eat('(');
        self.pattern()?;
        while self.eat('|') {
            self.pattern()?;
        }
        let closed = !bracketed || self.eat(')');
        self.require(closed, "a symbol, `|` or `)`")?;
        let ended = self.peek().is_none();
        self.require(ended, "the end of the map")
    }

    fn pattern(&mut self) -> Result<(), Error> {
        let start = self.positions.len();
        let mut next = Position::default();
        loop {
            if self.eat('[') {
                while self.element(&mut next, true)? {}
                let closed = (next.timed || !next.is_end()) && self.eat(']');
                self.require(closed, "a symbol or `]`")?;
            } else if !self.element(&mut next, false)? {
                break;
            }
            if !next.is_end() {
                next.repeats = self.eat('.');
                self.positions.push(next);
                next = Position { timing: next.timing, ..Position::default() };
            }
        }
        self.require(!next.long && (self.positions.len() > start || next.timed), "a symbol")?;
        self.positions.push(next);
        Ok(())
    }

    /// Adds one symbol, range or modifier to `position`, if one follows.
    fn element(&mut self, position: &mut Position, in_set: bool) -> Result<bool, Error> {
        let Some(character) = self.peek() else { return Ok(false) };
        match (character, symbol(character)) {
            (_, Some(low)) => {
                self.at += 1;
                let ranged = in_set && self.eat('-');
                let high = if ranged { self.peek().and_then(symbol) } else { Some(low) };
                self.require(high >= Some(low), "the upper end of the range")?;
                self.at += usize::from(ranged);
                position.symbols |= (2 << high.unwrap_or(low)) - (1 << low);
                return Ok(true);
            }
            ('X', _) => position.symbols |= DIGITS,
            ('Z', _) => position.long = true,
            // Maps that come from MGCP end a pattern with T to wait for the short timer.
            ('S' | 'T', _) => (position.timing, position.timed) = (Some(Timing::Short), true),
            ('L', _) => (position.timing, position.timed) = (Some(Timing::Long), true),
            _ => return Ok(false),
        }
        self.at += 1;
        Ok(true)
    }
}
