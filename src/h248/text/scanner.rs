//! The lexical level of Annex B.2. Keywords are not reserved, so the parser asks for the kind
//! of token that it wants next.

use std::ops::Range;

use super::keyword::{Keyword, Spelt};
use super::lexical::{after_space, after_word, ip_address, item_name, leading_decimal, name, split};
use crate::h248::*;

/// Editors put one before a message saved in a file.
pub(super) const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Parsing has stopped. The scanner holds the place and the reason, which keeps results small.
pub(super) struct Stop;

pub(super) type Parsed<T = ()> = Result<T, Stop>;

pub(super) struct Scanner<'a> {
    pub text: &'a str,
    /// Always at the start of a token or at the end: white space is skipped after each token.
    pub at: usize,
    /// Where the last word began.
    pub word_at: usize,
    pub expected: &'static str,
    /// The error code that fits the construct being read.
    pub level: ErrorCode,
    /// How many Embeds are open.
    pub depth: u8,
}

/// Makes a list's first allocation in line, which is far cheaper than the general way to grow.
#[inline(always)]
pub(super) fn with_room<T>(items: &mut Vec<T>) -> &mut Vec<T> {
    if items.capacity() == 0 {
        *items = Vec::with_capacity(4);
    }
    items
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        let at = after_space(text.as_bytes(), 0);
        Self { text, at, word_at: at, expected: "", level: ErrorCode::MESSAGE_SYNTAX, depth: 0 }
    }

    /// Stops at the next token.
    #[cold]
    pub fn stop(&mut self, expected: &'static str) -> Stop {
        self.expected = expected;
        Stop
    }

    /// Stops at the word just read.
    #[cold]
    pub fn refuse(&mut self, expected: &'static str) -> Stop {
        self.at = self.word_at;
        self.stop(expected)
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    #[inline]
    pub fn sees(&self, octet: u8) -> bool {
        self.peek() == Some(octet)
    }

    /// Whether a parameter's value follows.
    #[inline]
    pub fn sees_relation(&self) -> bool {
        matches!(self.peek(), Some(b'=' | b'#' | b'<' | b'>'))
    }

    /// Goes on from `at`.
    #[inline(always)]
    pub fn resume(&mut self, at: usize) {
        self.at = after_space(self.text.as_bytes(), at);
    }

    #[inline(always)]
    pub fn eat(&mut self, octet: u8) -> bool {
        let seen = self.sees(octet);
        if seen {
            self.resume(self.at + 1);
        }
        seen
    }

    #[inline]
    pub fn expect(&mut self, octet: u8, expected: &'static str) -> Parsed {
        if self.eat(octet) { Ok(()) } else { Err(self.stop(expected)) }
    }

    #[inline]
    pub fn equal(&mut self) -> Parsed<&mut Self> {
        self.expect(b'=', "`=`")?;
        Ok(self)
    }

    /// The next run of safe characters, which may be empty.
    #[inline(always)]
    pub fn word(&mut self) -> &'a str {
        &self.text[self.pass_word()]
    }

    #[inline(always)]
    fn pass_word(&mut self) -> Range<usize> {
        let word = self.at..after_word(self.text.as_bytes(), self.at);
        self.word_at = word.start;
        self.resume(word.end);
        word
    }

    /// Takes the next word if it is a number that fits `T`. It is read as it is scanned.
    #[inline]
    pub fn eat_number<T: TryFrom<u64>>(&mut self) -> Option<T> {
        let (number, length) = leading_decimal(&self.text.as_bytes()[self.at..])?;
        self.word_at = self.at;
        self.resume(self.at + length);
        Some(number)
    }

    #[inline]
    pub fn number<T: TryFrom<u64>>(&mut self, expected: &'static str) -> Parsed<T> {
        self.eat_number().ok_or_else(|| self.stop(expected))
    }

    #[inline]
    pub fn keyword(&mut self) -> Keyword {
        Keyword::of(&self.text.as_bytes()[self.pass_word()])
    }

    /// Takes the next word if it is `keyword`.
    pub fn eat_keyword(&mut self, keyword: Keyword) -> bool {
        let found = self.keyword() == keyword;
        if !found {
            self.at = self.word_at;
        }
        found
    }

    /// Reads the next word as `read` does.
    #[inline]
    pub fn word_as<T>(&mut self, expected: &'static str, read: impl FnOnce(&'a str) -> Option<T>) -> Parsed<T> {
        read(self.word()).ok_or_else(|| self.refuse(expected))
    }

    pub fn choice<T: Spelt>(&mut self) -> Parsed<T> {
        self.word_as(T::EXPECTED, |word| T::from_keyword(Keyword::of(word)))
    }

    pub fn u16(&mut self) -> Parsed<u16> {
        self.number("a number from 0 to 65535")
    }

    pub fn u32(&mut self) -> Parsed<u32> {
        self.number("a number from 0 to 4294967295")
    }

    pub fn name(&mut self) -> Parsed<Name> {
        self.word_as("a name", name)
    }

    /// `{ item, item }`, possibly empty or with a trailing comma.
    #[inline]
    pub fn block(&mut self, mut item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        self.expect(b'{', "`{`")?;
        while !self.eat(b'}') {
            item(self)?;
            if !self.eat(b',') {
                return self.expect(b'}', "`,` or `}`");
            }
        }
        Ok(())
    }

    /// A block, if one follows.
    #[inline]
    pub fn optional_block(&mut self, item: impl FnMut(&mut Self) -> Parsed) -> Parsed {
        if self.sees(b'{') { self.block(item) } else { Ok(()) }
    }

    /// A block of like items.
    #[inline]
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.block(|scanner| item(scanner).map(|item| with_room(&mut items).push(item)))?;
        Ok(items)
    }

    /// A list, if one follows.
    #[inline]
    pub fn optional_list<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.sees(b'{') { self.list(item) } else { Ok(Vec::new()) }
    }

    /// The items after the first of `[a, b]`, and the bracket.
    pub fn rest_of_brackets<T>(&mut self, items: &mut Vec<T>, item: fn(&mut Self) -> Parsed<T>) -> Parsed {
        while self.eat(b',') && !self.sees(b']') {
            items.push(item(self)?);
        }
        self.expect(b']', "`,` or `]`")
    }

    /// Stops if the next block is empty.
    pub fn require_content(&mut self, expected: &'static str) -> Parsed {
        let at = self.at;
        if self.eat(b'{') && self.sees(b'}') {
            return Err(self.stop(expected));
        }
        self.at = at;
        Ok(())
    }

    /// Reads what follows a keyword that may be given once. A repeat must say the same.
    #[inline]
    pub fn once<T: PartialEq>(&mut self, slot: &mut Option<T>, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed {
        let keyword_at = self.word_at;
        let value = read(self)?;
        if slot.as_ref().is_some_and(|earlier| *earlier != value) {
            self.at = keyword_at;
            return Err(self.stop("this to be given only once"));
        }
        *slot = Some(value);
        Ok(())
    }

    /// `= keyword`, given once.
    pub fn set_choice<T: Spelt + PartialEq>(&mut self, slot: &mut Option<T>) -> Parsed {
        self.once(slot, |scanner| scanner.equal()?.choice())
    }

    /// `= number`, given once.
    pub fn set_u16(&mut self, slot: &mut Option<u16>) -> Parsed {
        self.once(slot, |scanner| scanner.equal()?.u16())
    }

    /// Reads the word just taken as `package/item`.
    #[inline]
    pub fn as_item_name(&mut self, word: &str) -> Parsed<ItemName> {
        item_name(word).ok_or_else(|| self.refuse("a name of the form package/item"))
    }

    #[inline]
    pub fn item_name(&mut self) -> Parsed<ItemName> {
        let word = self.word();
        self.as_item_name(word)
    }

    #[inline]
    pub fn termination(&mut self) -> Parsed<TerminationId> {
        self.word_as("a termination id of up to 64 characters", |word| {
            (1..=MAX_NAME).contains(&word.len()).then(|| TerminationId::from_word(word))
        })
    }

    #[inline]
    pub fn value(&mut self) -> Parsed<Value> {
        if !self.sees(b'"') {
            return self.word_as("a value", |word| (!word.is_empty()).then(|| Value::from_checked(word, false)));
        }
        let rest = &self.text[self.at + 1..];
        let (text, _) = split(rest, b'"').ok_or_else(|| self.stop("a string with a closing quote"))?;
        self.resume(self.at + text.len() + 2);
        Ok(if text.bytes().all(|octet| matches!(octet, b' '..=b'~')) {
            Value::from_checked(text, true)
        } else {
            Value::quoted(text)
        })
    }

    /// `parmValue`: the relation and the values.
    pub fn parameter_value(&mut self) -> Parsed<ParameterValue> {
        let relation = match self.peek() {
            Some(b'=') => None,
            Some(b'#') => Some(ParameterValue::NotEqual as fn(_) -> _),
            Some(b'<') => Some(ParameterValue::Less as _),
            Some(b'>') => Some(ParameterValue::Greater as _),
            _ => return Err(self.stop("`=`, `#`, `<` or `>`")),
        };
        self.resume(self.at + 1);
        if let Some(relation) = relation {
            return self.value().map(relation);
        }
        if self.sees(b'{') {
            self.require_content("a value")?;
            return self.list(Self::value).map(ParameterValue::Alternatives);
        }
        if !self.eat(b'[') {
            return self.value().map(ParameterValue::Equal);
        }
        let first = self.value()?;
        if self.eat(b':') {
            let range = ParameterValue::range(first, self.value()?);
            return self.expect(b']', "`]`").map(|()| range);
        }
        let mut values = vec![first];
        self.rest_of_brackets(&mut values, Self::value)?;
        Ok(ParameterValue::SubList(values))
    }

    /// The parameter whose name is the word just taken.
    #[inline]
    pub fn as_parameter(&mut self, word: &str) -> Parsed<Parameter> {
        let name = name(word).ok_or_else(|| self.refuse("the name of a parameter"))?;
        Ok(Parameter { name, value: self.parameter_value()? })
    }

    /// The property whose name is the word just taken.
    pub fn as_property(&mut self, word: &str) -> Parsed<Property> {
        Ok(Property { name: self.as_item_name(word)?, value: self.parameter_value()? })
    }

    pub fn property(&mut self) -> Parsed<Property> {
        let word = self.word();
        self.as_property(word)
    }

    pub fn mid(&mut self) -> Parsed<Mid> {
        if self.eat(b'[') {
            let (address, length) =
                ip_address(&self.text[self.at..]).ok_or_else(|| self.stop("an IPv4 or IPv6 address and `]`"))?;
            self.resume(self.at + length);
            return Ok(Mid::Ip(address, self.port()?));
        }
        if self.eat(b'<') {
            let domain = self.word_as("a domain name", |word| word.parse().ok())?;
            self.expect(b'>', "`>`")?;
            return Ok(Mid::Domain(domain, self.port()?));
        }
        let device: Name = self.word_as("an mId: [address], <domain> or a device name", |word| word.parse().ok())?;
        if !(device.is("MTP") && self.eat(b'{')) {
            return Ok(Mid::Device(device));
        }
        let octets = self.word_as("4 to 8 hexadecimal digits", |word| {
            let even = word.len().next_multiple_of(2);
            (4..=8).contains(&word.len()).then(|| hex::decode(format!("{word:0>even$}")).ok())?
        })?;
        self.expect(b'}', "`}`").map(|()| Mid::Mtp(octets))
    }

    fn port(&mut self) -> Parsed<Option<u16>> {
        self.eat(b':').then(|| self.u16()).transpose()
    }
}
