//! Traces of our own gateway pass, and fail once a signal is taken out of them.

use std::time::Duration;

use v5gw::capture::{Place, Writer};
use v5gw::check::{Blame, Severity};
use v5gw::config::{Role, Sides};
use v5gw::gateway::mg::Mg;
use v5gw::gateway::mgc::Mgc;
use v5gw::sim::network::{Entry, Faults, Handle, Network, Traffic};
use v5gw::sim::{Equipment, Family, Options};
use v5gw::{h248, v5};

use super::script::{brief, check_with, write_h248};
use crate::sim::rig::{Gateway, Site, assert_calls_pass};

fn network<G: Gateway>(version: &'static str, options: &Options) -> (Network, [Handle<Equipment>; 2]) {
    let config = Site { version, lines: 10, ..Site::new(G::ROLE) }.config();
    let [v5, ip] = [Sides::V5, Sides::H248].map(|sides| config.far_end(sides).unwrap());
    let mut net = Network::new(1);
    net.log.limit = usize::MAX;
    let v5 = net.add("v5", &v5, Equipment::v5(&v5, options, net.now()).unwrap());
    net.add("gateway", &config, G::start(&config, 99, net.now()));
    let ip = net.add("ip", &ip, Equipment::h248(&ip, options, net.now()));
    (net, [v5, ip])
}

fn run<G: Gateway>(version: &'static str, family: Family, faults: Faults) -> Vec<Entry> {
    let options = Options { calls: 24, parallel: 4, family: Some(family), ..Options::default() };
    let (mut net, ends) = network::<G>(version, &options);
    net.faults = faults;
    assert_calls_pass(&mut net, ends, options.calls);
    net.run_for(Duration::from_secs(40));
    net.log.entries.into()
}

/// As a tap at the senders has it.
fn capture(role: Role, entries: &[Entry]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file).unwrap();
    for entry in entries {
        let is_controlling = (entry.from == 1) == (role == Role::Mgc);
        match &entry.traffic {
            Traffic::V5(_, frame) => {
                let from = if is_controlling { v5::Side::An } else { v5::Side::Le };
                writer.v5_frame(entry.time, Place::default(), Some(from), frame).unwrap();
            }
            Traffic::H248(octets) => write_h248(
                &mut writer,
                entry.time,
                if is_controlling { h248::Side::Mgc } else { h248::Side::Mg },
                octets,
            ),
            Traffic::Note(_) => {}
        }
    }
    file
}

fn passes<G: Gateway>() {
    let lossy = Faults {
        frame_loss: 0.002,
        h248_loss: 0.05,
        h248_doubling: 0.05,
        h248_delay: 0.1,
        lateness: Duration::from_millis(400),
    };
    let mut failures = Vec::new();
    for (version, family, faults) in [
        ("v5.2", Family::Stimal, Faults::default()),
        ("v5.2", Family::AnalogLine, Faults::default()),
        ("v5.1", Family::Stimal, lossy.clone()),
        ("v5.2", Family::AnalogLine, lossy),
    ] {
        let entries = run::<G>(version, family, faults);
        let (third, whole) = (entries.len() / 3, entries.len());
        for range in [0..whole, third..whole, 0..2 * third] {
            let (findings, translations) = check_with(capture(G::ROLE, &entries[range.clone()]), None);
            let case = format!("{version} {family:?} {range:?}");
            let say = |finding: &v5gw::check::Finding| {
                format!("{case}: {} {} {:?} {:?}", brief(finding), finding.message, finding.port, finding.termination)
            };
            failures.extend(findings.iter().take(4).map(say));
            failures.extend((translations.len() < 50).then(|| format!("{case}: {} translations", translations.len())));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

fn fails_with_a_changed_signal<G: Gateway>() {
    let mut entries = run::<G>("v5.2", Family::Stimal, Faults::default());
    let changed = entries.iter_mut().filter_map(|entry| {
        let Traffic::H248(octets) = &mut entry.traffic else {
            return None;
        };
        let text = String::from_utf8_lossy(octets).into_owned();
        text.contains("pulsedNoBattery").then_some((octets, text))
    });
    let (octets, text) = changed.last().unwrap();
    *octets = text.replace("pulsedNoBattery", "pulsedOnHook").into();
    // Names that mislead, so that only timing pairs the lines.
    for entry in &mut entries {
        if let Traffic::H248(octets) = &mut entry.traffic {
            let rename = |text: String, port: u8| {
                text.replace(&format!("aln/1/{port}"), &format!("line/{}", (3 * port + 1) % 10))
            };
            *octets = (0..10).fold(String::from_utf8_lossy(octets).into_owned(), rename).into();
        }
    }
    let (findings, _) = check_with(capture(G::ROLE, &entries), None);
    assert_eq!(Vec::from_iter(findings.iter().map(|finding| finding.rule)), ["gateway.changed"]);
}

#[test]
fn role_mgc() {
    passes::<Mgc>();
    fails_with_a_changed_signal::<Mgc>();
}

#[test]
fn role_mg() {
    passes::<Mg>();
    fails_with_a_changed_signal::<Mg>();
}

/// The far end on E1 is 0, and that on IP is 1.
fn a_silent_party_is_blamed_and_not_the_gateway<G: Gateway>(silent: usize, blame: Blame) {
    let options = Options::default();
    let (mut net, ends) = network::<G>("v5.2", &options);
    net.run_for(Duration::from_secs(10));
    for line in 0..6 {
        net.with(ends[line % 2], |end, now| end.call(line, now));
        net.run_for(Duration::from_millis(230));
    }
    for is_silent in [true, false] {
        net.silence(ends[silent], is_silent);
        net.run_for(Duration::from_secs(70));
    }
    let heard = net.log.entries.iter().filter(|entry| !entry.is_lost || entry.from == 1);
    let (findings, _) = check_with(capture(G::ROLE, &Vec::from_iter(heard.cloned())), None);
    let told = Vec::from_iter(
        findings.iter().map(|finding| format!("{} {} {:?}", brief(finding), finding.message, finding.port)),
    );
    let is_right =
        |finding: &v5gw::check::Finding| finding.blame == Some(blame) || finding.severity == Severity::Warning;
    assert!((1..=3).contains(&findings.len()) && findings.iter().all(is_right), "{told:#?}");
}

#[test]
fn a_silent_exchange() {
    a_silent_party_is_blamed_and_not_the_gateway::<Mgc>(0, Blame::Le);
}

#[test]
fn a_silent_access_gateway() {
    a_silent_party_is_blamed_and_not_the_gateway::<Mgc>(1, Blame::Mg);
}

#[test]
fn a_silent_cabinet() {
    a_silent_party_is_blamed_and_not_the_gateway::<Mg>(0, Blame::An);
}

#[test]
fn a_silent_softswitch() {
    a_silent_party_is_blamed_and_not_the_gateway::<Mg>(1, Blame::Mgc);
}
