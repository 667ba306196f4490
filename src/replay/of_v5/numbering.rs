//! The ids and addresses that a controller and a gateway would choose, made up for the dialogue.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use crate::h248::{
    self, Action, CommandKind, ContextId, ErrorDescriptor, Reply, Request, Side, Statistic, Stream, TerminationId,
    Transaction, TransactionId,
};
use crate::replay::Message;

/// Version 3 is the first to report each pulse of a train (H.248.34, Table 6).
pub const VERSION: u8 = 3;

/// From the block that RFC 5737 keeps for documentation.
pub fn address(side: Side) -> SocketAddr {
    let host = if side == Side::Mgc { 1 } else { 2 };
    SocketAddr::new(IpAddr::V4(Ipv4Addr::new(198, 51, 100, host)), 2944)
}

pub fn message(from: Side, transaction: impl Into<Transaction>) -> Message {
    Message::H248(from, h248::Message::new(VERSION, address(from), transaction.into()))
}

#[derive(Debug, Default)]
pub struct Numbering {
    /// Both sides draw from it, so that an id alone names a transaction.
    transactions: u32,
    contexts: u32,
}

impl Numbering {
    pub fn request(&mut self, actions: Vec<Action>) -> Request {
        self.transactions = self.transactions % u32::MAX + 1;
        Request::new(TransactionId(self.transactions), actions)
    }

    pub fn context(&mut self) -> ContextId {
        self.contexts = self.contexts % (ContextId::CHOOSE.0 - 1) + 1;
        ContextId(self.contexts)
    }

    /// The reply of a peer that has done all of `request`, or has failed at its first command.
    pub fn reply(
        &mut self,
        id: TransactionId,
        actions: &[Action],
        error: Option<ErrorDescriptor>,
        mut statistics: Option<Vec<Statistic>>,
    ) -> Reply {
        if let (Some(error), Some(action)) = (error, actions.first()) {
            let context = if action.context == ContextId::CHOOSE { ContextId::NULL } else { action.context };
            let failed = action.commands.iter().take(1).map(|command| command.reply().with(error.clone()));
            return Reply::new(id, [Action::new(context, failed.collect::<Vec<_>>())]);
        }
        let mut done = |action: &Action| {
            let context = if action.context == ContextId::CHOOSE { self.context() } else { action.context };
            let commands = action.commands.iter().map(|command| {
                let mut reply = command.reply();
                if command.termination.has_choose() || command.termination.has_all() {
                    reply.termination = TerminationId::new(format!("rtp/{context}"));
                }
                match command.kind {
                    CommandKind::Add if command.termination.has_choose() => {
                        reply.with(Stream::new(1).with_local(local(context)))
                    }
                    CommandKind::Subtract if let Some(statistics) = statistics.take() => reply.with(statistics),
                    _ => reply,
                }
            });
            Action::new(context, commands.collect::<Vec<_>>())
        };
        Reply::new(id, actions.iter().map(&mut done).collect::<Vec<_>>())
    }
}

fn local(context: ContextId) -> String {
    let (host, port) = (address(Side::Mg).ip(), 20_000 + context.0 % 20_000 * 2);
    format!("v=0\nc=IN IP4 {host}\nm=audio {port} RTP/AVP 8\na=ptime:20")
}
