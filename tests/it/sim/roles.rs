//! Each role of the gateway between its two kinds of equipment, in virtual time.

use std::time::Duration;

use v5gw::config::{Config, Sides};
use v5gw::gateway::mg::Mg;
use v5gw::gateway::mgc::Mgc;
use v5gw::media::Endpoint;
use v5gw::sim::network::{Faults, Handle, Network};
use v5gw::sim::{Direction, Equipment, Family, Options};

use super::rig::{Gateway, MINUTE, Site, assert_calls_pass, assert_holds_nothing, finish};

const FAMILIES: [Option<Family>; 2] = [Some(Family::Stimal), Some(Family::AnalogLine)];

struct Rig<G> {
    net: Network,
    config: Config,
    gateway: Handle<G>,
    /// On E1, and on IP.
    ends: [Handle<Equipment>; 2],
}

impl<G: Gateway> Rig<G> {
    fn new(mut net: Network, site: Site, options: &Options) -> Self {
        let config = site.config();
        let [v5, ip] = [Sides::V5, Sides::H248].map(|sides| config.far_end(sides).unwrap());
        let v5 = net.add("v5", &v5, Equipment::v5(&v5, options, net.now()).unwrap());
        let gateway = net.add("gateway", &config, G::start(&config, 99, net.now()));
        let ip = net.add("ip", &ip, Equipment::h248(&ip, options, net.now()));
        Self {
            net,
            config,
            gateway,
            ends: [v5, ip],
        }
    }

    #[track_caller]
    fn assert_passes(mut self, calls: usize) {
        assert_calls_pass(&mut self.net, self.ends, calls);
        assert_holds_nothing(&self.net, self.gateway);
    }

    /// Every line makes a call, and then takes one.
    #[track_caller]
    fn assert_every_line_works(&mut self) {
        let lines = self.config.lines.len();
        for caller in self.ends {
            self.ends.iter().for_each(|&end| {
                self.net
                    .with(end, |end, _| while end.poll_report().is_some() {})
            });
            (0..lines).for_each(|line| self.net.with(caller, |end, now| end.call(line, now)));
            self.net.run_for(MINUTE);
            for end in self.ends {
                let failures = self.net.with(end, |end, _| {
                    Vec::from_iter(std::iter::from_fn(|| Some(end.poll_report()?.failure)))
                });
                assert_eq!(failures, vec![None; lines], "{}", self.net.ladder());
            }
        }
        assert_holds_nothing(&self.net, self.gateway);
    }
}

fn calls(calls: usize, family: Option<Family>) -> Options {
    Options {
        calls,
        family,
        ..Options::default()
    }
}

fn a_thousand_calls_leave_nothing_behind<G: Gateway>() {
    Rig::<G>::new(Network::new(1), Site::new(G::ROLE), &calls(1000, None)).assert_passes(1000);
}

fn each_version_and_family_carries_speech_both_ways<G: Gateway>() {
    for (version, family) in ["v5.1", "v5.2"]
        .into_iter()
        .flat_map(|version| FAMILIES.map(|family| (version, family)))
    {
        let options = Options {
            audio: true,
            ..calls(4, family)
        };
        Rig::<G>::new(
            Network::with_audio(1),
            Site {
                version,
                lines: 2,
                ..Site::new(G::ROLE)
            },
            &options,
        )
        .assert_passes(4);
    }
}

fn each_transport_encoding_and_version_of_h248_carries_calls<G: Gateway>() {
    for h248 in [
        "transport: tcp",
        "encoding: pretty",
        "version: 1",
        "version: 2, empty_signals: braces",
    ] {
        Rig::<G>::new(
            Network::new(1),
            Site {
                h248,
                ..Site::new(G::ROLE)
            },
            &calls(6, None),
        )
        .assert_passes(6);
    }
}

fn lost_doubled_and_late_packets_change_nothing<G: Gateway>() {
    for (seed, (version, family)) in ["v5.1", "v5.2"]
        .into_iter()
        .flat_map(|version| FAMILIES.map(|family| (version, family)))
        .enumerate()
    {
        let mut rig = Rig::<G>::new(
            Network::new(seed as u64),
            Site {
                version,
                ..Site::new(G::ROLE)
            },
            &calls(60, family),
        );
        rig.net.faults = Faults {
            frame_loss: 0.002,
            h248_loss: 0.05,
            h248_doubling: 0.05,
            h248_delay: 0.1,
            lateness: Duration::from_millis(400),
        };
        rig.assert_passes(60);
    }
}

fn cutting_the_primary_link_keeps_the_calls_on_the_others<G: Gateway>() {
    let options = Options {
        direction: Some(Direction::Outgoing),
        parallel: 45,
        hold: Duration::from_secs(30),
        ..calls(45, None)
    };
    let Rig {
        mut net,
        gateway,
        ends,
        ..
    } = Rig::<G>::new(
        Network::new(1),
        Site {
            links: 3,
            lines: 45,
            ..Site::new(G::ROLE)
        },
        &options,
    );
    net.run_for(Duration::from_secs(20));
    let timeslots = net.endpoints(ends[0]);
    let on_primary = timeslots
        .iter()
        .filter(|timeslot| matches!(timeslot, Endpoint::Line { link: 0, .. }))
        .count();
    assert!(
        timeslots.len() == 45 && (1..45).contains(&on_primary),
        "{timeslots:?}"
    );
    net.cut(gateway, 0, true);
    net.run_for(Duration::from_secs(5));
    let status = net.node(gateway).status(net.now());
    assert_eq!(
        status.details["interfaces"][0]["c_channels"][0]["link"],
        1,
        "{}",
        net.ladder()
    );
    assert_eq!(net.endpoints(ends[0]), timeslots[on_primary..]);
    net.run_for(2 * MINUTE);
    // The calls that are kept have their recall, last pulse and release after the switch-over.
    for end in ends {
        let reports = net.with(end, |end, _| {
            Vec::from_iter(std::iter::from_fn(|| end.poll_report()))
        });
        let passed = reports
            .iter()
            .filter(|report| report.failure.is_none())
            .count();
        assert!(passed >= 45 - on_primary, "{}\n{reports:#?}", net.ladder());
        assert_eq!(
            Vec::from_iter(net.node(end).leftovers()),
            [],
            "{}",
            net.ladder()
        );
    }
    assert_holds_nothing(&net, gateway);
}

fn every_line_works_after_a_party_restarts_or_falls_silent_in_mid_call<G: Gateway>() {
    for (case, family) in (0..6).flat_map(|case| FAMILIES.map(|family| (case, family))) {
        let options = calls(0, family);
        let mut rig = Rig::<G>::new(
            Network::new(1),
            Site {
                lines: 6,
                ..Site::new(G::ROLE)
            },
            &options,
        );
        let (net, [v5, ip]) = (&mut rig.net, rig.ends);
        net.run_for(Duration::from_secs(10));
        // The fault meets each call at another stage.
        for line in 0..6 {
            net.with(rig.ends[line % 2], |end, now| end.call(line, now));
            net.run_for(Duration::from_millis(230));
        }
        let (options, far) = (
            Options {
                seed: 77,
                ..options
            },
            |sides| rig.config.far_end(sides).unwrap(),
        );
        match case {
            0 => net.restart(
                v5,
                Equipment::v5(&far(Sides::V5), &options, net.now()).unwrap(),
            ),
            1 => net.restart(ip, Equipment::h248(&far(Sides::H248), &options, net.now())),
            2 => net.restart(rig.gateway, G::start(&rig.config, 78, net.now())),
            3 | 4 => net.silence(rig.ends[case - 3], true),
            _ => net.cut(v5, 0, true),
        }
        net.run_for(MINUTE);
        rig.ends.into_iter().for_each(|end| net.silence(end, false));
        net.cut(v5, 0, false);
        net.run_for(2 * MINUTE);
        rig.assert_every_line_works();
    }
}

fn the_equipment_says_what_is_missing_when_the_other_side_is_absent<G: Gateway>() {
    let mut rig = Rig::<G>::new(Network::new(1), Site::new(G::ROLE), &calls(2, None));
    rig.net.silence(rig.ends[1], true);
    let failures = finish(&mut rig.net, rig.ends, 2);
    assert!(
        failures[0].contains("0 calls of 2") && failures[1].contains("127.0.0.1:29"),
        "{failures:#?}"
    );
}

macro_rules! in_both_roles {
    ($($test:ident,)+) => {
        mod mgc {
            $(#[test] fn $test() { super::$test::<super::Mgc>() })+
        }
    };
}

in_both_roles! {
    a_thousand_calls_leave_nothing_behind,
    each_version_and_family_carries_speech_both_ways,
    each_transport_encoding_and_version_of_h248_carries_calls,
    lost_doubled_and_late_packets_change_nothing,
    cutting_the_primary_link_keeps_the_calls_on_the_others,
    every_line_works_after_a_party_restarts_or_falls_silent_in_mid_call,
    the_equipment_says_what_is_missing_when_the_other_side_is_absent,
}

#[test]
fn calls_pass_through_role_mg() {
    each_transport_encoding_and_version_of_h248_carries_calls::<Mg>();
    each_version_and_family_carries_speech_both_ways::<Mg>();
}
