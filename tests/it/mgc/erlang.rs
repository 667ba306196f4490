//! The real binary, between the simulated exchange and an access gateway on Erlang's megaco stack.

use crate::support::{live, ports};

/// A call each way. `caller` and `called` are the signals that the two lines must get.
fn calls(family: &str, caller: &[&str], called: &[&str]) {
    let [ours, theirs, admin, near, far] = [(); 5].map(|()| ports::free());
    let rtp = ports::free_range(8);
    let config = format!(
        "role: mgc
h248: {{listen: 127.0.0.1:{ours}, gateways: [127.0.0.1:{theirs}]}}
mgc: {{adopt_after: 5min}}
media: {{address: 127.0.0.1, ports: {rtp}-{}}}
admin: {{listen: 127.0.0.1:{admin}}}
interfaces:
  - name: exchange
    id: 1
    links: [{{id: 0, cesopsn: {{listen: 127.0.0.1:{near}, peer: 127.0.0.1:{far}}}}}]
    lines: [{{ports: 0-1}}]
",
        rtp + 7
    );
    let msan =
        live::two_calls(&config, "megaco_access_gateway.escript", &[family, &theirs.to_string(), &ours.to_string()]);
    assert!(msan.contains("contexts left: 0"));
    for (line, expected) in [("caller ", caller), ("called ", called)] {
        // The gateway may have ended before the last release.
        let signals =
            msan.lines().filter_map(|signal| signal.strip_prefix(line)).filter(|signal| *signal != "stimal/cfin");
        let mut signals = Vec::from_iter(signals);
        // An exchange that frees the timeslot before the path has its polarity applied afresh.
        signals.pop_if(|last| *last == caller[0]);
        assert_eq!(signals, expected);
    }
}

#[test]
fn calls_pass_with_stimal() {
    calls("stimal", &["reversepolarity", "meterpulse", "meterpulse", "meterpulse"], &["alert/ri", "pulsednobattery"]);
}

#[test]
fn calls_pass_with_analog_line() {
    calls("analog-line", &["xal/las", "amet/mpb", "amet/mpb", "amet/mpb"], &["alert/ri", "xal/nd"]);
}
