//! The gateway between a cabinet and its controllers, in virtual time.

use std::time::{Duration, UNIX_EPOCH};

use v5gw::config::{Config, Sides};
use v5gw::gateway::mg::Mg;
use v5gw::sim::network::{Handle, Network};
use v5gw::yaml::Source;

use super::cabinet::Cabinet;
use super::controller::Controllers;

pub const CONFIG: &str = "
role: mg
h248: {listen: 127.0.0.1:2944, controllers: [127.0.0.1:2954, 127.0.0.1:2964]}
media: {address: 127.0.0.1, ports: 20000-20019}
mg: {registration_delay: 0s, keep_alive: 0s}
interfaces:
  - name: cabinet
    version: v5.2
    id: 7
    links: [{id: 0, cesopsn: {listen: 127.0.0.1:50000, peer: 127.0.0.1:50001}}]
    lines: [{ports: 0-3, terminations: 'aln/1/{port}'}]
";

/// Long enough for a few V5 messages to go there and back.
const MOMENT: Duration = Duration::from_millis(40);

pub struct Rig {
    pub net: Network,
    pub gateway: Handle<Mg>,
    pub cabinet: Handle<Cabinet>,
    pub controllers: Handle<Controllers>,
    /// The controller that speaks.
    pub speaker: usize,
    last_id: u32,
}

impl Rig {
    /// No time has passed yet.
    pub fn new(mut net: Network, file: &str) -> Self {
        let config =
            Config::parse(Source::new("test.yaml", file.as_bytes()).unwrap()).unwrap_or_else(|error| panic!("{error}"));
        let [v5, ip] = [Sides::V5, Sides::H248].map(|sides| config.far_end(sides).unwrap());
        let (now, wall) = (net.now(), UNIX_EPOCH + Duration::from_secs(1_700_000_000));
        let cabinet = net.add("cabinet", &v5, Cabinet::new(&v5, now));
        let gateway = net.add("gateway", &config, Mg::new(&config, 1, now, wall).unwrap());
        let controllers = net.add("controllers", &ip, Controllers::new(&ip));
        Self { net, gateway, cabinet, controllers, speaker: 0, last_id: 0 }
    }

    /// Lets both sides come into service, and leaves nothing on record.
    pub fn warm_up(&mut self) {
        self.net.run_for(Duration::from_secs(3));
        self.forget();
    }

    pub fn forget(&mut self) {
        self.controllers(|controllers| controllers.requests.clear());
        self.net.with(self.cabinet, |cabinet, _| cabinet.heard.clear());
    }

    pub fn controllers<T>(&mut self, work: impl FnOnce(&mut Controllers) -> T) -> T {
        self.net.with(self.controllers, |controllers, _| work(controllers))
    }

    pub fn settle(&mut self) {
        self.net.run_for(MOMENT);
    }

    /// Sends a transaction, and does not wait.
    pub fn post(&mut self, actions: &str) {
        self.last_id += 1;
        let (speaker, request) = (self.speaker, format!("T={}{{{actions}}}", self.last_id));
        self.controllers(|controllers| controllers.send(speaker, &request));
    }

    /// Waits for a reply, and returns all that have come.
    pub fn replies(&mut self) -> String {
        let controllers = self.controllers;
        self.net.run_until(Duration::from_secs(20), |net| !net.node(controllers).replies.is_empty());
        self.settle();
        self.controllers(|controllers| std::mem::take(&mut controllers.replies).join(" "))
    }
}
