//! Messages, transactions, actions and commands.

use rasn::prelude::{AsnType, Decoder};

use super::*;

asn! {
    struct MegacoMessage { authentication: Option<AuthenticationHeader>, message: Message }
    struct AuthenticationHeader { spi: Octets, sequence: Octets, data: Octets }
    struct Message { version: u8, mid: Mid, body: MessageBody }
    enum MessageBody { Error(ErrorDescriptor), Transactions(Vec<Transaction>) }
    enum Mid { Ip4(Host), Ip6(Host), Domain(Host), Device(Octets), Mtp(Octets) }
    struct Host { address: Octets, port: Option<u16> }
    struct ErrorDescriptor { code: u16, text: Option<Octets> }
    enum Transaction {
        Request(TransactionRequest),
        Pending(TransactionPending),
        Reply(TransactionReply),
        ResponseAck(Vec<TransactionAck>),
        SegmentReply(SegmentReply),
    }
    struct TransactionRequest { id: u32, actions: Vec<ActionRequest> }
    struct TransactionPending { id: u32 }
    struct TransactionReply {
        id: u32,
        immediate_ack: Flag,
        result: TransactionResult,
        segment: Option<u16>,
        complete: Flag,
    }
    enum TransactionResult { Error(ErrorDescriptor), Actions(Vec<ActionReply>) }
    struct TransactionAck { first: u32, last: Option<u32> }
    struct SegmentReply { id: u32, segment: u16, complete: Flag }
    struct ActionRequest {
        context: u32,
        properties: Option<ContextRequest>,
        audit: Option<ContextAuditRequest>,
        commands: Vec<CommandRequest>,
    }
    struct ActionReply {
        context: u32,
        error: Option<ErrorDescriptor>,
        properties: Option<ContextRequest>,
        commands: Vec<CommandReply>,
    }
    struct ContextRequest {
        priority: Option<u16>,
        emergency: Option<bool>,
        topology: Option<Vec<TopologyRequest>>,
        ieps: Option<bool>,
        attributes: Option<Vec<Parameter>>,
        contexts: Option<Vec<u32>>,
    }
    struct ContextAuditRequest {
        topology: Flag,
        emergency: Flag,
        priority: Flag,
        ieps: Flag,
        attributes: Option<Vec<IndAudProperty>>,
        select_priority: Option<u16>,
        select_emergency: Option<bool>,
        select_ieps: Option<bool>,
        select_logic: Option<SelectLogic>,
    }
    enum SelectLogic { And(()), Or(()) }
    struct TopologyRequest {
        from: TerminationId,
        to: TerminationId,
        direction: u8,
        stream: Option<u16>,
        extension: Option<u8>,
    }
    struct TerminationId { wildcards: Vec<Octets>, id: Octets }
    struct CommandRequest { command: Command, optional: Flag, wildcard_reply: Flag }
    enum Command {
        Add(AmmRequest),
        Move(AmmRequest),
        Modify(AmmRequest),
        Subtract(SubtractRequest),
        AuditCapability(AuditRequest),
        AuditValue(AuditRequest),
        Notify(NotifyRequest),
        ServiceChange(Box<ServiceChangeRequest>),
    }
    enum CommandReply {
        Add(AmmsReply),
        Move(AmmsReply),
        Modify(AmmsReply),
        Subtract(AmmsReply),
        AuditCapability(AuditReply),
        AuditValue(AuditReply),
        Notify(NotifyReply),
        ServiceChange(Box<ServiceChangeReply>),
    }
    struct AmmRequest { terminations: Vec<TerminationId>, descriptors: Vec<AmmDescriptor> }
    enum AmmDescriptor {
        Media(Box<Media>),
        Modem(Modem),
        Mux(Mux),
        Events(Events),
        EventBuffer(Vec<EventSpec>),
        Signals(Vec<SignalRequest>),
        DigitMap(DigitMap),
        Audit(Audit),
        Statistics(Vec<Statistic>),
    }
    struct AmmsReply { terminations: Vec<TerminationId>, audit: Option<Vec<AuditReturn>> }
    struct SubtractRequest { terminations: Vec<TerminationId>, audit: Option<Audit> }
    struct AuditRequest {
        termination: TerminationId,
        audit: Audit,
        terminations: Option<Vec<TerminationId>>,
    }
    enum AuditReply {
        Context(Vec<TerminationId>),
        Error(ErrorDescriptor),
        One(AuditResult),
        Several(TermListAuditResult),
    }
    struct AuditResult { termination: TerminationId, audit: Vec<AuditReturn> }
    struct TermListAuditResult { terminations: Vec<TerminationId>, audit: Vec<AuditReturn> }
    enum AuditReturn {
        Error(ErrorDescriptor),
        Media(Box<Media>),
        Modem(Modem),
        Mux(Mux),
        Events(Events),
        EventBuffer(Vec<EventSpec>),
        Signals(Vec<SignalRequest>),
        DigitMap(DigitMap),
        ObservedEvents(ObservedEvents),
        Statistics(Vec<Statistic>),
        Packages(Vec<PackagesItem>),
        Empty(Audit),
    }
    struct NotifyRequest {
        terminations: Vec<TerminationId>,
        observed: ObservedEvents,
        error: Option<ErrorDescriptor>,
    }
    struct NotifyReply { terminations: Vec<TerminationId>, error: Option<ErrorDescriptor> }
    struct ServiceChangeRequest { terminations: Vec<TerminationId>, parameters: ServiceChangeParm }
    struct ServiceChangeReply { terminations: Vec<TerminationId>, result: ServiceChangeResult }
    enum ServiceChangeResult { Error(ErrorDescriptor), Parameters(ServiceChangeResParm) }
    struct ServiceChangeParm {
        method: u8,
        address: Option<ServiceChangeAddress>,
        version: Option<u8>,
        profile: Option<Profile>,
        reason: Vec<Octets>,
        delay: Option<u32>,
        mgc_id: Option<Mid>,
        timestamp: Option<TimeNotation>,
        non_standard: Option<NonStandardData>,
        info: Option<Audit>,
        incomplete: Flag,
    }
    struct ServiceChangeResParm {
        mgc_id: Option<Mid>,
        address: Option<ServiceChangeAddress>,
        version: Option<u8>,
        profile: Option<Profile>,
        timestamp: Option<TimeNotation>,
    }
    enum ServiceChangeAddress {
        Port(u16),
        Ip4(Host),
        Ip6(Host),
        Domain(Host),
        Device(Octets),
        Mtp(Octets),
    }
    struct Profile { name: Octets }
    struct TimeNotation { date: Octets, time: Octets }
    struct NonStandardData { identifier: NonStandardIdentifier, data: Octets }
    enum NonStandardIdentifier { Object(Octets), H221(H221NonStandard), Experimental(Octets) }
    struct H221NonStandard { country: u8, country_2: u8, extension: u8, manufacturer: u16 }
}
