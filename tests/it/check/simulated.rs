//! Traces of our own gateway pass, and fail once a signal is taken out of them.

use std::time::Duration;

use v5gw::capture::{Place, Writer};
use v5gw::config::{Role, Sides};
use v5gw::gateway::mg::Mg;
use v5gw::gateway::mgc::Mgc;
use v5gw::sim::network::{Entry, Faults, Network, Traffic};
use v5gw::sim::{Equipment, Family, Options};
use v5gw::{h248, v5};

use super::script::{brief, check_with, write_h248};
use crate::sim::rig::{Gateway, Site, assert_calls_pass};

fn run<G: Gateway>(version: &'static str, family: Family, faults: Faults) -> Vec<Entry> {
    let options = Options {
        calls: 24,
        parallel: 4,
        family: Some(family),
        ..Options::default()
    };
    let config = Site {
        version,
        lines: 10,
        ..Site::new(G::ROLE)
    }
    .config();
    let [v5, ip] = [Sides::V5, Sides::H248].map(|sides| config.far_end(sides).unwrap());
    let mut net = Network::new(1);
    (net.log.limit, net.faults) = (usize::MAX, faults);
    let v5 = net.add("v5", &v5, Equipment::v5(&v5, &options, net.now()).unwrap());
    net.add("gateway", &config, G::start(&config, 99, net.now()));
    let ip = net.add("ip", &ip, Equipment::h248(&ip, &options, net.now()));
    assert_calls_pass(&mut net, [v5, ip], options.calls);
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
                let from = if is_controlling {
                    v5::Side::An
                } else {
                    v5::Side::Le
                };
                writer
                    .v5_frame(entry.time, Place::default(), Some(from), frame)
                    .unwrap();
            }
            Traffic::H248(octets) => write_h248(
                &mut writer,
                entry.time,
                if is_controlling {
                    h248::Side::Mgc
                } else {
                    h248::Side::Mg
                },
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
            let (findings, translations) =
                check_with(capture(G::ROLE, &entries[range.clone()]), None);
            let case = format!("{version} {family:?} {range:?}");
            let say = |finding: &v5gw::check::Finding| {
                format!(
                    "{case}: {} {} {:?} {:?}",
                    brief(finding),
                    finding.message,
                    finding.port,
                    finding.termination
                )
            };
            failures.extend(findings.iter().take(4).map(say));
            failures.extend(
                (translations.len() < 50)
                    .then(|| format!("{case}: {} translations", translations.len())),
            );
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
                text.replace(
                    &format!("aln/1/{port}"),
                    &format!("line/{}", (3 * port + 1) % 10),
                )
            };
            *octets = (0..10)
                .fold(String::from_utf8_lossy(octets).into_owned(), rename)
                .into();
        }
    }
    let (findings, _) = check_with(capture(G::ROLE, &entries), None);
    assert_eq!(
        Vec::from_iter(findings.iter().map(|finding| finding.rule)),
        ["gateway.changed"]
    );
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
