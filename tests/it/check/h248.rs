//! Each rule of H.248, with a trace that trips it and a near miss.

use super::script::expect;

const LATER: &str = "\n60000 mgc C=-{AV=ROOT{AT{}}}";
const IN_CONTEXT: &str = "0 mgc C=${A=aln/1,A=$}\n";

fn then(script: &str) -> String {
    format!("{script}{LATER}")
}

#[test]
fn transactions() {
    let (add, reply) = ("mgc T=1{C=${A=aln/1}}", "mg P=1{C=7{A=aln/1}}");
    expect([
        (then(&format!("0 {add}\n10 mg P=1{{C=7{{A=aln/1")), "h248.malformed 10 mg"),
        (then(&format!("0 {add}\n500 {add}")), "h248.unanswered 0 mg"),
        (then(&format!("0 {add}\n500 {add}\n510 {reply}\n520 {reply}")), ""),
        (then(&format!("0 {add}\n20000 mg PN=1{{}}\n40000 {reply}")), ""),
        (then(&format!("0 {add}\n10 mgc K{{1}}")), ""),
        (format!("0 mgc C=-{{MF=aln/2}}\n100 {add}\n600 {add}"), ""),
        (format!("0 {add}\n60000 mgc T=2{{C=-{{MF=aln/2}}}}"), ""),
        (
            then("0 mg T=5{C=-{N=aln/1{OE=1{al/of}}}}\n10 mg T=6{C=-{N=aln/2{OE=1{al/of}}}}\n20 mgc P=6{C=-{N=aln/2}}"),
            "h248.unanswered 0 mgc",
        ),
        (then(&format!("0 {add}\n10 {reply}\n500 {add}\n510 mg P=1{{C=8{{A=aln/1}}}}")), "h248.executed-twice 510 mg"),
        (then(&format!("0 {add}\n5 mgc T=1{{C=${{A=aln/2}}}}\n10 {reply}")), "h248.id-reused 5 mgc"),
        (then(&format!("0 {add}\n10 {reply}\n40000 mgc T=1{{C=-{{MF=aln/2}}}}\n40010 mg P=1{{C=-{{MF=aln/2}}}}")), ""),
        (then(&format!("0 mgc C=-{{MF=aln/2}}\n9000 {reply}")), "h248.stray-reply 9000 mg?"),
        (then(&format!("0 {reply}")), ""),
    ]);
}

#[test]
fn contexts() {
    let added = |rest: &str| then(&format!("{IN_CONTEXT}{rest}"));
    expect([
        (added("100 mgc C=7{MF=aln/1}"), ""),
        (added("100 mgc C=9{MF=aln/1}\n200 mgc C=9{MF=aln/1}"), "h248.unknown-context 100 mgc"),
        (added("100 mgc T=1{C=9{MF=aln/1}}\n110 mg P=1{C=9{ER=411{}}}"), "h248.unknown-context 100 mgc"),
        (added("100 mgc C=7{S=*}\n200 mgc C=7{A=aln/2}"), "h248.unknown-context 200 mgc"),
        (added("100 mgc C=7{S=aln/1}\n200 mgc C=7{A=aln/2}"), ""),
        (added("100 mgc C=7{S=*}\n102 mg C=7{N=aln/1{OE=1{al/on}}}"), ""),
        (added("100 mgc C=7{S=*}\n9000 mg C=7{N=aln/1{OE=1{al/on}}}"), "h248.unknown-context 9000 mg"),
        (then("100 mgc T=1{C=9{MF=aln/1}}\n110 mg P=1{C=9{ER=411{}}}"), "h248.unknown-context 100 mgc"),
        (then("100 mgc C=9{MF=aln/1}"), ""),
    ]);
}

#[test]
fn events() {
    let case = |asked: &str, seen: &str| {
        then(&format!("0 mgc C=-{{MF=aln/1{{E=1{{{asked}}}}}}}\n1000 mg C=-{{N=aln/1{{OE={seen}}}}}"))
    };
    let (fault, off_hook) = ("h248.unrequested-event 1000 mg", "1{stimal/stedsig{sig=offHook}}");
    expect([
        (case("al/of", "1{al/of}"), ""),
        (case("al/of", "1{al/fl}"), fault),
        (case("al/of", "2{al/of}"), fault),
        (case("al/*", "1{al/fl}"), ""),
        (case("al/of", "1{xal/of}"), ""),
        (case("al/of{EM{E=2{al/on}}}", "2{al/on}"), ""),
        (case("stimal/stedsig{detectsig=onHook}", off_hook), fault),
        (case("stimal/stedsig{detectsig#offHook}", off_hook), fault),
        (case("stimal/stedsig{detectsig#onHook}", off_hook), ""),
        (case("al/of", "1{al/of}") + "\n990 mgc C=-{MF=aln/1{E=2{al/on}}}", ""),
        (then("1000 mg C=-{N=aln/1{OE=9{al/fl}}}"), ""),
    ]);
}

#[test]
fn items_parameters_and_values() {
    let long = format!("aln/1{{M{{O{{MGCInfo/db={}}}}}}}", "00".repeat(129));
    let commands = [
        ("aln/1{SG{stimal/stedsig{signal=reversedPolarity}}}", ""),
        ("aln/1{SG{stimal/steady{sig=offHook}}}", "item"),
        ("aln/1{SG{stimal/stedsig}}", "parameter"),
        ("aln/1{SG{stimal/stedsig{KA}}}", ""),
        ("aln/1{SG{stimal/stedsig{sig=meterPulse}}}", "value"),
        ("aln/1{SG{stimal/pulsedsig{sig=meterPulse,numofpulses=0}}}", "value"),
        ("aln/1{SG{stimal/pulsedsig{sig=meterPulse,count=1}}}", "parameter"),
        ("aln/1{SG{stimal/digits{digit=\"12G\"}}}", "value"),
        ("aln/1{SG{stimal/digits{digit=\"12F\"}}}", ""),
        ("aln/1{E=1{al/of{EM{SG{stimal/stedsig{sig=up}}}}}}", "value"),
        ("aln/1{SG{vendor/anything{x=1}}}", ""),
        ("ROOT{E=1{it/ito{mit=65535}}}", ""),
        ("ROOT{E=1{it/ito{mit=65536}}}", "value"),
        ("aln/1{E=1{it/ito{mit=100}}}", "item"),
        ("ROOT{E=1{dcr/conrep{eresname=[dsp,ip],rptthresh=[0,90,0,50]}}}", ""),
        ("ROOT{E=1{dcr/conrep{eresname=[dsp,ip,atm],rptthresh=[0,90,0,50]}}}", "value"),
        ("ROOT{E=1{dcr/conrep{eresname=[dsp]}}}", "parameter"),
        ("ROOT{M{TS{dcr/dsp=5}}}", "item"),
        ("aln/1{M{O{MGCInfo/db=00ff}}}", ""),
        ("aln/1{M{TS{MGCInfo/db=00ff}}}", "item"),
        (&long, "value"),
        ("rtp/1{E=1{scr/cr{si=rtp/pl,max=5,nor=on}}}", ""),
        ("rtp/1{E=1{scr/cr{si=rtp/pl}}}", "parameter"),
        ("rtp/1{E=1{scr/cr{si=rtp/pl,per=0}}}", "value"),
    ];
    let finding = |rule: &str, side| {
        if rule.is_empty() { String::new() } else { format!("h248.{rule} 0 {side}") }
    };
    expect(commands.map(|(command, rule)| (format!("0 mgc C=-{{MF={command}}}"), finding(rule, "mgc"))));
    let events = [
        ("stimal/lineinfo{info=impedanceMarkerSet}", ""),
        ("stimal/lineinfo{info=offHook}", "value"),
        ("dcr/conrep{oeresname=[dsp,ip],resuse=[5]}", "value"),
        ("scr/cr{si=rtp/pl}", "parameter"),
    ];
    expect(events.map(|(event, rule)| (format!("0 mg C=-{{N=ROOT{{OE=1{{{event}}}}}}}"), finding(rule, "mg"))));
}
