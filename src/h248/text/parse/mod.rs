//! A single-pass parser. This file reads messages, transactions, actions and commands.

mod audit;
mod context;
mod descriptors;
mod events;

use super::error::{Error, Salvage};
use super::keyword::{Keyword as K, Spelt};
use super::lexical::{decimal, split};
use super::scanner::{BYTE_ORDER_MARK, Parsed, Scanner, with_room};
use crate::h248::*;

pub(super) fn message(text: &str, too_long: bool) -> Result<Message, Error> {
    // Senders written in C count the string's terminator.
    let last = text.bytes().rposition(|octet| !matches!(octet, 0 | b'\n' | b'\r' | b' '));
    let text = &text[..last.map_or(0, |last| last + 1)];
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    if too_long {
        return Err(Error::new(text, text.len(), "at most 1 MiB", Salvage::default()));
    }
    let mut scanner = Scanner::new(text);
    let mut salvage = Salvage::default();
    if let Ok(mut message) = scanner.header() {
        if scanner.body(&mut message.body, &mut salvage).is_ok() {
            return Ok(message);
        }
        salvage.message = Some(message);
    }
    salvage.code = scanner.level;
    Err(Error::new(text, scanner.at, scanner.expected, salvage))
}

fn hexadecimal(word: &str) -> Option<Vec<u8>> {
    hex::decode(word.strip_prefix("0x").or_else(|| word.strip_prefix("0X"))?).ok()
}

/// `id`, `id/segment` or `id/segment/END`.
fn reply_id(word: &str) -> Option<(TransactionId, Option<Segment>)> {
    let Some((id, rest)) = split(word, b'/') else {
        return Some((TransactionId(decimal(word)?), None));
    };
    let segment = match split(rest, b'/') {
        Some((number, end)) => (K::of(end) == K::END).then_some(Segment::new(decimal(number)?, true))?,
        None => Segment::new(decimal(rest)?, false),
    };
    Some((TransactionId(decimal(id)?), Some(segment)))
}

/// Takes `O-` or `W-` off the front of a command.
fn strip_flag(word: &mut &str, letter: u8) -> bool {
    let found = matches!(word.as_bytes(), [first, b'-', ..] if first.eq_ignore_ascii_case(&letter));
    if found {
        *word = &word[2..];
    }
    found
}

const TRANSACTION_ID: &str = "a transaction id from 0 to 4294967295";

impl Scanner<'_> {
    fn header(&mut self) -> Parsed<Message> {
        let signed = matches!(self.peek(), Some(b'A' | b'a')) && self.eat_keyword(K::Authentication);
        let authentication = signed.then(|| self.authentication()).transpose()?;
        let version = self.word_as("`MEGACO/` or `!/` and a version", |word| {
            if let [b'!', b'/', digit @ b'0'..=b'9'] = word.as_bytes() {
                return Some(digit - b'0');
            }
            let (protocol, version) = split(word, b'/')?;
            decimal(version).filter(|_| version.len() <= 2 && K::of(protocol) == K::MEGACO)
        })?;
        Ok(Message { authentication, version, mid: self.mid()?, body: Body::Transactions(Vec::new()) })
    }

    fn authentication(&mut self) -> Parsed<Box<Authentication>> {
        let field = |scanner: &mut Self| {
            let number = scanner.word_as("`0x` and 8 hexadecimal digits", |word| {
                Some(u32::from_be_bytes(hexadecimal(word)?.try_into().ok()?))
            })?;
            scanner.expect(b':', "`:`").map(|()| number)
        };
        Ok(Box::new(Authentication {
            spi: field(self.equal()?)?,
            sequence: field(self)?,
            data: self.word_as("`0x` and 24 to 64 hexadecimal digits", |word| {
                hexadecimal(word).filter(|data| (12..=32).contains(&data.len()))
            })?,
        }))
    }

    fn body(&mut self, body: &mut Body, salvage: &mut Salvage) -> Parsed {
        let mut keyword = self.keyword();
        if keyword == K::Error {
            *body = Body::Error(self.error()?);
            return self.peek().map_or(Ok(()), |_| Err(self.stop("the end of the message")));
        }
        let mut transactions = Vec::with_capacity(1);
        let outcome = loop {
            match self.transaction(keyword, salvage) {
                Ok(transaction) => transactions.push(transaction),
                Err(stop) => break Err(stop),
            }
            self.level = ErrorCode::MESSAGE_SYNTAX;
            self.eat(b',');
            if self.peek().is_none() {
                break Ok(());
            }
            keyword = self.keyword();
        };
        *body = Body::Transactions(transactions);
        outcome
    }

    fn transaction(&mut self, keyword: K, salvage: &mut Salvage) -> Parsed<Transaction> {
        Ok(match keyword {
            K::Transaction => {
                let mut request = Request::default();
                if let Err(stop) = self.request(&mut request) {
                    salvage.request = Some(request);
                    return Err(stop);
                }
                Transaction::Request(request)
            }
            K::Reply => {
                let (id, segment) = match self.equal()?.eat_number() {
                    Some(id) => (TransactionId(id), None),
                    None => self.word_as(TRANSACTION_ID, reply_id)?,
                };
                let mut reply = Reply { id, segment, ..Reply::default() };
                self.reply(&mut reply).inspect_err(|_| salvage.reply = Some(id))?;
                Transaction::Reply(reply)
            }
            K::Pending => {
                let id = self.equal()?.number(TRANSACTION_ID)?;
                self.block(|scanner| Err(scanner.stop("`}`")))?;
                Transaction::Pending(TransactionId(id))
            }
            K::TransactionResponseAck => {
                self.require_content(TRANSACTION_ID)?;
                Transaction::ResponseAck(self.list(|scanner| {
                    scanner.word_as("a transaction id or a range of them", |word| {
                        let (first, last) = split(word, b'-').unwrap_or((word, word));
                        Some(TransactionId(decimal(first)?)..=TransactionId(decimal(last)?))
                    })
                })?)
            }
            K::Segment => self.equal()?.word_as("a transaction id, `/` and a segment number", |word| {
                let (id, segment) = reply_id(word)?;
                Some(Transaction::SegmentReply(id, segment?))
            })?,
            _ => {
                return Err(self.refuse("Transaction, Reply, Pending, TransactionResponseAck or Segment"));
            }
        })
    }

    fn request(&mut self, request: &mut Request) -> Parsed {
        self.level = ErrorCode::TRANSACTION_SYNTAX;
        request.id = TransactionId(self.equal()?.number(TRANSACTION_ID)?);
        self.require_content("Context")?;
        self.block(|scanner| {
            if scanner.peek().is_some() {
                scanner.level = ErrorCode::ACTION_SYNTAX;
            }
            if scanner.keyword() != K::Context {
                return Err(scanner.refuse("Context"));
            }
            scanner.action(&mut request.actions, true)?;
            scanner.level = ErrorCode::TRANSACTION_SYNTAX;
            Ok(())
        })
    }

    fn reply(&mut self, reply: &mut Reply) -> Parsed {
        self.require_content("Context or Error")?;
        self.block(|scanner| match scanner.keyword() {
            K::Context if reply.error.is_none() => scanner.action(&mut reply.actions, false),
            K::Error if reply.actions.is_empty() => scanner.once(&mut reply.error, Self::error),
            K::ImmAckRequired => {
                reply.immediate_ack = true;
                Ok(())
            }
            _ => Err(scanner.refuse("either Context or one Error")),
        })
    }

    /// Builds the action in place, so that an error leaves its whole commands in `actions`.
    fn action(&mut self, actions: &mut Vec<Action>, request: bool) -> Parsed {
        let context = self.equal()?.context_id()?;
        let action = with_room(actions).push_mut(Action { context, ..Action::default() });
        if request {
            self.require_content(CommandKind::EXPECTED)?;
        } else if !self.sees(b'{') {
            return Ok(());
        }
        self.block(|scanner| {
            let mut word = scanner.word();
            let optional = strip_flag(&mut word, b'O');
            let wildcard_reply = strip_flag(&mut word, b'W');
            let keyword = K::of(word);
            let Some(kind) = CommandKind::from_keyword(keyword) else {
                return match keyword {
                    _ if optional || wildcard_reply => Err(scanner.refuse(CommandKind::EXPECTED)),
                    K::Error if !request => scanner.once(&mut action.error, Self::error),
                    K::ContextAudit if request => scanner.once(&mut action.audit, Self::context_audit),
                    _ => scanner.context_property(keyword, action.properties.get_or_insert_default()),
                };
            };
            scanner.level = ErrorCode::COMMAND_SYNTAX;
            let mut command = scanner.command(kind, request)?;
            // The flags mean nothing in a reply, where some gateways echo them.
            command.optional = optional && request;
            command.wildcard_reply = wildcard_reply && request;
            with_room(&mut action.commands).push(command);
            scanner.level = ErrorCode::ACTION_SYNTAX;
            Ok(())
        })
    }

    #[inline]
    fn command(&mut self, kind: CommandKind, request: bool) -> Parsed<Command> {
        let command_at = self.word_at;
        let listed = self.equal()?.eat(b'[');
        let mut command = Command::new(kind, self.termination()?);
        if listed {
            self.rest_of_brackets(&mut command.more_terminations, Self::termination)?;
        } else if !request
            && matches!(kind, CommandKind::AuditValue | CommandKind::AuditCapability)
            && self.sees(b'{')
            && K::of(command.termination.as_str()) == K::Context
        {
            return self.whole_context(kind);
        }
        command.descriptors = self.optional_list(Self::descriptor)?;
        let missing = match kind {
            CommandKind::Notify if request && command.descriptors.is_empty() => "a Notify with ObservedEvents",
            CommandKind::ServiceChange if request && command.services().is_none_or(|it| it.method.is_none()) => {
                "a ServiceChange with Services and a Method"
            }
            _ => return Ok(command),
        };
        self.at = command_at;
        Err(self.stop(missing))
    }

    /// `contextTerminationAudit`.
    fn whole_context(&mut self, kind: CommandKind) -> Parsed<Command> {
        let mut command = Command { whole_context: true, ..Command::new(kind, TerminationId::ALL) };
        self.require_content("a termination id or Error")?;
        self.block(|scanner| {
            let termination = scanner.termination()?;
            if scanner.sees(b'=') && K::of(termination.as_str()) == K::Error {
                command.descriptors = vec![scanner.error()?.into()];
            } else {
                command.more_terminations.push(termination);
            }
            Ok(())
        })?;
        if command.descriptors.is_empty() {
            command.termination = command.more_terminations.remove(0);
        } else {
            command.more_terminations.clear();
        }
        Ok(command)
    }
}
