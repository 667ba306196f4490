//! Orders and reloads in both roles, between simulated equipment in virtual time.

use std::time::Duration;

use serde_json::Value;
use v5gw::config::{Config, Sides};
use v5gw::gateway::manage::Condition::{self, Blocked, Busy, Idle};
use v5gw::gateway::manage::Order;
use v5gw::gateway::mg::Mg;
use v5gw::gateway::mgc::Mgc;
use v5gw::sim::network::{Handle, Network};
use v5gw::sim::{Equipment, Options};
use v5gw::v5::wire::LinkId;
use v5gw::v5::{Refusal, When};

use crate::sim::rig::{Gateway, Site, assert_holds_nothing};

/// Longer than it takes to set a call up, and shorter than a call.
const WHILE: Duration = Duration::from_secs(15);
const CALL: Duration = Duration::from_secs(120);

struct Rig<G> {
    net: Network,
    config: Config,
    gateway: Handle<G>,
    /// On E1, and on IP. They have six lines.
    ends: [Handle<Equipment>; 2],
}

impl<G: Gateway> Rig<G> {
    fn site(lines: u16) -> Config {
        Site { links: 2, lines, ..Site::new(G::ROLE) }.config()
    }

    fn new(lines: u16) -> Self {
        let (mut net, config) = (Network::new(1), Self::site(lines));
        let options = Options { calls: 0, audio: false, hold: CALL, patience: CALL, ..Options::default() };
        let [v5, ip] = [Sides::V5, Sides::H248].map(|sides| Self::site(6).far_end(sides).unwrap());
        let v5 = net.add("v5", &v5, Equipment::v5(&v5, &options, net.now()).unwrap());
        let gateway = net.add("gateway", &config, G::start(&config, 7, net.now()));
        let ip = net.add("ip", &ip, Equipment::h248(&ip, &options, net.now()));
        net.run_for(2 * WHILE);
        Self { net, config, gateway, ends: [v5, ip] }
    }

    fn order(&mut self, order: Order) -> Result<(), Refusal> {
        let outcome = self.net.with(self.gateway, |gateway, now| gateway.managed().unwrap().order(&order, now));
        self.net.run_for(WHILE);
        outcome
    }

    fn reload(&mut self, lines: u16) {
        let reload = self.config.reload(Self::site(lines)).unwrap();
        self.net.with(self.gateway, |gateway, now| gateway.managed().unwrap().reload(&reload, now)).unwrap();
        self.config = (*reload.config).clone();
        self.net.run_for(WHILE);
    }

    fn call(&mut self, lines: &[usize]) {
        lines.iter().for_each(|&line| self.net.with(self.ends[0], |end, now| end.call(line, now)));
        self.net.run_for(WHILE);
    }

    #[track_caller]
    fn assert_states(&mut self, expected: &[Condition]) {
        let states = self.net.with(self.gateway, |gateway, now| {
            Vec::from_iter((0..expected.len()).map(|line| gateway.managed().unwrap().line(line, now).state))
        });
        assert_eq!(states, expected, "{}", self.net.ladder());
    }

    /// Lets the calls end, even those whose subscriber has been cut off, and gives the lines whose call both ends found to be right.
    fn passed(&mut self) -> Vec<usize> {
        self.net.run_for(5 * CALL);
        let [mut one, other] = self.ends.map(|end| {
            let reports = self.net.with(end, |end, _| Vec::from_iter(std::iter::from_fn(|| end.poll_report())));
            Vec::from_iter(reports.iter().filter(|report| report.failure.is_none()).map(|report| report.line))
        });
        one.retain(|line| other.contains(line));
        one.sort_unstable();
        assert_holds_nothing(&self.net, self.gateway);
        one
    }

    fn interface(&self) -> Value {
        self.net.node(self.gateway).status(self.net.now()).details["interfaces"][0].clone()
    }
}

fn lines(lines: &[usize], block: Option<When>) -> Order {
    Order::Lines { lines: lines.into(), block }
}

fn a_block_waits_for_the_call_or_cuts_it<G: Gateway>() {
    let mut rig = Rig::<G>::new(6);
    rig.call(&[0, 1]);
    rig.order(lines(&[0, 2], Some(When::Idle))).unwrap();
    rig.order(lines(&[1], Some(When::Now))).unwrap();
    rig.assert_states(&[Busy, Blocked, Blocked, Idle]);
    rig.net.run_for(CALL - 4 * WHILE);
    rig.assert_states(&[Busy]);
    assert!(!rig.passed().contains(&1));
    rig.assert_states(&[Blocked, Blocked, Blocked, Idle]);
    assert_eq!(rig.interface()["ports_in_service"], 3);
    rig.order(Order::Restart { interface: 0 }).unwrap();
    rig.assert_states(&[Blocked, Blocked, Blocked, Idle]);
    rig.order(lines(&[0, 1, 2], None)).unwrap();
    rig.call(&[0, 1, 2]);
    assert_eq!(rig.passed(), [0, 1, 2], "{}", rig.net.ladder());
}

fn a_drain_lets_calls_end_and_leaves_other_blocks_alone<G: Gateway>() {
    let mut rig = Rig::<G>::new(6);
    rig.order(lines(&[2], Some(When::Now))).unwrap();
    rig.call(&[0]);
    rig.order(Order::Drain { interface: 0, is_on: true }).unwrap();
    rig.assert_states(&[Busy, Blocked, Blocked]);
    assert_eq!(rig.passed(), [0]);
    assert_eq!(rig.interface()["ports_in_service"], 0);
    rig.order(Order::Drain { interface: 0, is_on: false }).unwrap();
    rig.assert_states(&[Idle, Idle, Blocked]);
    rig.call(&[0, 1]);
    assert_eq!(rig.passed(), [0, 1]);
}

fn calls_outlast_a_switch_over_and_a_link_that_is_blocked_when_idle<G: Gateway>() {
    let mut rig = Rig::<G>::new(6);
    let link = |id, block| Order::Link { interface: 0, link: LinkId(id), block };
    rig.call(&[0, 1]);
    rig.order(Order::SwitchOver { interface: 0, channel: None }).unwrap();
    assert_eq!(rig.interface()["c_channels"][0]["link"], 1);
    rig.order(link(1, Some(When::Idle))).unwrap();
    assert_eq!(rig.passed(), [0, 1]);
    let interface = rig.interface();
    assert_eq!(interface["links"][1]["problem"], "blocked by the operator");
    assert_eq!(interface["c_channels"][0]["link"], 0);
    assert_eq!(rig.order(link(0, Some(When::Now))), Err(Refusal::NoStandby));
    rig.order(link(1, None)).unwrap();
    assert_eq!(rig.interface()["links"][1]["in_service"], true);
}

fn a_restart_cuts_calls_and_leaves_nothing_behind<G: Gateway>() {
    let mut rig = Rig::<G>::new(6);
    rig.call(&[0, 1]);
    rig.order(Order::Restart { interface: 0 }).unwrap();
    assert!(rig.passed().is_empty());
    rig.call(&[0, 1]);
    assert_eq!(rig.passed(), [0, 1], "{}", rig.net.ladder());
}

fn a_reload_adds_and_removes_lines_beside_calls<G: Gateway>() {
    let mut rig = Rig::<G>::new(3);
    rig.call(&[0]);
    rig.reload(6);
    rig.call(&[4, 5]);
    rig.assert_states(&[Busy, Idle, Idle, Idle, Busy, Busy]);
    rig.reload(5);
    assert_eq!(rig.interface()["ports"], 5);
    assert_eq!(rig.passed(), [0, 4], "{}", rig.net.ladder());
    rig.reload(6);
    rig.call(&[5]);
    assert_eq!(rig.passed(), [5], "{}", rig.net.ladder());
}

macro_rules! in_both_roles {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn mg() {
                super::$test::<super::Mg>();
            }

            #[test]
            fn mgc() {
                super::$test::<super::Mgc>();
            }
        }
    )+};
}

in_both_roles!(
    a_block_waits_for_the_call_or_cuts_it,
    a_drain_lets_calls_end_and_leaves_other_blocks_alone,
    calls_outlast_a_switch_over_and_a_link_that_is_blocked_when_idle,
    a_restart_cuts_calls_and_leaves_nothing_behind,
    a_reload_adds_and_removes_lines_beside_calls,
);
