//! The binary codec, against vectors worked out from Annex A, Erlang's decoder and tshark.

use std::process::Command as Program;

use proptest::prelude::*;
use v5gw::h248::ber::{self, Layout};
use v5gw::h248::*;

use super::properties::{config, damaged};
use super::{common_vectors, parse};
use crate::support::erlang;

fn try_encode(message: &Message) -> Result<Vec<u8>, ber::Error> {
    let mut octets = Vec::new();
    ber::encode(message, &Layout::default(), &mut octets).map(|()| octets)
}

#[track_caller]
pub fn encode(text: &str) -> Vec<u8> {
    try_encode(&parse(text)).unwrap_or_else(|error| panic!("{error} in {text}"))
}

fn decode(octets: &[u8]) -> Result<Message, ber::Error> {
    ber::decode(octets, &Layout::default())
}

pub fn request(commands: &str) -> String {
    format!("!/2 [192.0.2.1]:2945 T=1{{C=-{{{commands}}}}}")
}

/// The text vectors, changed where the binary encoding has no such thing or fixes an order.
fn vectors() -> Vec<String> {
    let changes = [
        ("plan", "x0001"),
        // Erlang's version 1 predates the Events descriptor with no request id.
        ("!/1 <mg>\nT=1{C=-{MF=a{E", "!/2 <mg>\nT=1{C=-{MF=a{E"),
        (",EB{al/fl{mindur}}", ""),
    ];
    let adapt = |vector: String| changes.iter().fold(vector, |vector, (from, to)| vector.replace(from, to));
    let values = [
        "MF=aln/1/2{M{O{MGCInfo/db=00FF,MGCInfo/db=\"\",tdmc/gain=$}},SG{stimal/digits{digit=\"12é\"},andisp/dwa{ddb=80}}}",
        "MF=ROOT{E=1{dcr/conrep{eresname=[gen,ext20],rptthresh=[50,80]},scr/cr{si=rtp/pl,max=9000000000,nor=on}}}",
        "N=rtp/1{OE=1{g/sc{SigID=amet/mpb,Meth=TO},stimal/stedsig{sig=99},x7001/x0002{x0003=0A0101}}}",
    ];
    common_vectors().into_iter().map(adapt).chain(values.map(request)).collect()
}

#[test]
fn a_notify_is_encoded_as_annex_a_says() {
    let text = "!/2 [192.0.2.1] T=7{C=-{N=aln/17{OE=5{stimal/stedsig{sig=offHook}}}}}";
    let octets = "
        3051 a14f 800102                   ; version
          a108 a006 8004c0000201           ; mId
          a240 a13e a03c 800107            ; transaction 7
            a137 3035 800100               ; the NULL context
              a330 302e a02c a62a          ; Notify
                a00a 3008 a000 810401000011    ; its termination
                a11c 800105 a117 3015      ; ObservedEvents 5
                  800400930001             ; stimal/stedsig
                  a20d 300b 80020001       ; sig
                    a105 0403 0a0104       ; offHook, wrapped twice";
    let digits: String = octets.lines().flat_map(|line| line.split(';').next().unwrap().split_whitespace()).collect();
    assert_eq!(hex::encode(encode(text)), digits);
    assert_eq!(decode(&hex::decode(digits).unwrap()), Ok(parse(text)));
}

#[test]
fn every_production_survives_a_round_trip_and_erlang_decodes_it() {
    let vectors = vectors();
    let encoded: Vec<_> = vectors.iter().map(|vector| encode(vector)).collect();
    let mut faults = Vec::new();
    for ((vector, octets), verdict) in vectors.iter().zip(&encoded).zip(erlang::ber(&encoded)) {
        assert!(ber::looks_like(octets) && !text::looks_like(octets) && !ber::looks_like(vector.as_bytes()));
        let decoded = decode(octets);
        // Erlang cannot find the version behind an authentication header.
        if decoded != Ok(parse(vector)) || (verdict.is_err() && !vector.starts_with("AU")) {
            faults.push(format!("{vector}\n{:?}\n{verdict:?}", decoded.map(|message| message.to_string())));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

/// Tags follow the order of fields, so a round trip would not show two of them swapped.
#[test]
fn erlang_finds_each_field_in_its_place() {
    let cases = [
        (
            "MF=a{SG{al/ri{ST=1,SY=TO,DR=2,NC={IBE,IR},KA,SPADI=EX,SPARQ=3,SPAIS=4}}}",
            "1,timeOut,2,[onInterruptByEvent,onIteration],true,[],external,3,4}",
        ),
        (
            "MF=a{M{TS{SI=OS,BF=SP},O{MO=RC,RV=ON,RG=OFF}}}",
            "[],lockStep,outOfSvc},{oneStream,{'StreamParms',{'LocalControlDescriptor',recvOnly,true,false,[]}",
        ),
        ("MF=a{DM={T:1,S:2,L:3,Z:4,x}}", "{'DigitMapValue',1,2,3,\"x\",4}"),
        (
            "MF=a{E=1{al/on{KA,NBNN,RSE}}}",
            "{'RequestedActions',true,asn1_NOVALUE,asn1_NOVALUE,asn1_NOVALUE,{neverNotify,'NULL'},'NULL'}",
        ),
        ("O-MV=a{AT{M,SA,EB}}", "[mediaToken,statsToken,eventBufferToken],asn1_NOVALUE}}]}},'NULL',asn1_NOVALUE}"),
        (
            "SC=a{SV{MT=GR,AD=1,V=2,PF=p/3,DL=4,SIC,RE=905}}",
            "graceful,{portNumber,1},2,{'ServiceChangeProfile',\"p/3\"}",
        ),
        ("PR=1,EG,IEPS=OFF", "{'ContextRequest',1,true,asn1_NOVALUE,false,"),
        (
            "CA{EG,IEPS,PR=2,EGV=EG,ORLgc}",
            "asn1_NOVALUE,'NULL',asn1_NOVALUE,'NULL',asn1_NOVALUE,2,true,asn1_NOVALUE,{orAUDITSelect,'NULL'}}",
        ),
        ("TP{a,b,OWB,ST=1}", "oneway,1,onewayboth}"),
        ("MF=a{M{O{nt/jit>1}}}", "{relation,greaterThan}"),
        ("AC=a{AT{}}", "auditCapRequest"),
        ("MV=a", "moveReq"),
    ];
    let encoded = cases.map(|(commands, _)| encode(&request(commands).replace("!/2", "!/3")));
    for ((commands, expected), term) in cases.iter().zip(erlang::ber(&encoded)) {
        assert!(term.as_ref().is_ok_and(|term| term.contains(expected)), "{commands}: {term:?}");
    }
}

/// What tshark shows of these messages.
fn dissect(messages: &[Vec<u8>]) -> String {
    let file = crate::support::pcap::udp(messages, 2945);
    let output = Program::new("tshark").args(["-O", "h248", "-r"]).arg(file.path()).output().expect("tshark runs");
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn tshark_reads_names_wrapped_values_and_sdp() {
    let shown = dissect(
        &[
            "SC=ROOT{SV{MT=RS,RE=\"901 Cold Boot\",V=2,PF=ETSI_ARGW/1,20260105T09300000}}",
            "MF=aln/1{E=1{al/of{strict=state},stimal/stedsig},SG{cg/dt},M{O{MO=SR,tdmc/ec=on}}}",
            "N=aln/1{OE=1{al/of{init=off},ctyp/dtone{dtt=ANS}}}",
            "A=rtp/${M{L{v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8}}}",
        ]
        .map(|commands| encode(&request(commands))),
    );
    assert!(!shown.contains("Malformed") && !shown.contains("Expert Info"), "{shown}");
    for expected in [
        "901 Cold Boot",
        "ETSI_ARGW/1",
        "strict: state (1)",
        "Echo Cancellation: On",
        "ANS(T.30 CED)",
        "Stimulus Analogue Line",
        "audio $ RTP/AVP 8",
    ] {
        assert!(shown.to_lowercase().contains(&expected.to_lowercase()), "no {expected} in {shown}");
    }
}

#[test]
fn values_that_are_not_wrapped_are_read_as_text() {
    let strict = hex::encode("state");
    let octets = encode(&request(&format!("MF=a{{E=1{{x0009/x0005{{x0001={strict}}}}}}}")));
    assert_eq!(decode(&octets), Ok(parse(&request("MF=a{E=1{al/of{strict=state}}}"))));
}

#[test]
fn a_digit_map_keeps_one_id_under_any_name() {
    let decoded =
        decode(&encode(&request("MF=a{DM=National{x},E=1{dd/ce{DM=NATIONAL}},DM=other{x}}"))).unwrap().to_string();
    let names: Vec<_> = decoded.split("DM=").skip(1).map(|rest| &rest[..5]).collect();
    assert!(names[0] == names[1] && names[0] != names[2], "{decoded}");
}

#[test]
fn what_has_no_binary_form_is_named() {
    for (commands, error) in [
        ("MF=a{SG{acme/ring}}", "acme/ring has no binary encoding"),
        ("MF=a{SG{al/ri{freq=high}}}", "freq=high in al/ri has no binary encoding"),
        ("MF=shelf/1/2/3", "the termination shelf/1/2/3 fits no binary layout"),
        ("S=a{SG}", "this choice of descriptors in a Subtract has no binary encoding"),
    ] {
        assert_eq!(try_encode(&parse(&request(commands))).unwrap_err().to_string(), error);
    }
}

#[test]
fn indefinite_lengths_are_read_and_cut_messages_refused() {
    let octets = hex::decode("3080a180800101a18083016d0000a280a180a18080010900000000000000000000").unwrap();
    assert!(ber::looks_like(&octets));
    assert_eq!(decode(&octets), Ok(parse("!/1 m PN=9{}")));
    let whole = encode(&request("MF=a"));
    assert!((0..whole.len()).all(|length| decode(&whole[..length]).is_err()));
    assert!(decode(&[&whole[..], b"x"].concat()).is_err());
}

#[test]
fn endless_nesting_is_refused() {
    let nested = |levels| {
        (0..levels).fold(RequestedEvent::new("al/on"), |inner, _| {
            let mut outer = RequestedEvent::new("al/on");
            outer.notify = Some(NotifyBehaviour::Regulated(outer.clone().embed_events(Events::new(1, [inner])).embed));
            outer
        })
    };
    let message = |levels| {
        let action = Action::new(1, [Command::modify("a").with(Events::new(1, [nested(levels)]))]);
        try_encode(&Message::new(3, Mid::Device("m".into()), Request::new(1, [action]))).unwrap()
    };
    assert!(decode(&message(3)).is_ok() && decode(&message(40)).is_err());
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn damaged_octets_are_refused_or_can_be_shown(octets in damaged(vectors().iter().map(|vector| encode(vector)).collect())) {
        let shown = decode(&octets).map_or_else(|error| error.to_string(), |message| message.to_string());
        prop_assert!(!shown.contains('\x1b'), "{shown:?}");
    }
}
