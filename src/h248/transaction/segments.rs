//! Replies too long for one message (version 3, Annex E.14).

use std::collections::BTreeMap;

use super::*;

impl<T> Endpoint<T> {
    /// The one or more messages of a reply, or the error to send in its place.
    pub(super) fn encode_reply(&self, source: Source, reply: Reply) -> Result<Vec<Vec<u8>>, ErrorDescriptor> {
        let peer = &self.peers[source.peer.0];
        let encode = |message: &Message| {
            let outcome = peer.encode(message, source.form.binary);
            outcome.map_err(|error| ErrorDescriptor::new(ErrorCode::INTERNAL_FAILURE, error.to_string()))
        };
        let wrap = |reply: Reply| Message::new(source.form.version, self.mid.clone(), reply);
        let whole = wrap(reply);
        let octets = encode(&whole)?;
        let reply = match whole.transactions() {
            [Transaction::Reply(reply)] if octets.len() > peer.settings.max_message && reply.error.is_none() => reply,
            _ => return Ok(vec![octets]),
        };
        if source.form.version < 3 || octets.len() > self.settings.max_segmented {
            return Err(ErrorCode::REPLY_TOO_LARGE.into());
        }
        // Halves each run of commands that does not fit. The runs come off the stack in order.
        let pieces: Vec<_> = reply.actions.iter().flat_map(pieces).collect();
        let (mut runs, mut messages) = (vec![&pieces[..]], Vec::new());
        while let Some(run) = runs.pop() {
            let number = u16::try_from(messages.len() + 1).map_err(|_| ErrorCode::REPLY_TOO_LARGE)?;
            let octets = encode(&wrap(Reply {
                segment: Some(Segment::new(number, runs.is_empty())),
                immediate_ack: reply.immediate_ack,
                ..Reply::new(reply.id, join(run.iter().cloned()))
            }))?;
            match run.split_at(run.len() / 2) {
                _ if octets.len() <= peer.settings.max_message => messages.push(octets),
                ([], _) => return Err(ErrorCode::REPLY_TOO_LARGE.into()),
                (first, second) => runs.extend([second, first]),
            }
        }
        Ok(messages)
    }
}

/// An action as one action for each command, with its attributes in the first and its error
/// in the last.
fn pieces(action: &Action) -> Vec<Action> {
    let mut pieces: Vec<_> =
        action.commands.iter().map(|command| Action::new(action.context, [command.clone()])).collect();
    let Some(last) = pieces.last_mut() else { return vec![action.clone()] };
    last.error.clone_from(&action.error);
    pieces[0].properties.clone_from(&action.properties);
    pieces
}

/// Merges neighbouring actions of one context.
fn join(pieces: impl Iterator<Item = Action>) -> Vec<Action> {
    let mut actions: Vec<Action> = Vec::new();
    for piece in pieces {
        match actions.last_mut() {
            Some(last) if last.context == piece.context && last.error.is_none() && piece.properties.is_none() => {
                last.commands.extend(piece.commands);
                last.error = piece.error;
            }
            _ => actions.push(piece),
        }
    }
    actions
}

/// The segments of one reply that have come so far.
#[derive(Debug, Default)]
pub(super) struct Reassembly {
    segments: BTreeMap<u16, Reply>,
    last: Option<u16>,
    /// Measured in compact text, whatever the encoding.
    octets: usize,
}

impl Reassembly {
    pub fn has_begun(&self) -> bool {
        !self.segments.is_empty()
    }

    /// Returns the whole reply once its last gap is filled.
    pub fn add(&mut self, segment: Segment, reply: Reply, limit: usize) -> Result<Option<Reply>, Failure> {
        if segment.number == 0 || self.segments.contains_key(&segment.number) {
            return Ok(None);
        }
        self.octets += reply.actions.iter().map(|action| action.to_string().len()).sum::<usize>();
        self.octets += reply.error.as_ref().and_then(|error| error.text.as_ref()).map_or(0, String::len);
        if self.octets > limit {
            return Err(Failure::MissingSegments);
        }
        let id = reply.id;
        self.segments.insert(segment.number, reply);
        self.last = self.last.or(segment.last.then_some(segment.number));
        let highest = self.segments.last_key_value().map(|(number, _)| *number);
        if self.last != highest || self.last.map(usize::from) != Some(self.segments.len()) {
            return Ok(None);
        }
        let segments = std::mem::take(&mut self.segments);
        Ok(Some(Reply {
            id,
            segment: None,
            immediate_ack: segments.values().any(|segment| segment.immediate_ack),
            error: segments.values().find_map(|segment| segment.error.clone()),
            actions: join(segments.into_values().flat_map(|segment| segment.actions)),
        }))
    }
}
