//! The real binary, between the simulated cabinet and a controller on Erlang's megaco stack.

use crate::support::{live, ports};

/// A call each way. The cabinet checks every signal that it gets, and the controller every event.
fn calls(family: &str, transport: &str, encoding: &str) {
    let [ours, theirs, admin, near, far] = [(); 5].map(|()| ports::free());
    let rtp = ports::free_range(16);
    let config = format!(
        "role: mg
h248: {{listen: 127.0.0.1:{ours}, controllers: [127.0.0.1:{theirs}], transport: {transport}, encoding: {encoding}}}
mg: {{registration_delay: 200ms}}
media: {{address: 127.0.0.1, ports: {rtp}-{}}}
admin: {{listen: 127.0.0.1:{admin}}}
interfaces:
  - name: cabinet
    id: 1
    links: [{{id: 0, fail_after: 10s, cesopsn: {{listen: 127.0.0.1:{near}, peer: 127.0.0.1:{far}}}}}]
    lines: [{{ports: 0-1}}]
",
        rtp + 7
    );
    let printed =
        live::two_calls(&config, "megaco_controller.escript", &[family, transport, encoding, &theirs.to_string()]);
    assert!(printed.contains("no context is left"));
}

#[test]
fn calls_pass_over_udp() {
    calls("stimal", "udp", "text");
}

#[test]
fn calls_pass_over_tcp_without_stimal() {
    calls("analog-line", "tcp", "pretty");
}

#[test]
fn calls_pass_in_ber() {
    calls("stimal", "tcp", "ber");
}
