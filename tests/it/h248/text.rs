//! The text codec on vectors of our own.

use v5gw::h248::text::{self, MAX_MESSAGE, Options, Salvage, decode, to_string};
use v5gw::h248::*;

use super::{all_vectors, common_vectors, parse, round_trip};
use crate::support::erlang;

fn command(text: &str) -> Command {
    let message = parse(&format!("!/3 m T=1{{C=1{{{text}}}}}"));
    let [Transaction::Request(request)] = message.transactions() else { panic!("{message:?}") };
    request.actions[0].commands[0].clone()
}

fn salvage(text: &str) -> Salvage {
    decode(text.as_bytes()).expect_err(text).into_salvage()
}

#[test]
fn every_production_is_written_as_it_was_read() {
    for vector in all_vectors() {
        let [compact, pretty] = round_trip(&parse(&vector));
        assert_eq!(compact, vector);
        assert!(text::looks_like(compact.as_bytes()) && text::looks_like(pretty.as_bytes()));
    }
}

#[test]
fn erlang_reads_the_same_in_both_forms() {
    let texts: Vec<_> = common_vectors().iter().flat_map(|vector| round_trip(&parse(vector))).collect();
    let verdicts = erlang::text(&texts);
    let faults: Vec<_> = (texts.chunks(2).zip(verdicts.chunks(2)))
        .filter(|(_, verdicts)| verdicts[0].is_err() || verdicts[0] != verdicts[1])
        .map(|(texts, verdicts)| format!("{}\n{verdicts:?}", texts[0]))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn the_oracle_can_refuse() {
    let verdicts = erlang::text(&["!/1 m PN=1{}", "!/1 m PN=1{"]);
    assert!(verdicts[0].is_ok() && verdicts[1].is_err(), "{verdicts:?}");
}

#[test]
fn built_commands_equal_parsed_ones() {
    let modify = Command::modify("aln/1")
        .with(Signals::new([Signal::new("al/ri").with_type(SignalType::TimeOut).with_duration(300).keep_active()]))
        .with(Events::new(5, [RequestedEvent::new("dd/ce").with_digit_map(DigitMap::named("plan"))]))
        .with(Stream::new(1).with_mode(StreamMode::ReceiveOnly).with("tdmc/gain", -3).with_remote("v=0"));
    assert_eq!(
        command("MF=ALN/1{SG{al/ri{KA,DR=300,SY=TO}},E=5{dd/ce{DM=plan}},M{ST=1{R{v=0},O{tdmc/gain=-3,MO=RC}}}}"),
        modify
    );
    let digits =
        ObservedEvent::new("dd/ce").with("ds", Value::quoted("7")).at(Timestamp::new(20260105, 9301250).unwrap());
    assert_eq!(command("N=a{OE=5{20260105T09301250:dd/ce{ds=\"7\"}}}"), Command::notify("a", 5, [digits]));
}

#[test]
fn the_forms_of_a_value_stay_apart() {
    for (text, value) in [
        ("=a", ParameterValue::from("a")),
        ("=\"a\"", Value::quoted("a").into()),
        ("#a", ParameterValue::NotEqual("a".into())),
        ("<1", ParameterValue::Less(1.into())),
        (">1", ParameterValue::Greater(1.into())),
        ("=[a]", ParameterValue::list(["a"])),
        ("={a,b}", ParameterValue::alternatives(["a", "b"])),
        ("=[1:5]", ParameterValue::range(1, 5)),
    ] {
        let command = command(&format!("MF=a{{E=1{{p/e{{x{text}}}}}}}"));
        assert_eq!(command.events().unwrap().events[0].parameter("X"), Some(&value));
    }
    assert_ne!(Value::token("a"), Value::quoted("a"));
}

#[test]
fn pretty_text_has_a_descriptor_to_a_line() {
    let message = parse("!/2 <mg> T=1{C=-{MF=a{SG{al/ri{cad=[1,2]}},M{L{v=0}},AT{}}}}");
    let expected = "\
MEGACO/2 <mg>
Transaction = 1 {
  Context = - {
    Modify = a {
      Signals {
        al/ri { cad = [1, 2] }
      },
      Media {
        Local {
v=0\r
}
      },
      Audit { }
    }
  }
}
";
    assert_eq!(to_string(&message, Options::PRETTY), expected);
}

#[test]
fn empty_signals_have_two_spellings() {
    let message = parse("!/2 <mg> T=1{C=-{MF=a{Signals { }}}}");
    erlang::assert_accepts_text(&[to_string(&message, Options::default())]);
    assert!(to_string(&message, Options::default()).ends_with("{SG}}}"));
    assert!(to_string(&message, Options::COMPACT.with_braced_empty_signals(true)).ends_with("{SG{}}}}"));
}

#[test]
fn what_devices_send_is_taken() {
    let plain = parse("!/2 [10.0.0.1] T=1{C=-{MF=a{E=1{al/on{x=[1,2]}},DM=d{T:1,(1|2)},M{L{v=0\nc=x}}}}}");
    let odd = "\u{feff}; hello\r\nmegaco/2 [010.0.0.001];c\rt = 1 { context = - { mf = A { e=1{AL/ON{x=[1,2,],},},\n\
               DM=d{ t:1 , ( 1 ; one\n | 2 ) }, m{l{\r\n    v=0\r\n\r\n    c=x\n  },},},},} ; end\n\0\0";
    assert!(text::looks_like(odd.as_bytes()));
    assert_eq!(parse(odd), plain);
    let latin1 = decode(b"!/1 m ER=500{\"d\xe9faut\"}").unwrap();
    assert_eq!(latin1.body, ErrorDescriptor::new(ErrorCode(500), "défaut").into());
}

#[test]
fn an_individual_audit_of_several_things_is_flattened() {
    assert_eq!(command("AV=a{AT{M{ST=1{O{MO,RV}}}}}").to_string(), "AV=a{AT{M{ST=1{O{MO}}},M{ST=1{O{RV}}}}}");
}

#[test]
fn text_cannot_escape_its_place() {
    let attempt = "x\"}},S=*{\n";
    let reply = Command::modify(attempt)
        .with(Stream::default().with(attempt, attempt).with_local("a=}},S=*\\"))
        .with(DigitMap::named(attempt));
    let mut message = Message::new(2, Mid::Device(attempt.into()), Request::new(1, [Action::new(1, [reply])]));
    round_trip(&message);
    message.body = ErrorDescriptor::new(ErrorCode(500), attempt).into();
    assert!(message.to_string().ends_with("ER=500{\"x'}},S=*{ \"}"));
}

#[test]
fn errors_name_the_place_and_what_was_expected() {
    for (text, expected) in [
        ("", "line 1, column 1: expected `MEGACO/` or `!/` and a version, found the end of the message"),
        ("!/1 [1.2.3] T", "line 1, column 6: expected an IPv4 or IPv6 address and `]`, found `1.2.3`"),
        (
            "!/1 m\r\nT=4294967296{",
            "line 2, column 3: expected a transaction id from 0 to 4294967295, found `4294967296`",
        ),
        ("!/1 m\rT=1{C=1{\n  MF=a{SG{al/ri}", "line 3, column 17: expected `,` or `}`, found the end of the message"),
        (
            "!/1 m T=1{C=1{MF=a{M{O{MO=SR,MO=IN}}}}}",
            "line 1, column 30: expected this to be given only once, found `MO`",
        ),
        ("!/1 m T=1{C=1{MF=a{SG{a/b{x#[1]}}}}}", "line 1, column 29: expected a value, found `[`"),
        (
            "!/1 m T=1{C=1{MF=a{SG{a/b{DR=65536}}}}}",
            "line 1, column 30: expected a number from 0 to 65535, found `65536`",
        ),
        ("!/1 m ER=1{\"é", "line 1, column 12: expected a string with a closing quote, found `\\\"`"),
        ("!/1 m ER=1{\"é\"}\x1b[2J", "line 1, column 16: expected the end of the message, found `\\u{1b}`"),
    ] {
        assert_eq!(decode(text.as_bytes()).unwrap_err().to_string(), expected);
    }
}

#[test]
fn errors_tell_the_level_and_keep_what_came_before() {
    for (text, code, request) in [
        ("HELLO", 400, None),
        ("!/1 m X=1", 400, None),
        ("!/1 m T={C=1{MF=a}}", 403, Some("T=0")),
        ("!/1 m T=7{C=1{MF=a}", 403, Some("T=7{C=1{MF=a}}")),
        ("!/1 m T=7{C=x{MF=a}}", 422, Some("T=7")),
        ("!/1 m T=7{C=1{MF=a,Dial=b}}", 422, Some("T=7{C=1{MF=a}}")),
        ("!/1 m T=7{C=1{MF=a},C=2{MF=b,MF=c{SG{", 442, Some("T=7{C=1{MF=a},C=2{MF=b}}")),
        ("!/1 m T=7{C=-{SC=ROOT{SV{RE=900}}}}", 442, Some("T=7{C=-}")),
    ] {
        let salvage = salvage(text);
        let found = salvage.request.map(|request| Transaction::from(request).to_string().replace("{}", ""));
        assert_eq!((salvage.code.0, found.as_deref()), (code, request), "{text}");
    }
    let salvage = salvage("!/2 m PN=1{} P=9{C=1{MF=}}");
    assert_eq!((salvage.message, salvage.reply), (Some(parse("!/2 m PN=1{}")), Some(TransactionId(9))));
}

#[test]
fn nesting_and_size_are_bounded() {
    let deep = format!("!/3 m T=1{{C=1{{MF=a{{{}", "E=1{a/b{EM{".repeat(50_000));
    assert_eq!(decode(deep.as_bytes()).unwrap_err().expected(), "at most 8 levels of Embed");
    let long = format!("!/1 m PN=1{{}}{}", " ".repeat(MAX_MESSAGE));
    assert_eq!(decode(long.as_bytes()).unwrap_err().expected(), "at most 1 MiB");
}

#[test]
fn other_protocols_do_not_look_like_h248() {
    for other in ["", "!", "!/x y", "MEGACO/", "MEGACO/123 m", "AUEP 1 aaln/1@gw MGCP 1.0", "INVITE sip:a SIP/2.0"] {
        assert!(!text::looks_like(other.as_bytes()), "{other}");
    }
}
