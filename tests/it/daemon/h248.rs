use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use v5gw::gateway::node::Output;

use super::probe::{PATIENCE, h248_pair, start};

#[test]
fn messages_cross_over_each_transport_and_family() {
    for host in ["127.0.0.1", "[::1]"] {
        for transport in ["udp", "tcp"] {
            let (near, far) = h248_pair(host, transport);
            let (gateway, controller) = (start(&near), start(&far));
            let messages = [b"first".to_vec(), vec![b'x'; 60_000], b"last".to_vec()];
            for message in messages.clone() {
                gateway.output(Output::H248 { route: near.peers[0].route, message });
            }
            controller.wait("requests", |state| state.messages.len() == 3);
            let (routes, received): (Vec<_>, Vec<_>) = controller.state().messages.drain(..).unzip();
            assert!(received == messages && far.peer_at(routes[0]) == Some(0), "{host} {transport}");
            controller.output(Output::H248 { route: routes[0], message: b"reply".to_vec() });
            drop(controller);
            gateway.wait("the reply", |state| !state.messages.is_empty());
            assert_eq!(gateway.state().messages, [(near.peers[0].route, b"reply".to_vec())]);
            assert_eq!(gateway.state().tapped[2..], [(true, b"last".to_vec()), (false, b"reply".to_vec())]);
        }
    }
}

#[test]
fn a_gateway_learns_of_each_failed_and_closed_connection() {
    let (near, far) = h248_pair("127.0.0.1", "tcp");
    let (gateway, route) = (start(&near), near.peers[0].route);
    let send = || gateway.output(Output::H248 { route, message: b"hello".to_vec() });
    send();
    gateway.wait("the refusal", |state| state.connections.len() == 1);
    let controller = start(&far);
    send();
    controller.wait("the message", |state| state.messages.len() == 1);
    gateway.output(Output::Disconnect { route });
    controller.wait("the close", |state| state.connections.len() == 2);
    send();
    controller.wait("the second message", |state| state.messages.len() == 2);
    drop(controller);
    gateway.wait("the close", |state| state.connections.len() == 4);
    assert_eq!(gateway.state().connections, [false, true, true, false].map(|up| (route, up)));
}

#[test]
fn connections_are_bounded_and_one_that_loses_its_framing_is_closed() {
    let (_, mut far) = h248_pair("127.0.0.1", "tcp");
    far.limits.tcp_connections = 2;
    let controller = start(&far);
    let mut streams = Vec::new();
    for count in 1..=3 {
        let mut stream = TcpStream::connect(*far.endpoints[0].listen).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(b"\x03\x00\x00\x06hi").unwrap();
        controller.wait("the message", |state| state.messages.len() == count);
        streams.push(stream);
    }
    streams[1].write_all(b"MEGACO/1").unwrap();
    for stream in &mut streams[..2] {
        assert_eq!(stream.read(&mut [0]).unwrap(), 0);
    }
    streams[2].write_all(b"\x03\x00\x00\x06hi").unwrap();
    controller.wait("the survivor", |state| state.messages.len() == 4);
}

#[test]
fn a_peer_that_has_stopped_writing_still_gets_its_reply() {
    let (_, far) = h248_pair("127.0.0.1", "tcp");
    let controller = start(&far);
    controller.state().echoes = true;
    let (mut stream, mut reply) = (TcpStream::connect(*far.endpoints[0].listen).unwrap(), Vec::new());
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(b"\x03\x00\x00\x06hi").unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    stream.read_to_end(&mut reply).unwrap();
    assert_eq!(reply, b"\x03\x00\x00\x06hi");
}
