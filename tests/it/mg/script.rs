//! Runs the files in `scripts`. A line `== title` begins a test, with a gateway of its own that is
//! registered and in service. `#` begins a comment. In a pattern, `..` stands for any text; in a
//! list of patterns, `;` separates them and `nothing` is the empty list.
//!
//! | Line | Meaning |
//! |---|---|
//! | `config OLD => NEW`, `audible`, `cold` | At the start: changes the file; carries audio; lets no time pass |
//! | `> ACTIONS`, `raw MESSAGE` | The controller asks. The reply must hold no error, unless `<` follows |
//! | `post ACTIONS`, `await` | The same in two steps |
//! | `< PATTERN`, `lacks TEXT` | The last reply |
//! | `told PATTERNS`, `untold TEXT` | All the gateway's requests since the last `told` |
//! | `use N`, `version N`, `hang-up N` | Which controller speaks, and how; closes its connection |
//! | `mute N`, `unmute N`, `answer N BODY` | How a controller answers |
//! | `an LINE WHAT`, `dial LINE DIGITS`, `cabinet MOOD` | The cabinet acts |
//! | `heard LINE PATTERNS` | All that the cabinet has heard of a line since the last `heard` |
//! | `cut LINK`, `mend LINK`, `load PERCENT`, `stop`, `wait MS`, `outage MS` | The surroundings |
//! | `saw PATTERN` | The ladder of all messages so far |
//! | `status POINTER PATTERN`, `forget` | A part of the status; clears the records |
//!
//! [`super::audio`] has more. With `LADDER` set, a test that fails shows all its messages.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use v5gw::gateway::node::{Input, Node};
use v5gw::h248::{ber, text};
use v5gw::sim::network::Network;

use super::rig::{CONFIG, Rig};
use crate::support::erlang;

pub type Verdict = Result<(), String>;

pub fn split(text: &str) -> (&str, &str) {
    text.split_once(' ').unwrap_or((text, ""))
}

pub fn number(text: &str) -> usize {
    text.parse().unwrap_or_else(|_| panic!("{text:?} is no number"))
}

pub fn judge(is_right: bool, found: impl std::fmt::Debug) -> Verdict {
    if is_right { Ok(()) } else { Err(format!("found {found:?}")) }
}

fn fits(text: &str, pattern: &str) -> bool {
    pattern.trim().split("..").try_fold(text, |rest, part| Some(rest.split_once(part)?.1)).is_some()
}

fn all_fit(found: &[String], patterns: &str) -> Verdict {
    let patterns = Vec::from_iter(patterns.split(';').filter(|pattern| *pattern != "nothing"));
    judge(found.len() == patterns.len() && found.iter().zip(patterns).all(|(text, pattern)| fits(text, pattern)), found)
}

struct Player {
    rig: Rig,
    reply: String,
}

impl Player {
    fn step(&mut self, line: &str, expects_reply: bool) -> Verdict {
        let (rig, (verb, rest)) = (&mut self.rig, split(line));
        let ((first, more), speaker) = (split(rest), rig.speaker);
        match verb {
            "config" | "audible" | "cold" => {}
            ">" | "raw" | "await" => {
                match verb {
                    ">" => rig.post(rest),
                    "raw" => rig.controllers(|controllers| controllers.send_message(speaker, rest.into())),
                    _ => {}
                }
                self.reply = rig.replies();
                return judge(expects_reply || self.reply.contains("P=") && !self.reply.contains("ER="), &self.reply);
            }
            "post" => rig.post(rest),
            "<" => return judge(fits(&self.reply, rest), &self.reply),
            "lacks" => return judge(!self.reply.contains(rest), &self.reply),
            "told" => {
                return all_fit(&rig.controllers(|controllers| std::mem::take(&mut controllers.requests)), rest);
            }
            "untold" => {
                let requests = &rig.net.node(rig.controllers).requests;
                return judge(requests.iter().all(|request| !fits(request, rest)), requests);
            }
            "use" => rig.speaker = number(rest),
            "version" => rig.controllers(|controllers| controllers.version = number(rest) as u8),
            "hang-up" => rig.controllers(|controllers| controllers.hang_up(number(rest))),
            "mute" => _ = rig.controllers(|controllers| controllers.mute.insert(number(rest))),
            "unmute" => _ = rig.controllers(|controllers| controllers.mute.remove(&number(rest))),
            "answer" => rig.controllers(|controllers| {
                controllers.answers.entry(number(first)).or_default().push_back(more.into())
            }),
            "an" => self.act(number(first), more),
            "dial" => more
                .chars()
                .for_each(|key| self.act(number(first), &format!("digit {key}").replace("0", "0 (10 pulses)"))),
            "cabinet" => rig.net.with(rig.cabinet, |cabinet, _| cabinet.mood = rest.into()),
            "heard" => {
                let heard = rig.net.with(rig.cabinet, |cabinet, _| {
                    Vec::from_iter(
                        cabinet.heard.extract_if(.., |(line, _)| *line == number(first)).map(|(_, what)| what),
                    )
                });
                return all_fit(&heard, more);
            }
            "cut" | "mend" => rig.net.cut(rig.gateway, number(rest), verb == "cut"),
            "load" => rig
                .net
                .with(rig.gateway, |gateway, now| gateway.handle(Input::Load { percent: number(rest) as u8 }, now)),
            "stop" => rig.net.with(rig.gateway, |gateway, now| gateway.handle(Input::Stop, now)),
            "wait" => rig.net.run_for(Duration::from_millis(number(rest) as u64)),
            "status" => {
                let gateway = rig.net.node(rig.gateway);
                let mut status = serde_json::to_value(gateway.status(rig.net.now())).unwrap();
                status["finished"] = gateway.finished().into();
                let found = status.pointer(first).map(ToString::to_string).unwrap_or_default();
                return judge(found == more || more.contains("..") && fits(&found, more), found);
            }
            "saw" => return judge(fits(&rig.net.ladder(), rest), "no such message"),
            "outage" => {
                rig.net.silence(rig.controllers, true);
                rig.net.run_for(Duration::from_millis(number(rest) as u64));
                rig.net.silence(rig.controllers, false);
            }
            "forget" => rig.forget(),
            _ => return rig.audio(verb, rest),
        }
        Ok(())
    }

    fn act(&mut self, line: usize, what: &str) {
        self.rig.net.with(self.rig.cabinet, |cabinet, now| cabinet.act(line, what, now));
        self.rig.settle();
    }
}

/// Returns the faults, and adds what the gateway has sent to `messages`.
fn play(lines: &[(usize, &str)], messages: &mut BTreeSet<Vec<u8>>) -> Vec<String> {
    let has = |word: &str| lines.iter().any(|(_, line)| *line == word);
    let changes = lines.iter().filter_map(|(_, line)| line.strip_prefix("config ")?.split_once(" => "));
    let file = changes.fold(CONFIG.to_owned(), |file, (old, new)| {
        assert!(file.contains(old), "the configuration has no {old}");
        file.replacen(old, &new.replace("\\n", "\n"), 1)
    });
    let net = if has("audible") { Network::with_audio(1) } else { Network::new(1) };
    let mut player = Player { rig: Rig::new(net, &file), reply: String::new() };
    if !has("cold") {
        player.rig.warm_up();
    }
    let mut faults = Vec::new();
    for (index, (place, line)) in lines.iter().enumerate() {
        let expects_reply =
            lines.get(index + 1).is_some_and(|(_, next)| next.starts_with("< ") && next.contains("ER="));
        if let Err(fault) = player.step(line, expects_reply) {
            faults.push(format!("  line {place}: {line}\n    {fault}"));
        }
    }
    if !faults.is_empty() && std::env::var_os("LADDER").is_some() {
        faults.push(player.rig.net.ladder());
    }
    messages.extend(player.rig.controllers(|controllers| std::mem::take(&mut controllers.messages)));
    faults
}

/// What Erlang's stack refuses of these messages, in either encoding.
pub fn refusals(messages: BTreeSet<Vec<u8>>) -> Vec<String> {
    let (mut binary, texts): (Vec<_>, Vec<_>) = messages.into_iter().partition(|message| ber::looks_like(message));
    // Its scanner takes the parameter `si` of H.248.47 for the keyword ServiceStates.
    let renamed = Vec::from_iter(texts.iter().map(|text| String::from_utf8_lossy(text).replace("cr{si=", "cr{sid=")));
    let mut faults = Vec::new();
    for (message, verdict) in texts.iter().zip(erlang::text(&renamed)) {
        let (shown, mut octets) = (String::from_utf8_lossy(message), Vec::new());
        faults.extend(verdict.err().map(|reason| format!("Erlang refuses {shown}\n    {reason}")));
        match ber::encode(&text::decode(message).unwrap(), &Default::default(), &mut octets) {
            Ok(()) => binary.push(octets),
            Err(error) => faults.push(format!("BER cannot carry {shown}\n    {error}")),
        }
    }
    let verdicts = binary.iter().zip(erlang::ber(&binary));
    faults.extend(
        verdicts
            .filter_map(|(message, verdict)| Some(format!("Erlang refuses {message:02x?}\n    {}", verdict.err()?))),
    );
    faults
}

pub struct Outcome {
    pub faults: Vec<String>,
    /// All that the gateway has sent.
    pub messages: BTreeSet<Vec<u8>>,
}

pub fn run(name: &str) -> Outcome {
    let path = format!("{}/tests/it/mg/scripts/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    let file = std::fs::read_to_string(&path).unwrap();
    let lines = Vec::from_iter((1..).zip(file.lines()).filter(|(_, line)| !line.is_empty() && !line.starts_with('#')));
    assert!(lines[0].1.starts_with("== "), "{path} begins with no title");
    let (mut faults, mut messages) = (Vec::new(), BTreeSet::new());
    for test in lines.chunk_by(|_, (_, next)| !next.starts_with("== ")) {
        let found = catch_unwind(AssertUnwindSafe(|| play(&test[1..], &mut messages)))
            .unwrap_or_else(|_| vec!["  it panicked".into()]);
        faults.extend((!found.is_empty()).then(|| format!("{}\n{}", test[0].1, found.join("\n"))));
    }
    Outcome { faults, messages }
}
