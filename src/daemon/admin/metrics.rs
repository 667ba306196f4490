//! `/metrics`: the numbers of the status, for Prometheus. No label is a line's.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, text};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge};
use prometheus_client::registry::Registry;
use serde::Deserialize;
use serde_json::Value;

use crate::daemon::delay::Delays;

/// A name without `v5gw_` or `_total`, the JSON pointer of its value, and its help.
type Metric = (&'static str, MetricType, &'static str, &'static str);

#[rustfmt::skip]
const OF_GATEWAY: &[Metric] = &[
    ("healthy", Gauge, "/healthy", "1 if /healthz answers ok"),
    ("uptime_seconds", Gauge, "/uptime_seconds", "Time since the start"),
    ("contexts", Gauge, "/contexts", "H.248 contexts"),
    ("lines_blocked", Gauge, "/lines/blocked", "Lines that the operator has blocked by name"),
    ("rtp_ports", Gauge, "/rtp_ports/total", "Pairs of RTP and RTCP ports"),
    ("rtp_ports_in_use", Gauge, "/rtp_ports/in_use", "Pairs of RTP and RTCP ports in use"),
    ("trace_running", Gauge, "/trace/running", "1 while a trace is written"),
    ("outgoing_calls", Counter, "/counters/outgoing_calls", "Calls that a subscriber began"),
    ("incoming_calls", Counter, "/counters/incoming_calls", "Calls to a subscriber"),
    ("refused_calls", Counter, "/counters/refused_calls", "Calls turned away for congestion or for want of a resource"),
    ("dropped_calls", Counter, "/counters/dropped_calls", "Calls that a fault ended"),
    ("unmapped", Counter, "/counters/unmapped", "Signals and events that the mapping cannot carry"),
    ("signals_lost", Counter, "/counters/signals_lost", "Line signals that were refused or may not have arrived"),
    ("meter_pulses", Counter, "/counters/meter_pulses", "Meter pulses passed on"),
    ("meter_pulses_lost", Counter, "/counters/meter_pulses_lost", "Meter pulses that were refused or may not have arrived"),
    ("h248_messages_sent", Counter, "/h248/messages_sent", "H.248 messages sent"),
    ("h248_messages_received", Counter, "/h248/messages_received", "H.248 messages received"),
    ("h248_retransmissions", Counter, "/h248/retransmissions", "H.248 requests sent again"),
    ("h248_duplicates", Counter, "/h248/duplicates", "H.248 requests received again"),
    ("h248_failures", Counter, "/h248/failures", "H.248 requests that got no reply"),
    ("h248_syntax_errors", Counter, "/h248/syntax_errors", "H.248 messages that could not be read"),
    ("h248_from_strangers", Counter, "/h248/from_strangers", "H.248 messages from no configured peer"),
    ("rtp_packets_sent", Counter, "/rtp/packets_sent", "RTP packets sent"),
    ("rtp_packets_received", Counter, "/rtp/packets_received", "RTP packets received"),
    ("rtp_packets_late", Counter, "/rtp/late", "RTP packets that came after their time"),
    ("rtp_packets_foreign", Counter, "/rtp/foreign", "RTP packets from anyone but the agreed peer"),
    ("rtp_concealed_blocks", Counter, "/rtp/concealed_blocks", "Blocks of 5 ms made up in place of missing audio"),
];

#[rustfmt::skip]
const OF_INTERFACE: &[Metric] = &[
    ("interface_in_service", Gauge, "/in_service", "1 if the V5 interface is in service"),
    ("interface_draining", Gauge, "/draining", "1 if the operator has drained the interface"),
    ("lines", Gauge, "/ports", "Configured lines"),
    ("lines_in_service", Gauge, "/ports_in_service", "Lines that both ends have unblocked"),
    ("lines_busy", Gauge, "/paths", "Lines with a signalling path"),
    ("timeslots", Gauge, "/timeslots", "Bearer timeslots on links in service"),
    ("timeslots_in_use", Gauge, "/timeslots_in_use", "Bearer timeslots in use"),
    ("v5_faults", Counter, "/faults", "V5 protocol faults"),
];

#[rustfmt::skip]
const OF_LINK: &[Metric] = &[
    ("link_in_service", Gauge, "/in_service", "1 if the link can carry speech"),
];

#[rustfmt::skip]
const OF_E1: &[Metric] = &[
    ("e1_up", Gauge, "/up", "1 if the E1 has no alarm"),
    ("e1_packets_sent", Counter, "/packets_sent", "Pseudowire packets sent"),
    ("e1_packets_received", Counter, "/packets_received", "Pseudowire packets received"),
    ("e1_packets_lost", Counter, "/packets_lost", "Pseudowire packets lost"),
    ("e1_packets_refused", Counter, "/packets_refused", "Pseudowire packets that were malformed or from a stranger"),
    ("e1_crc_errors", Counter, "/crc_errors", "CRC-4 errors"),
    ("e1_slips", Counter, "/slips", "Slips between the two directions"),
    ("e1_hdlc_errors", Counter, "/hdlc_errors", "Damaged C-channel frames"),
    ("e1_hdlc_overruns", Counter, "/hdlc_overruns", "C-channel frames dropped under load"),
];

#[rustfmt::skip]
const OF_PEER: &[Metric] = &[
    ("peer_in_service", Gauge, "/in_service", "1 if the H.248 association is in service"),
];

type Labels = Vec<(&'static str, String)>;

#[derive(Debug)]
struct Snapshot(Value);

pub fn encode(status: Value) -> Result<String, fmt::Error> {
    let (mut registry, mut out) = (Registry::with_prefix("v5gw"), String::new());
    registry.register_collector(Box::new(Snapshot(status)));
    text::encode(&mut out, &registry).map(|()| out)
}

fn items<'a>(parent: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    parent[key].as_array().into_iter().flatten()
}

fn label(name: &'static str, value: &Value) -> (&'static str, String) {
    (name, value.as_str().map_or_else(|| value.to_string(), String::from))
}

impl Collector for Snapshot {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let status = &self.0;
        let build = [label("version", &status["version"]), label("role", &status["role"])];
        encoder.encode_descriptor("build", "The version and role", None, MetricType::Info)?.encode_info(&build)?;
        let load = status["load_percent"].as_f64().unwrap_or_default() / 100.0;
        encoder
            .encode_descriptor("load_ratio", "The share of one core that the busiest thread uses", None, Gauge)?
            .encode_gauge(&load)?;
        let delays = Delays::deserialize(&status["signalling_delay"]).unwrap_or_default();
        encoder
            .encode_descriptor(
                "signalling_delay_seconds",
                "From reading a V5 frame or H.248 message to the end of its handling",
                None,
                MetricType::Histogram,
            )?
            .encode_histogram::<prometheus_client::encoding::NoLabelSet>(
                delays.total_seconds,
                delays.count(),
                &delays.buckets(),
                None,
            )?;
        let is_refused = i64::from(!status["reload_problem"].is_null());
        encoder
            .encode_descriptor("reload_failed", "1 if the last reload was refused", None, Gauge)?
            .encode_gauge(&is_refused)?;

        let interfaces = items(status, "interfaces").map(|item| (vec![label("interface", &item["name"])], item));
        let links = items(status, "interfaces").flat_map(|interface| {
            items(interface, "links")
                .map(|item| (vec![label("interface", &interface["name"]), label("link", &item["id"])], item))
        });
        let e1 = items(status, "e1")
            .map(|item| (vec![label("interface", &item["interface"]), label("link", &item["link"])], item));
        // One controller may serve several virtual gateways.
        let peers = items(status, "peers").map(|item| {
            let gateway = item.get("gateway").map(|name| label("gateway", name));
            (gateway.into_iter().chain([label("peer", &item["name"])]).collect(), item)
        });
        let groups: [(_, Vec<(Labels, &Value)>); _] = [
            (OF_GATEWAY, vec![(Labels::new(), status)]),
            (OF_INTERFACE, interfaces.collect()),
            (OF_LINK, links.collect()),
            (OF_E1, e1.collect()),
            (OF_PEER, peers.collect()),
        ];
        groups
            .iter()
            .try_for_each(|(metrics, items)| metrics.iter().try_for_each(|metric| family(&mut encoder, metric, items)))
    }
}

fn family(
    encoder: &mut DescriptorEncoder,
    &(name, kind, pointer, help): &Metric,
    items: &[(Labels, &Value)],
) -> fmt::Result {
    let mut family = encoder.encode_descriptor(name, help, None, kind)?;
    for (labels, item) in items {
        let value = item.pointer(pointer).and_then(|value| value.as_u64().or(value.as_bool().map(u64::from)));
        let Some(value) = value else { continue };
        let sample = |encoder: &mut prometheus_client::encoding::MetricEncoder| match kind {
            Counter => encoder.encode_counter::<prometheus_client::encoding::NoLabelSet, _, u64>(&value, None),
            _ => encoder.encode_gauge(&(value as i64)),
        };
        match labels.is_empty() {
            true => sample(&mut family)?,
            false => sample(&mut family.encode_family(labels)?)?,
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_cannot_break_out_of_its_label() {
        let text = super::encode(serde_json::json!({"interfaces": [{"name": "a\"}\\\nb", "ports": 3}]})).unwrap();
        assert!(text.contains(r#"v5gw_lines{interface="a\"}\\\nb"} 3"#), "{text}");
    }
}
