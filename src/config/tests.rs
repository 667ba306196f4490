use std::time::Duration;

use super::*;
use crate::v5::wire::Port;

const MG: &str = "\
role: mg
mapping: h248.34
h248:
  listen: 127.0.0.1:2944
  controllers: [127.0.0.1:2954, 127.0.0.1:2964]
media: {address: 127.0.0.1, ports: 20000-20999}
admin: {listen: 127.0.0.1:8248}
interfaces:
  - name: cabinet1
    version: v5.2
    id: 1
    variant: 0
    links:
      - id: 0
        cesopsn: {listen: 127.0.0.1:50000, peer: 127.0.0.1:50001}
    lines:
      - ports: 0-29
        terminations: aln/1/{port}
";
const CONTROLLERS: &str = "controllers: [127.0.0.1:2954, 127.0.0.1:2964]";
const LINES: &str = "    lines:\n";
const NAMES: &str = "aln/1/{port}\n";

fn source(edits: &[(&str, &str)]) -> Source {
    let text = edits.iter().fold(MG.to_owned(), |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replacen(from, to, 1)
    });
    Source::new("etc/gw.yaml", text.as_bytes()).unwrap()
}

fn config(edits: &[(&str, &str)]) -> Config {
    Config::parse(source(edits)).unwrap_or_else(|error| panic!("{error}"))
}

fn port(number: u16) -> Port {
    Port::new(number).unwrap()
}

fn route(endpoint: usize, transport: Transport, address: &str) -> Route {
    Route { endpoint, transport, address: address.parse().unwrap() }
}

fn channel(link: usize, timeslot: u8) -> Channel {
    Channel { link, timeslot }
}

#[test]
fn the_smallest_file_gets_the_defaults() {
    let config = config(&[]);
    assert_eq!(config.peer_at(route(0, Transport::Udp, "127.0.0.1:2964")), Some(1));
    assert_eq!(config.peer_at(route(0, Transport::Udp, "127.0.0.1:2965")), None);
    assert_eq!(config.channels().collect::<Vec<_>>(), [channel(0, 16)]);
    let link = &config.links[0];
    assert_eq!((link.bearers.len(), link.identify), (30, false));
    let Access::Pseudowire { settings, .. } = &link.access else { panic!() };
    assert_eq!((settings.format.width(), settings.frames_per_packet, settings.rtp), (31, 8, None));
    assert_eq!(config.lines.by_port(0, port(17)), Some(17));
    assert_eq!(config.lines.by_termination(0, &"ALN/1/17".into()), Some(17));
    assert_eq!(config.lines.by_port(0, port(30)), None);
    assert_eq!(config.mapping.unwrap().path, Path::new("etc/h248.34"));
}

#[test]
fn gateways_have_their_own_settings_and_names() {
    let config = config(&[
        ("role: mg", "Role: MGC\nmgc: {keep_alive: 1.5 s}"),
        (
            CONTROLLERS,
            "version: 2\n  transactions: {give_up: 5s, backoff: {factor: 3}}\n  gateways:\n  - {name: a, address: 127.0.0.2}\n  - {Name: b, address: 127.0.0.3:9, transport: TCP, encoding: ber, version: 1, empty_signals: SG, mapping: analog-line}",
        ),
        (
            NAMES,
            "aln/1/{port}\n        gateway: A\n      - {ports: [100-101, 200], terminations: 'aln/1/{index+1:02}', gateway: b}\n      - {port: 7000, termination: aln/1/0, gateway: b}\n",
        ),
    ]);
    assert_eq!(config.mgc.keep_alive, Duration::from_millis(1500));
    let timers = &config.transactions;
    assert_eq!((timers.give_up.as_secs(), timers.backoff.factor, timers.backoff.longest.as_secs()), (5, 3, 4));
    assert_eq!([0, 1].map(|peer| config.peers[peer].route.transport), [Transport::Udp, Transport::Tcp]);
    let [a, b] = &config.peers[..] else { panic!() };
    assert_eq!((a.route, a.version), (route(0, Transport::Udp, "127.0.0.2:2944"), 2));
    assert_eq!((b.encoding, b.version, b.empty_signals), (Encoding::Ber, 1, Some(EmptySignals::Bare)));
    assert_eq!(*b.mapping.as_ref().unwrap().name, "analog-line");
    assert_eq!(config.peer_at(route(0, Transport::Tcp, "127.0.0.3:40000")), Some(1));
    let port_of = |gateway, name: &str| config.lines[config.lines.by_termination(gateway, &name.into()).unwrap()].port;
    assert_eq!([port_of(0, "aln/1/0"), port_of(1, "aln/1/0"), port_of(1, "aln/1/03")], [0, 7000, 200].map(port));
}

#[test]
fn protection_groups_take_their_timeslots_from_speech() {
    let config = config(&[(
        LINES,
        "      - {id: 7, e1d: {line: 1}}\n      - {id: 9, dahdi: {first_channel: 32}}\n    c_channels: [{id: 4}, {id: 5, link: 9, pstn: true}]\n    standby: [{link: 7, timeslot: 15}]\n    lines:\n",
    )]);
    let interface = &config.interfaces[0];
    assert_eq!(interface.c_channels[interface.pstn_c_channel], interface::CChannel { id: 5, channel: channel(2, 16) });
    assert_eq!((interface.secondary, &interface.standby[..]), (Some(channel(1, 16)), &[channel(1, 15)][..]));
    let links: Vec<_> = config.links.iter().map(|link| (link.bearers.len(), link.identify)).collect();
    assert_eq!(links, [(30, false), (29, true), (30, false)]);
}

#[test]
fn v51_lines_have_fixed_timeslots() {
    let config =
        config(&[("v5.2", "V5.1"), ("0-29", "0-28"), (NAMES, "aln/1/{port}\n      - {port: 50, timeslot: 2}\n")]);
    let timeslots = [0, 1, 13, 14, 28, 29].map(|line| config.lines[line].timeslot.unwrap());
    assert_eq!(timeslots, [1, 3, 15, 17, 31, 2]);
}

#[test]
fn the_far_end_mirrors_virtual_gateways() {
    let near = config(&[
        (
            CONTROLLERS,
            "controllers: [127.0.0.1:2954]\n  virtual_gateways: [{name: b, listen: 0.0.0.0:2946, controllers: [127.0.0.1:2964, 127.0.0.1:2954]}]",
        ),
        (LINES, "    gateway: b\n    lines:\n"),
    ]);
    assert_eq!((near.lines[0].gateway, near.endpoints[1].mid.to_string()), (1, "[127.0.0.1]:2946".into()));
    let far = near.far_end(Sides::Both).unwrap();
    let listening: Vec<_> = far.endpoints.iter().map(|endpoint| endpoint.listen.port()).collect();
    assert_eq!((far.role, listening, far.media.ports.value.clone()), (Role::Mgc, vec![2954, 2964], 21000..=21999));
    assert_eq!(far.peer_at(route(0, Transport::Udp, "127.0.0.1:2946")), Some(2));
    let Access::Pseudowire { listen, peer, .. } = &far.links[0].access else { panic!() };
    assert_eq!((listen.port(), peer.port()), (50001, 50000));
}

#[test]
fn the_offline_tools_need_only_names() {
    let text = b"interfaces: [{lines: [{ports: 5-6, terminations: 'A{port-4}', gateway: x}]}]";
    let names = Names::parse(Source::new("f", text).unwrap()).unwrap();
    assert_eq!(names.lines[names.lines.by_port(0, port(6)).unwrap()].termination.as_str(), "A2");
    assert_eq!(Names::parse(source(&[])).unwrap().lines.len(), 30);
}

#[test]
fn each_fault_is_refused_with_its_place_and_cause() {
    let second = "aln/1/{port}\n  - {name: Cabinet1, id: 2, links: [e1d: {}], lines: [ports: 0]}\n";
    let cases: &[(&[(&str, &str)], &str)] = &[
        (&[("role: mg\n", "")], "1:1: the key `role` is missing"),
        (&[("variant", "varient")], "12:5: unknown key `varient`; did you mean `variant`?"),
        (&[("variant: 0", "variant: 128")], "12:14: `128` is not a whole number from 0 to 127"),
        (&[("role: mg", "role: mgc")], "5:17: `controllers` and `virtual_gateways` are for"),
        (&[("role: mg", "role: mg\nmg: {registration_delay: 3}")], "2:26: `3` is not a time"),
        (&[(":2964", ":2954")], "5:33: the address 127.0.0.1:2954 is already used on line 5"),
        (&[("127.0.0.1:2964", "softswitch")], "5:33: `softswitch` is not an IP address"),
        (&[("127.0.0.1:2964", "'[::1]:2944'")], "5:33: [::1]:2944 cannot be reached"),
        (&[("127.0.0.1:2964", "{adress: x}")], "5:34: unknown key `adress`"),
        (&[("20000-20999", "20001-20002")], "6:36: must be one range"),
        (&[("127.0.0.1:8248", "0.0.0.0:8248")], "7:17: an address other than loopback"),
        (&[(":50000", ":2944")], "15:27: port 2944 is already used on line 4"),
        (&[(":50000", ":20500")], "15:27: port 20500 lies within `media.ports` on line 6"),
        (&[(":50001}", ":50001, packet_time: 8ms}")], "15:18: `packet_time` must be"),
        (&[(LINES, "        identify: true\n    lines:\n")], "16:19: link identification needs Sa7"),
        (&[(LINES, "        timeslots: 1-15\n    lines:\n")], "14:9: timeslot 16 of link 0 is needed"),
        (&[(LINES, "      - {id: 0, e1d: {}}\n    lines:\n")], "16:9: link id 0 is already used on line 14"),
        (&[(LINES, "      - {id: 1}\n    lines:\n")], "16:9: a link needs exactly one of"),
        (&[(LINES, "    c_channels: [link: 3]\n    lines:\n")], "16:18: this interface has no link with id 3"),
        (&[("0-29", "29-0")], "17:16: the range `29-0` runs backwards"),
        (&[("0-29", "0-32768")], "17:16: `0-32768` is not a number or range within 0-32767"),
        (&[("0-29", "0-9, 9")], "17:16: 9 is listed twice"),
        (&[("0-29", "0-30"), ("v5.2", "v5.1")], "17:16: V5.1 gives each line a timeslot"),
        (&[("{port}", "x")], "18:23: every port would be `aln/1/x`"),
        (&[("{port}", "{prot}")], "18:23: unknown field `{prot}`"),
        (&[("{port}", "*{port}")], "18:23: `aln/1/*0` cannot name a line"),
        (&[(NAMES, "aln/1/{port}\n      - ports: 29-40\n")], "19:16: port 29 is already used on line 17"),
        (
            &[(NAMES, "aln/1/{port}\n      - {port: 40, termination: ALN/1/3}\n")],
            "19:33: the termination `ALN/1/3` is already used on line 18",
        ),
        (
            &[(NAMES, "aln/1/{port}\n        gateway: mian\n")],
            "19:18: `h248` has no gateway named `mian`; did you mean `main`?",
        ),
        (&[(NAMES, second)], "19:5: the interface name `cabinet1` is already used on line 9"),
        (&[(LINES, "    c_channels: [timeslot: 1]\n    lines:\n")], "16:18: a C-channel is in timeslot 15, 16 or 31"),
    ];
    let wrong: Vec<_> = cases
        .iter()
        .map(|(edits, expected)| (Config::parse(source(edits)).unwrap_err().to_string(), expected))
        .filter(|(shown, expected)| !shown.starts_with(&format!("etc/gw.yaml:{expected}")))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_examples_in_the_manual_load() {
    let blocks = include_str!("../../docs/configuration.md").split("```");
    let files = blocks.filter_map(|block| block.strip_prefix("yaml\n")).filter(|text| text.starts_with("role:"));
    let configs: Vec<_> =
        files.map(|text| Config::parse(Source::new("manual", text.as_bytes()).unwrap()).unwrap()).collect();
    assert_eq!(configs[1].lines[241].termination.as_str(), "A0001");
}

#[test]
fn the_default_rtp_range_gives_way_to_other_ports() {
    let config = config(&[(", ports: 20000-20999", ""), (":50000", ":21001"), (":50001", ":29000")]);
    assert_eq!(*config.media.ports, 21002..=28999);
}
