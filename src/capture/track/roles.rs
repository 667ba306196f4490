//! Which end of an H.248 association is the gateway.

use crate::capture::digest;
use crate::capture::recent::Recent;
use crate::capture::record::Flow;
use crate::h248::{Command, CommandKind, Message, ServiceChangeMethod, Side, Transaction};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Party {
    Flow(Flow),
    Mid(u64),
}

/// The senders seen so far.
#[derive(Default)]
pub(in crate::capture) struct Roles(Recent<Party, Side, 16384>);

impl Roles {
    /// `flagged` is what the file says, which in other tools' files may mean only sent or received.
    pub fn sender(&mut self, flagged: Option<Side>, flow: Option<Flow>, message: Option<&Message>) -> Option<Side> {
        // Made-up captures give both directions the same addresses.
        let flow = flow.filter(|flow| flow.source != flow.destination);
        let mid = message.map(|message| Party::Mid(digest(&message.mid)));
        let by = |requester| message.and_then(|message| by_commands(message, requester));
        let side = by(sole_requester)
            .or(flagged)
            .or_else(|| self.recall(flow.map(Party::Flow)))
            .or_else(|| self.recall(mid))
            .or_else(|| by(usual_requester))?;
        let parties =
            [(mid, side), (flow.map(Party::Flow), side), (flow.map(|flow| Party::Flow(flow.reversed())), side.peer())];
        for (party, side) in parties {
            if let Some(party) = party {
                *self.0.get_or_insert_with(party, || side) = side;
            }
        }
        Some(side)
    }

    fn recall(&mut self, party: Option<Party>) -> Option<Side> {
        self.0.get_mut(&party?).copied()
    }
}

fn by_commands(message: &Message, requester: fn(&Command) -> Option<Side>) -> Option<Side> {
    message.transactions().iter().find_map(|transaction| match transaction {
        Transaction::Request(request) => request.commands().find_map(|(_, command)| requester(command)),
        Transaction::Reply(reply) => reply.commands().find_map(|(_, command)| requester(command)).map(Side::peer),
        _ => None,
    })
}

/// H.248.1 clause 7: only ServiceChange goes both ways.
fn sole_requester(command: &Command) -> Option<Side> {
    match command.kind {
        CommandKind::ServiceChange => None,
        CommandKind::Notify => Some(Side::Mg),
        _ => Some(Side::Mgc),
    }
}

/// A registration (clause 11.2).
fn usual_requester(command: &Command) -> Option<Side> {
    use ServiceChangeMethod::{Disconnected, Failover, Restart};
    let registers = matches!(command.services()?.method, Some(Restart | Failover | Disconnected));
    (registers && command.termination.is_root()).then_some(Side::Mg)
}
