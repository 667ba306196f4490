//! Traces written as text, and what the checker finds in them.
//!
//! A line is a time in ms, a sender and one of:
//! - V5 in hex, as a whole frame or from the `48` on;
//! - `signal` and an element in hex, on port 17: it is numbered, and acknowledged 1 ms later;
//! - H.248 transactions, as they stand;
//! - H.248 actions, from `C=` on: they get an id, and a reply 1 ms later.

use std::sync::LazyLock;
use std::time::Duration;

use v5gw::capture::{Flow, Place, Reader, Writer};
use v5gw::check::trace::{Checker, Output, Translation};
use v5gw::check::{Finding, Severity};
use v5gw::config::Names;
use v5gw::h248::{self, Action, CommandKind, ContextId, Reply, Transaction, text};
use v5gw::mapping::Mapping;
use v5gw::v5;

pub fn write_h248(writer: &mut Writer<&mut Vec<u8>>, time: Duration, from: h248::Side, octets: &[u8]) {
    let flow = Flow { source: "192.0.2.1:2944".parse().unwrap(), destination: "192.0.2.2:2944".parse().unwrap() };
    let flow = if from == h248::Side::Mgc { flow } else { flow.reversed() };
    writer.h248(time, Some(flow), Some(from), octets).unwrap();
}

fn reply_to(request: &str) -> String {
    let message =
        text::decode(format!("!/2 x {request}").as_bytes()).unwrap_or_else(|error| panic!("{request}: {error}"));
    let Transaction::Request(request) = &message.transactions()[0] else { panic!("{request}") };
    let done = request.actions.iter().map(|action| {
        let commands = action.commands.iter().map(|command| {
            let mut reply = command.reply();
            if command.kind == CommandKind::Add && command.termination.has_choose() {
                reply.termination = "rtp/1".into();
            }
            reply
        });
        let context = if action.context == ContextId::CHOOSE { ContextId(7) } else { action.context };
        Action::new(context, Vec::from_iter(commands))
    });
    Transaction::from(Reply::new(request.id, Vec::from_iter(done))).to_string()
}

pub fn capture(script: &str) -> Vec<u8> {
    let mut lines = Vec::from_iter(script.lines().filter_map(|line| {
        let (time, rest) = line.trim().split_once(' ')?;
        let (from, what) = rest.trim().split_once(' ')?;
        Some((time.parse::<u64>().unwrap(), from, what.trim().to_owned()))
    }));
    lines.sort_by_key(|line| line.0);
    let (mut all, mut numbers) = (Vec::new(), [0u8; 2]);
    for (id, (time, from, what)) in (1000..).zip(lines) {
        let peer = match from {
            "an" => "le",
            "le" => "an",
            "mg" => "mgc",
            _ => "mg",
        };
        if let Some(element) = what.strip_prefix("signal ") {
            let number = &mut numbers[usize::from(from == "le")];
            let kind = if ["10", "11", "12"].contains(&&element[..2]) { "0e" } else { "02" };
            all.push((time, from, format!("480111{kind}0001{:02x}{element}", 0x80 | *number)));
            *number = (*number + 1) % 128;
            all.push((time + 1, peer, format!("480111030001{:02x}", 0x80 | *number)));
        } else if what.starts_with("C=") {
            let request = format!("T={id}{{{what}}}");
            all.push((time + 1, peer, reply_to(&request)));
            all.push((time, from, request));
        } else {
            if what.replace(' ', "").starts_with("48011100") {
                numbers = [0; 2];
            }
            all.push((time, from, what));
        }
    }
    all.sort_by_key(|line| line.0);
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file).unwrap();
    for (ms, from, what) in all {
        let time = Duration::from_millis(ms);
        if from.starts_with("mg") {
            let side = if from == "mg" { h248::Side::Mg } else { h248::Side::Mgc };
            write_h248(&mut writer, time, side, format!("!/2 <{from}> {what}").as_bytes());
            continue;
        }
        let (side, octets) =
            (Some(if from == "an" { v5::Side::An } else { v5::Side::Le }), hex::decode(what.replace(' ', "")).unwrap());
        match octets[0] {
            0xfc => writer.v5_frame(time, Place::default(), side, &octets),
            _ => writer.v5_message(time, Place::default(), side, &octets),
        }
        .unwrap();
    }
    file
}

pub fn check_with(file: Vec<u8>, names: Option<Names>) -> (Vec<Finding>, Vec<Translation>) {
    static MAPPING: LazyLock<Mapping> = LazyLock::new(|| Mapping::load(Mapping::DEFAULT).unwrap());
    let mut checker = Checker::new(MAPPING.clone(), names);
    Reader::from_bytes("test", file).unwrap().for_each(|record| checker.push(&record));
    checker.finish();
    let (mut findings, mut translations) = (Vec::new(), Vec::new());
    while let Some(output) = checker.poll() {
        match output {
            Output::Finding(finding) => findings.push(finding),
            Output::Translation(translation) => translations.push(translation),
        }
    }
    (findings, translations)
}

/// The rule, the time of the frame and the blame. A warning ends in `?`.
pub fn brief(finding: &Finding) -> String {
    let blame = finding.blame.map_or("-".into(), |blame| blame.to_string().to_lowercase());
    let doubt = if finding.severity == Severity::Warning { "?" } else { "" };
    format!("{} {} {blame}{doubt}", finding.rule, finding.frame.unwrap().time.as_millis())
}

/// Each script must give exactly the one finding beside it, or none.
#[track_caller]
pub fn expect<S: AsRef<str>, E: AsRef<str>>(cases: impl IntoIterator<Item = (S, E)>) {
    let mut failures = String::new();
    for (index, (script, expected)) in cases.into_iter().enumerate() {
        let (findings, _) = check_with(capture(script.as_ref()), None);
        let found = Vec::from_iter(findings.iter().map(brief)).join("; ");
        let is_explained = |finding: &Finding| {
            finding.rule.starts_with("capture.") || finding.expected.is_some() && finding.seen.is_some()
        };
        if found != expected.as_ref() || !findings.iter().all(is_explained) {
            let messages = Vec::from_iter(findings.iter().map(|finding| &finding.message));
            failures += &format!("case {index}: expected `{}`, found `{found}` {messages:?}\n", expected.as_ref());
        }
    }
    assert!(failures.is_empty(), "\n{failures}");
}
