//! Descriptors. Properties and the parameters of events and signals have one shape.

use rasn::prelude::{AsnType, BitString, Decode, Decoder, Encode};

use super::*;

/// An ENUMERATED that keeps its universal tag.
#[derive(AsnType, Decode, Encode)]
#[rasn(delegate, tag(universal, 10))]
pub struct Enumerated(pub u16);

asn! {
    struct Parameter { name: Octets, values: Vec<Octets>, extra: Option<ExtraInfo> }
    enum ExtraInfo { Relation(u8), Range(bool), SubList(bool) }
    struct Media { state: Option<TerminationState>, streams: Option<Streams> }
    enum Streams { One(StreamParms), Several(Vec<StreamDescriptor>) }
    struct StreamDescriptor { id: u16, parts: StreamParms }
    struct StreamParms {
        control: Option<LocalControl>,
        local: Option<LocalRemote>,
        remote: Option<LocalRemote>,
        statistics: Option<Vec<Statistic>>,
    }
    struct LocalControl {
        mode: Option<u8>,
        reserved_value: Option<bool>,
        reserved_group: Option<bool>,
        properties: Vec<Parameter>,
    }
    struct LocalRemote { groups: Vec<Vec<Parameter>> }
    struct TerminationState {
        properties: Vec<Parameter>,
        buffer: Option<u8>,
        service_state: Option<u8>,
    }
    struct Mux {
        kind: u8,
        terminations: Vec<TerminationId>,
        non_standard: Option<NonStandardData>,
    }
    struct Modem {
        types: Vec<Enumerated>,
        properties: Vec<Parameter>,
        non_standard: Option<NonStandardData>,
    }
    struct Statistic { name: Octets, values: Option<Vec<Octets>> }
    struct PackagesItem { name: Octets, version: u16 }
    struct DigitMap { name: Option<Octets>, value: Option<DigitMapValue> }
    struct DigitMapValue {
        start_timer: Option<u8>,
        short_timer: Option<u8>,
        long_timer: Option<u8>,
        body: Octets,
        duration_timer: Option<u8>,
    }
    struct Events { request_id: Option<u32>, events: Vec<RequestedEvent> }
    struct RequestedEvent {
        name: Octets,
        stream: Option<u16>,
        actions: Option<RequestedActions>,
        parameters: Vec<Parameter>,
    }
    struct RequestedActions {
        keep_active: Option<bool>,
        digit_map: Option<EventDigitMap>,
        events: Option<SecondEvents>,
        signals: Option<Vec<SignalRequest>>,
        notify: Option<NotifyBehaviour>,
        reset_events: Flag,
    }
    struct SecondEvents { request_id: Option<u32>, events: Vec<SecondRequestedEvent> }
    struct SecondRequestedEvent {
        name: Octets,
        stream: Option<u16>,
        actions: Option<SecondRequestedActions>,
        parameters: Vec<Parameter>,
    }
    struct SecondRequestedActions {
        keep_active: Option<bool>,
        digit_map: Option<EventDigitMap>,
        signals: Option<Vec<SignalRequest>>,
        notify: Option<NotifyBehaviour>,
        reset_events: Flag,
    }
    enum EventDigitMap { Name(Octets), Value(DigitMapValue) }
    enum NotifyBehaviour { Immediate(()), Regulated(Embedded), Never(()) }
    struct Embedded { events: Option<SecondEvents>, signals: Option<Vec<SignalRequest>> }
    struct EventSpec { name: Octets, stream: Option<u16>, parameters: Vec<Parameter> }
    struct ObservedEvents { request_id: u32, events: Vec<ObservedEvent> }
    struct ObservedEvent {
        name: Octets,
        stream: Option<u16>,
        parameters: Vec<Parameter>,
        timestamp: Option<TimeNotation>,
    }
    enum SignalRequest { Signal(Signal), List(SignalList) }
    struct SignalList { id: u16, signals: Vec<Signal> }
    struct Signal {
        name: Octets,
        stream: Option<u16>,
        signal_type: Option<u8>,
        duration: Option<u16>,
        notify_completion: Option<BitString>,
        keep_active: Option<bool>,
        parameters: Vec<Parameter>,
        direction: Option<u8>,
        request_id: Option<u32>,
        intersignal_delay: Option<u16>,
    }
    struct Audit { descriptors: Option<BitString>, items: Option<Vec<IndAudit>> }
    enum IndAudit {
        Media(Box<IndAudMedia>),
        Event(IndAudEvent),
        EventBuffer(IndAudEventBuffer),
        Signals(IndAudSignals),
        DigitMap(IndAudDigitMap),
        Statistic(IndAudStatistic),
        Package(PackagesItem),
    }
    struct IndAudMedia { state: Option<IndAudTerminationState>, streams: Option<IndAudStreams> }
    enum IndAudStreams { One(IndAudStreamParms), Several(Vec<IndAudStream>) }
    struct IndAudStream { id: u16, parts: IndAudStreamParms }
    struct IndAudStreamParms {
        control: Option<IndAudLocalControl>,
        local: Option<IndAudLocalRemote>,
        remote: Option<IndAudLocalRemote>,
        statistic: Option<IndAudStatistic>,
    }
    struct IndAudLocalControl {
        mode: Flag,
        reserved_value: Flag,
        reserved_group: Flag,
        properties: Option<Vec<IndAudProperty>>,
        select_mode: Option<u8>,
    }
    struct IndAudLocalRemote { group: Option<u16>, lines: Vec<IndAudProperty> }
    struct IndAudTerminationState {
        properties: Vec<IndAudProperty>,
        buffer: Flag,
        service_state: Flag,
        select_state: Option<u8>,
    }
    struct IndAudProperty { name: Octets, select: Option<Parameter> }
    struct IndAudEvent { request_id: Option<u32>, name: Octets, stream: Option<u16> }
    struct IndAudEventBuffer { name: Octets, stream: Option<u16> }
    enum IndAudSignals { Signal(IndAudSignal), List(IndAudSignalList) }
    struct IndAudSignalList { id: u16, signal: Option<IndAudSignal> }
    struct IndAudSignal { name: Octets, stream: Option<u16>, request_id: Option<u32> }
    struct IndAudDigitMap { name: Option<Octets> }
    struct IndAudStatistic { name: Octets }
}
