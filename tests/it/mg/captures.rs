//! Every request of the controllers in the sample captures. `scripts/softswitches.txt` has their kinds.

use v5gw::capture::{Content, Reader};
use v5gw::h248::{Side, Transaction};
use v5gw::sim::network::Network;

use super::rig::{CONFIG, Rig};
use crate::support::{erlang, shared_data};

const LINES: &str = "{ports: 0-31, terminations: 'DS/1/{port}'}, {ports: 32-63, terminations: 'DS/4/{index}'}, \
                     {ports: 64-95, terminations: 'tdm/1/8/{index}'}, {ports: 96,";

#[test]
fn each_request_of_real_controllers_is_answered() {
    let Some(folder) = shared_data("h248-captures") else {
        return;
    };
    // Their contexts are not ours, nor are some of their terminations and packages.
    let fitting = ["ER=411", "ER=430", "ER=431", "ER=435", "ER=440"];
    let mut asked = 0;
    for name in ["italtel-fax.pcap", "alcatel-lucent-v2.pcap", "over-sctp.pcap"] {
        let mut rig = Rig::new(Network::new(1), &CONFIG.replace("{ports: 0-3,", LINES));
        rig.warm_up();
        for record in Reader::open(&[folder.join(name)]).unwrap() {
            let Content::H248(packet) = record.content else {
                continue;
            };
            let (Some(Side::Mgc), Ok(message)) = (packet.from, &packet.message) else {
                continue;
            };
            let Some(Transaction::Request(request)) = message.transactions().first() else {
                continue;
            };
            rig.controllers(|controllers| controllers.send_message(0, packet.octets.clone()));
            let reply = rig.replies();
            let is_fitting = !reply.contains("ER=") || fitting.iter().any(|error| reply.contains(error));
            assert!(reply.starts_with(&format!("v{} P={}{{", message.version, request.id)) && is_fitting, "{reply}");
            asked += 1;
        }
        erlang::assert_accepts_text(&rig.net.node(rig.controllers).messages);
    }
    assert!(asked > 60, "{asked}");
}
