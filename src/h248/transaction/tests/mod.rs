//! Scripts in virtual time. The far end is played in text.

mod pair;
mod requester;
mod responder;

use std::time::Duration;

use super::*;

const PEER: PeerId = PeerId(0);

fn address(port: u16) -> SocketAddr {
    ([192, 0, 2, 1], port).into()
}

fn actions(text: &str) -> Vec<Action> {
    let message = text::decode(format!("!/3 far P=1{{{text}}}").as_bytes()).unwrap();
    let [Transaction::Reply(reply)] = message.transactions() else { panic!("{message}") };
    reply.actions.clone()
}

struct Script {
    endpoint: Endpoint<&'static str>,
    start: Instant,
    now: Instant,
}

impl Script {
    fn new() -> Self {
        Self::with(Settings::default(), PeerSettings::new(address(2944)))
    }

    fn with(settings: Settings, peer: PeerSettings) -> Self {
        let mut endpoint = Endpoint::new(Mid::Device("us".into()), settings, 1);
        endpoint.add_peer(peer);
        endpoint.last_id = 0;
        let start = Instant::now();
        Self { endpoint, start, now: start }
    }

    fn receive(&mut self, text: &str) -> bool {
        self.endpoint.receive(PEER, address(2944), text.as_bytes(), self.now)
    }

    fn request(&mut self, text: &str, token: &'static str) -> TransactionId {
        self.endpoint.request(PEER, actions(text), token, self.now)
    }

    fn reply(&mut self, to: Requester, text: &str) {
        self.endpoint.reply(to, actions(text), self.now);
    }

    /// What has been sent, without our mId.
    fn sent(&mut self) -> Vec<String> {
        let transmits = std::iter::from_fn(|| self.endpoint.poll_transmit());
        transmits.map(|transmit| String::from_utf8(transmit.octets).unwrap().replace(" us\n", " ")).collect()
    }

    fn events(&mut self) -> Vec<Event<&'static str>> {
        std::iter::from_fn(|| self.endpoint.poll_event()).collect()
    }

    /// The one request that has been handed up.
    #[track_caller]
    fn requester(&mut self) -> Requester {
        let mut events = self.events();
        events.retain(|event| !matches!(event, Event::Fault { .. }));
        let [Event::Request { from, .. }] = events[..] else { panic!("{events:?}") };
        from
    }

    /// Lets time pass, and returns when each message was sent, in ms from the start.
    fn wait(&mut self, milliseconds: u64) -> Vec<(u128, String)> {
        let (end, mut sent) = (self.now + Duration::from_millis(milliseconds), Vec::new());
        while let Some(deadline) = self.endpoint.poll_timeout().filter(|deadline| *deadline <= end) {
            self.endpoint.handle_timeout(deadline);
            let at = (deadline - self.start).as_millis();
            sent.extend(self.sent().into_iter().map(|text| (at, text)));
        }
        self.now = end;
        sent
    }
}
