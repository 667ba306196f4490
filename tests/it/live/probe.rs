//! `check gateway`, in virtual time.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use v5gw::check::gateway::{Options, Probe};
use v5gw::config::{Config, Party, Role, Sides};
use v5gw::gateway::node::{Channel, Input, Node, Output, Status};
use v5gw::h248::{Transaction, text};
use v5gw::mapping::Mapping;
use v5gw::sim::line::{OFF_HOOK, Seen};
use v5gw::sim::network::{Handle, Network};
use v5gw::sim::{self, Act, Equipment};
use v5gw::v5::wire::pstn::Element;

use super::{add_gateway, rules};
use crate::sim::rig::{MINUTE, Site};

const LINE: usize = 3;

fn add_probe(net: &mut Network, config: &Config, mapping: &str) -> Handle<Probe> {
    let config = config.for_party(Party::Mgc).unwrap();
    let options = Options {
        line: LINE,
        mappings: vec![Mapping::load(mapping).unwrap()],
        hold: Duration::from_millis(250),
        patience: Duration::from_secs(20),
        seed: 7,
        since_1970: Duration::ZERO,
    };
    net.add("check", &config, Probe::new(&config, options, net.now()))
}

fn finish(net: &mut Network, probe: Handle<Probe>) {
    assert!(net.run_until(5 * MINUTE, |net| net.node(probe).finished()), "{}", net.ladder());
    net.run_for(MINUTE);
}

/// Our gateway, with a cabinet that notes what it sees.
fn with_cabinet(mapping: &str) -> (Network, Handle<Equipment>, Handle<Probe>) {
    let (mut net, config) = (Network::new(1), Site::new(Role::Mg).config());
    add_gateway(&mut net, &config);
    let far = config.far_end(Sides::V5).unwrap();
    let cabinet =
        net.add("cabinet", &far, Equipment::v5(&far, &sim::Options::default(), net.now()).unwrap().scripted());
    let probe = add_probe(&mut net, &config, mapping);
    (net, cabinet, probe)
}

#[test]
fn our_gateway_supports_both_mappings_and_is_left_idle() {
    // Tables 1 and 2 have 29 and 21 signals; the rest are ringing, a digit, a sequence and amet/em.
    for (mapping, least) in [("h248.34", 50), ("analog-line", 5)] {
        let (mut net, cabinet, probe) = with_cabinet(mapping);
        finish(&mut net, probe);
        let (findings, support) = (&net.node(probe).findings, &net.node(probe).support);
        assert!(findings.is_empty() && support.untried == 0 && support.supported > least, "{findings:#?}\n{support}");
        let seen = net.with(cabinet, |cabinet, _| cabinet.take_seen(LINE));
        let signals = std::collections::HashSet::<&Element>::from_iter(
            seen.iter().filter_map(|seen| if let Seen::Signal(signal) = seen { Some(signal) } else { None }),
        );
        assert!(
            signals.len() >= least && signals.iter().any(|signal| matches!(signal, Element::CadencedRinging(_))),
            "{signals:?}"
        );
        assert_eq!(Vec::from_iter(net.node(cabinet).leftovers()), [], "{}", net.ladder());
        assert_eq!(net.with(cabinet, |cabinet, _| cabinet.take_signals(LINE + 1)), []);
    }
}

#[test]
fn a_subscriber_who_goes_off_hook_ends_the_check() {
    let (mut net, cabinet, probe) = with_cabinet("h248.34");
    assert!(net.run_until(MINUTE, |net| net.node(probe).support.supported > 70));
    net.with(cabinet, |cabinet, now| cabinet.perform(LINE, Act::Signal(OFF_HOOK), now));
    finish(&mut net, probe);
    assert_eq!(rules(&net.node(probe).findings), ["line-in-use"], "{}", net.ladder());
    assert!(net.node(probe).support.untried > 30);
}

#[test]
fn a_line_out_of_service_is_waited_for_and_named() {
    let (mut net, config) = (Network::new(1), Site::new(Role::Mg).config());
    add_gateway(&mut net, &config);
    let probe = add_probe(&mut net, &config, "h248.34");
    finish(&mut net, probe);
    let findings = &net.node(probe).findings;
    assert!(
        rules(findings) == ["gateway-unreachable"] && findings[0].message.contains("out of service"),
        "{findings:?}"
    );
}

/// Answers a request with the text of the first rule that it holds, or else accepts it. An empty
/// answer is silence, and one that starts with `T=` follows an acceptance.
struct Scripted {
    rules: Vec<(&'static str, &'static str)>,
    requests: Vec<String>,
    outputs: VecDeque<Output>,
}

impl Node for Scripted {
    fn handle(&mut self, input: Input<'_>, _: Instant) {
        let Input::H248 { route, message } = input else {
            return;
        };
        let message = text::decode(message).unwrap();
        let [Transaction::Request(request)] = message.transactions() else {
            return;
        };
        let (id, command) = (request.id, request.actions[0].commands[0].to_string());
        let accepted = format!("P={id}{{C=-{{MF=aln/1/3}}}}");
        let body = match self.rules.iter().find(|(part, _)| command.contains(part)).map(|(_, answer)| *answer) {
            None => Some(accepted),
            Some("") => None,
            Some(answer) if answer.starts_with("T=") => Some(accepted + answer),
            Some(answer) => Some(format!("P={id}{{C=-{{AV=aln/1/3{{{answer}}}}}}}")),
        };
        self.requests.push(command);
        self.outputs.extend(
            body.map(|body| Output::H248 { route, message: format!("MEGACO/2 [127.0.0.1]:2944 {body}").into() }),
        );
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    fn poll_frame(&mut self, _: Channel, _: Instant) -> Option<Vec<u8>> {
        None
    }

    fn next_deadline(&self) -> Option<Instant> {
        None
    }

    fn status(&self, _: Instant) -> Status {
        Status::default()
    }

    fn finished(&self) -> bool {
        false
    }
}

/// The rule and row of each finding, and the requests that the gateway got.
fn against(rules: &[(&'static str, &'static str)]) -> (Vec<String>, Vec<String>) {
    let (mut net, config) = (Network::new(1), Site::new(Role::Mgc).config());
    let rules = [rules, &[("nosuchpkg", "ER=440{}")]].concat();
    let gateway = net.add(
        "gateway",
        &config.for_party(Party::Mg).unwrap(),
        Scripted { rules, requests: Vec::new(), outputs: VecDeque::new() },
    );
    let probe = add_probe(&mut net, &config, "h248.34");
    finish(&mut net, probe);
    let findings = net
        .node(probe)
        .findings
        .iter()
        .map(|finding| format!("{} {}", finding.rule, finding.row.as_deref().unwrap_or("")).trim().into());
    (findings.collect(), net.node(gateway).requests.clone())
}

#[test]
fn each_refusal_is_laid_on_its_row() {
    let late = "T=9{C=-{N=aln/1/3{OE=1{g/cause{Generalcause=UR}}}}}";
    assert_eq!(against(&[]).0, [""; 0]);
    assert_eq!(against(&[("{sig=50HzPulse", "ER=513{}")]).0, ["signal-unsupported pulsed.50-hz-pulse"]);
    assert_eq!(against(&[("detectsig=earthLoopPulse", "ER=512{}")]).0, ["event-unsupported pulsed.earth-loop"]);
    assert_eq!(against(&[("{sig=reducedBattery", late)]).0, ["signal-unsupported steady.reduced-battery"]);
    assert_eq!(against(&[("alert/ri", "ER=440{}")]).0, ["vital-unsupported elements.cadenced-ringing"]);
}

#[test]
fn the_line_is_put_back_whatever_happens() {
    let armed = ("AV=aln/1/3", "E=42{al/of}");
    let restart = "T=9{C=-{SC=ROOT{SV{MT=RS,RE=\"901\"}}}}";
    for (trouble, expected) in [
        (("never", ""), &[][..]),
        (("{sig=noBattery}", ""), &["no-reply"]),
        (("{sig=noBattery}", restart), &["check-interrupted"]),
    ] {
        let (findings, requests) = against(&[armed, trouble]);
        assert_eq!(findings, expected);
        assert_eq!(
            requests[requests.len() - 3..],
            ["MF=aln/1/3{SG{stimal/cfin}}", "MF=aln/1/3{SG}", "MF=aln/1/3{E=42{al/of}}"]
        );
    }
    assert_eq!(against(&[armed, ("E=42{al/of}", "ER=500{}")]).0, ["line-not-restored"]);
}

#[test]
fn nothing_is_started_that_would_do_harm() {
    for (answer, rule) in [("ER=435{}", "line-in-use"), ("SG{cg/dt}", "line-in-use"), ("ER=430{}", "line-unknown")] {
        let (findings, requests) = against(&[("AV=aln/1/3", answer)]);
        assert_eq!((findings, requests.len()), (vec![rule.to_string()], 1));
    }
    let (findings, requests) = against(&[(",SG}", "ER=442{}")]);
    assert!(
        findings == ["signals-unstoppable"] && !requests.iter().any(|request| request.contains("SG{")),
        "{findings:?} {requests:?}"
    );
}

#[test]
fn the_configurations_transport_and_version_are_used() {
    for (h248, version) in [("transport: tcp", 3), ("version: 1", 1)] {
        let config = Site { h248, ..Site::new(Role::Mg) }.config();
        let (mut net, far) = (Network::new(1), config.far_end(Sides::V5).unwrap());
        add_gateway(&mut net, &config);
        net.add("cabinet", &far, Equipment::v5(&far, &sim::Options::default(), net.now()).unwrap().scripted());
        let probe = add_probe(&mut net, &config, "analog-line");
        finish(&mut net, probe);
        let (findings, support) = (&net.node(probe).findings, &net.node(probe).support);
        assert_eq!((rules(findings), support.supported, support.version), (vec![], 14, Some(version)), "{h248}");
    }
}
