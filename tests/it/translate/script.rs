//! Traces written as text, about port 17.
//!
//! `le 02 030181` is the LE's message of type 02 with those elements. Sequence numbers, and BCC's
//! references, port and timeslot, are filled in and left out. `mgc T=1{...}` is an H.248 message
//! without its header. `wait 5` lets seconds pass.

use std::time::Duration;

use v5gw::h248::{self, text};
use v5gw::mapping::Mapping;
use v5gw::replay::{Captured, Message, Step, Traffic, Translator};
use v5gw::v5::{Side, wire};

pub const OFF_HOOK: &str = "an 00 030184";
pub const ACK: &str = "le 01";
pub const NOTIFY_OFF_HOOK: &str = "mg T=900{C=-{N=aln/17{OE=1{stimal/stedsig{sig=offHook}}}}}";
pub const NOTIFY_REPLY: &str = "mgc P=900{C=-{N=aln/17}}";

pub struct Item(pub u64, pub Duration, pub u16, pub Message);

impl Captured for Item {
    fn time(&self) -> Duration {
        self.1
    }

    fn frame(&self) -> u64 {
        self.0
    }

    fn traffic(&self) -> Option<Traffic<'_>> {
        match &self.3 {
            Message::V5(from, message) => Some(Traffic::v5(self.2, Some(*from), message)),
            Message::H248(from, message) => Some(Traffic::h248(None, Some(*from), message)),
            _ => None,
        }
    }
}

/// What a trace became.
#[derive(Debug, Default)]
pub struct Dialogue {
    /// Each translated message, with the frame of its cause.
    pub messages: Vec<(u64, Message)>,
    pub errors: Vec<String>,
}

pub fn built_in(name: &str) -> Mapping {
    static LOADED: std::sync::OnceLock<[Mapping; 2]> = std::sync::OnceLock::new();
    let loaded = LOADED.get_or_init(|| ["h248.34", "analog-line"].map(|name| Mapping::load(name).unwrap()));
    loaded.iter().find(|mapping| mapping.name() == name).unwrap().clone()
}

pub fn national(yaml: &str) -> Mapping {
    Mapping::from_yaml("national.yaml", format!("extends: h248.34\n{yaml}").as_bytes())
        .unwrap_or_else(|error| panic!("{error}"))
}

pub fn replay(script: &[&str]) -> Dialogue {
    replay_with(&built_in("h248.34"), script)
}

pub fn replay_with(mapping: &Mapping, script: &[impl AsRef<str>]) -> Dialogue {
    let (mut time, mut reference) = (Duration::ZERO, 0);
    let items = script.iter().zip(1..).filter_map(|(line, frame)| {
        let (who, rest) = line.as_ref().split_once(' ').unwrap();
        time += Duration::from_millis(10);
        let (interface, message) = match who {
            "wait" => {
                time += Duration::from_secs(rest.parse().unwrap());
                return None;
            }
            "mg" => (0, Message::H248(h248::Side::Mg, parse_h248(rest))),
            "mgc" => (0, Message::H248(h248::Side::Mgc, parse_h248(rest))),
            _ => {
                let from = if who.starts_with("an") { Side::An } else { Side::Le };
                (who[2..].parse().unwrap_or(0), Message::V5(from, parse_v5(rest, &mut reference)))
            }
        };
        Some(Item(frame, time, interface, message))
    });
    run(mapping, items)
}

pub fn run(mapping: &Mapping, items: impl IntoIterator<Item = Item>) -> Dialogue {
    let mut translator = Translator::new(mapping.clone());
    items.into_iter().for_each(|item| translator.push(item));
    translator.finish();
    let mut dialogue = Dialogue::default();
    while let Some(step) = translator.poll() {
        match step {
            Step::Translated(_, message, about) => dialogue.messages.push((about.frame, message)),
            Step::Captured(_, about) | Step::Remark(_, about) => dialogue.errors.extend(about.error()),
            _ => unreachable!(),
        }
    }
    dialogue
}

fn parse_h248(body: &str) -> h248::Message {
    text::decode(format!("!/3 <peer> {body}").as_bytes()).unwrap_or_else(|error| panic!("{body}: {error}"))
}

fn parse_v5(text: &str, reference: &mut u8) -> wire::Message {
    let (kind, elements) = text.split_once(' ').unwrap_or((text, ""));
    let hex = match kind {
        "02" | "03" | "0e" => format!("480111{kind}000180{elements}"),
        "20" | "23" | "28" => {
            *reference = *reference % 63 + 1;
            format!("4800{reference:02x}{kind}4002011142020001")
        }
        "21" | "22" | "24" | "25" => format!("4800{reference:02x}{kind}{elements}"),
        "12" => format!("48fce312{elements}"),
        "raw" => elements.to_string(),
        _ => format!("480111{kind}{elements}"),
    };
    wire::Message::parse(&hex::decode(hex.replace(' ', "")).unwrap()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The message as a script would have it.
pub fn written(message: &Message) -> String {
    match message {
        Message::V5(from, message) => {
            let hex = hex::encode(message.to_vec());
            let elements = match &hex[6..8] {
                "02" | "0e" => &hex[14..],
                "20" | "23" | "28" => "",
                _ => &hex[8..],
            };
            format!("{} {} {elements}", format!("{from:?}").to_lowercase(), &hex[6..8]).trim_end().into()
        }
        Message::H248(from, message) => {
            let text = text::to_string(message, text::Options::COMPACT);
            let mut body = text.splitn(3, [' ', '\n']).nth(2).unwrap().trim().to_string();
            while let Some(start) = body.find("19700101T") {
                body.replace_range(start..start + 18, "");
            }
            format!("{} {body}", format!("{from:?}").to_lowercase())
        }
        _ => unreachable!(),
    }
}

impl Dialogue {
    pub fn all(&self) -> Vec<String> {
        self.messages.iter().map(|(_, message)| written(message)).collect()
    }

    /// What the script's line `frame`, counted from 1, became.
    pub fn of(&self, frame: u64) -> Vec<String> {
        self.messages.iter().filter(|(cause, _)| *cause == frame).map(|(_, message)| written(message)).collect()
    }

    /// The first descriptor called `name` in what `frame` became, without an Events descriptor's id.
    pub fn descriptor(&self, frame: u64, name: &str) -> String {
        let text = self.of(frame).join(" ");
        let mut depth = 0;
        let start = text.char_indices().position(|(index, c)| {
            depth += i32::from(c == '{') - i32::from(c == '}');
            let rest = &text[index + 1..];
            depth == 3
                && "{,".contains(c)
                && rest.strip_prefix(name).is_some_and(|rest| rest.starts_with(['{', '=', ',', '}']))
        });
        let rest = &text[start.unwrap_or_else(|| panic!("no {name} in {text}")) + 1 + name.len()..];
        let Some(inner) = rest.trim_start_matches(|c: char| c == '=' || c.is_ascii_digit()).strip_prefix('{') else {
            return String::new();
        };
        let mut depth = 1;
        inner
            .chars()
            .take_while(|&c| {
                depth += i32::from(c == '{') - i32::from(c == '}');
                depth > 0
            })
            .collect()
    }

    /// The other way: the translated messages, replayed.
    pub fn back(&self, mapping: &Mapping) -> Dialogue {
        let items =
            self.messages.iter().zip(1..).map(|((_, message), frame)| Item(frame, Duration::ZERO, 0, message.clone()));
        run(mapping, items)
    }
}

/// What the LE's `message` becomes on a line that is off hook.
pub fn in_call(message: &str) -> Dialogue {
    replay(&[OFF_HOOK, ACK, message])
}

pub fn modify(id: u32, descriptors: &str) -> String {
    format!("mgc T={id}{{C=-{{MF=aln/17{{{descriptors}}}}}}}")
}

pub fn notify(id: u32, events: &str) -> String {
    format!("mg T={id}{{C=-{{N=aln/17{{OE=1{{{events}}}}}}}}}")
}

/// The V5 that these H.248 messages become on a line that is off hook.
pub fn v5_in_call(messages: &[impl AsRef<str>]) -> Vec<String> {
    h248_in_call(&built_in("h248.34"), messages).all().split_off(2)
}

pub fn h248_in_call(mapping: &Mapping, messages: &[impl AsRef<str>]) -> Dialogue {
    let script: Vec<_> =
        [NOTIFY_OFF_HOOK, NOTIFY_REPLY].into_iter().chain(messages.iter().map(AsRef::as_ref)).collect();
    replay_with(mapping, &script)
}

#[track_caller]
pub fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "{part} is not in {text}");
}
