use super::*;

const MODIFY: &str = "!/2 far T=7{C=-{MF=a}}";
const RESTART: &str = "!/1 far T=1{C=-{SC=ROOT{SV{MT=RS,RE=901,V=2}}}}";

impl Script {
    /// Receives a request that must be new, answers it, and returns what was sent.
    #[track_caller]
    fn serve(&mut self, request: &str, reply: &str) -> Vec<String> {
        self.receive(request);
        let from = self.requester();
        self.reply(from, reply);
        self.sent()
    }

    /// Receives a request that must not be handed up, and returns what was sent.
    #[track_caller]
    fn deflect(&mut self, request: &str) -> Vec<String> {
        self.receive(request);
        assert!(self.events().iter().all(|event| matches!(event, Event::Fault { .. })));
        self.sent()
    }
}

#[test]
fn a_repeat_gets_the_same_reply_until_the_long_timer_ends() {
    let mut script = Script::new();
    assert_eq!(script.serve(MODIFY, "C=-{MF=a}"), ["!/2 P=7{C=-{MF=a}}"]);
    script.wait(29_999);
    assert_eq!(script.deflect(MODIFY), ["!/2 P=7{C=-{MF=a}}"]);
    script.wait(1);
    assert_eq!(script.endpoint.poll_timeout(), None);
    script.serve(MODIFY, "C=-{MF=a}");
    script.serve("!/2 other T=7{C=-{MF=a}}", "C=-{MF=a}");
}

#[test]
fn a_reply_goes_to_the_source_of_its_request() {
    let mut script = Script::new();
    script.endpoint.receive(PEER, address(5555), MODIFY.as_bytes(), script.now);
    let from = script.requester();
    script.endpoint.refuse(from, ErrorCode::NOT_READY, script.now);
    assert_eq!(script.endpoint.transmits[0].to, address(5555));
    assert_eq!(script.sent(), ["!/2 P=7{ER=502{\"Not ready\"}}"]);
}

#[test]
fn a_slow_reply_is_preceded_by_pendings_and_asks_for_an_acknowledgement() {
    let mut script = Script::new();
    script.receive(MODIFY);
    let from = script.requester();
    assert_eq!(script.deflect(MODIFY), ["!/2 PN=7{}"]);
    assert_eq!(script.wait(2500), [300, 2300].map(|at| (at, "!/2 PN=7{}".into())));
    script.reply(from, "C=-{MF=a}");
    script.reply(from, "C=-{MF=b}");
    assert_eq!(script.sent(), ["!/2 P=7{IA,C=-{MF=a}}"]);
    script.receive("!/2 far K{9-2,0-4294967295}");
    assert!(script.deflect(MODIFY).is_empty(), "Annex D.1.2.2: discarded silently");
}

#[test]
fn a_request_that_is_never_answered_ends_in_506() {
    let mut script = Script::new();
    script.receive(MODIFY);
    let sent = script.wait(100_000);
    assert_eq!(sent.len(), 31);
    assert!(sent[30].1.starts_with("!/2 P=7{IA,ER=506"));
    assert_eq!(script.endpoint.poll_timeout(), None);
}

#[test]
fn the_reply_to_a_registration_states_the_version() {
    for (highest, agreed) in [(3, 2), (1, 1)] {
        let mut script =
            Script::with(Settings::default(), PeerSettings { version: highest, ..PeerSettings::new(address(2944)) });
        assert_eq!(script.serve(RESTART, "C=-{SC=ROOT}"), [format!("!/1 P=1{{C=-{{SC=ROOT{{SV{{V={agreed}}}}}}}}}")]);
        assert_eq!(script.endpoint.version(PEER), agreed);
    }
}

#[test]
fn an_unknown_version_gets_406() {
    assert_eq!(Script::new().deflect("!/4 far T=1{C=-{MF=a}}"), ["!/3 P=1{ER=406{\"Version not supported\"}}"]);
}

#[test]
fn a_restarted_peer_may_use_its_ids_again() {
    let mut script = Script::new();
    let reply = script.serve(RESTART, "C=-{SC=ROOT}");
    script.wait(5000);
    assert_eq!(script.deflect(RESTART), reply, "nothing shows that it had the reply");
    script.serve(MODIFY, "C=-{MF=a}");
    script.receive("!/2 far T=8{C=-{MF=a}}");
    let stale = script.requester();

    script.serve(RESTART, "C=-{SC=ROOT}");
    script.serve(MODIFY, "C=-{MF=a}");
    assert_eq!(script.deflect(RESTART), reply, "a copy that was overtaken");
    script.receive("!/2 far T=8{C=-{MF=b}}");
    script.requester();
    script.reply(stale, "C=-{MF=a}");
    assert!(script.sent().is_empty());
    script.serve(&RESTART.replace("901", "902"), "C=-{SC=ROOT}");
}

#[test]
fn a_late_copy_of_a_registration_is_known_by_its_time_stamp() {
    let (mut script, restart) = (Script::new(), RESTART.replace("V=2", "V=2,20260101T08000000"));
    let reply = script.serve(&restart, "C=-{SC=ROOT}");
    script.serve(MODIFY, "C=-{MF=a}");
    script.wait(5000);
    assert_eq!(script.deflect(&restart), reply);
    script.serve(&restart.replace("T0800", "T0801"), "C=-{SC=ROOT}");
}

#[test]
fn syntax_errors_are_answered_at_their_level() {
    for (request, answer) in [
        ("!/2 [far] T=1", "!/3 ER=400{\"line 1, column 6: "),
        ("!/2 far X=1", "!/2 ER=400{"),
        ("!/2 far T={", "!/2 P=0{ER=403{"),
        ("!/2 far T=7{C=x", "!/2 P=7{ER=422{"),
        ("!/2 far T=7{C=5{MF=a{X}}}", "!/2 P=7{C=5{ER=442{"),
    ] {
        let sent = Script::new().deflect(request);
        assert!(sent.len() == 1 && sent[0].starts_with(answer), "{request}: {sent:?}");
    }
    let mut script = Script::new();
    assert!(!script.receive("GET / HTTP/1.1") && script.receive("!/2 far ER=400{}"));
    assert!(script.sent().is_empty());
}

#[test]
fn what_stands_before_a_syntax_error_is_carried_out_once() {
    let mut script = Script::new();
    let request = "!/2 far T=7{C=5{MF=a,MF=b{X}}}";
    let sent = script.serve(request, "C=5{MF=a}");
    assert!(sent[0].starts_with("!/2 P=7{C=5{MF=a},C=5{ER=442{"), "{sent:?}");
    assert_eq!(script.deflect(request), sent);
}

#[test]
fn limits_are_kept() {
    let settings = Settings { max_transactions: 2, max_running: 1, max_cached_replies: 2, ..Settings::default() };
    let mut script = Script::with(settings, PeerSettings::new(address(2944)));
    let request = |id| format!("!/2 far T={id}{{C=-{{MF=a}}}}");
    assert!(script.deflect("!/2 far PN=1{} PN=2{} PN=3{}")[0].starts_with("!/2 ER=413"));
    for id in [1, 2, 3, 1] {
        script.serve(&request(id), "C=-{MF=a}");
    }
    assert_eq!(script.deflect(&request(3)).len(), 1);
    assert_eq!(script.endpoint.counters().evictions, 2);
    script.receive(&request(4));
    script.requester();
    assert!(script.deflect(&request(5))[0].starts_with("!/2 P=5{ER=511"));
}

#[test]
fn a_long_reply_is_segmented_in_version_3_and_refused_before() {
    let mut script =
        Script::with(Settings::default(), PeerSettings { max_message: 55, ..PeerSettings::new(address(2944)) });
    let long = "C=1{AV=line/1,AV=line/2,AV=line/3},C=2{AV=line/4,ER=510{}}";
    let request = "!/3 far T=7{C=*{AV=*}}";
    let segments = ["!/3 P=7/1{C=1{AV=line/1,AV=line/2}}", "!/3 P=7/2/&{C=1{AV=line/3},C=2{AV=line/4,ER=510{}}}"];
    assert_eq!(script.serve(request, long), segments);
    script.receive("!/3 far SM=7/1");
    assert_eq!(script.deflect(request), segments[1..]);
    assert!(script.serve("!/2 far T=8{C=*{AV=*}}", long)[0].starts_with("!/2 P=8{ER=533"));
    let one_long_command = format!("C=1{{AV={}}}", "a".repeat(60));
    assert!(script.serve("!/3 far T=9{C=*{AV=*}}", &one_long_command)[0].starts_with("!/3 P=9{ER=533"));
}

#[test]
fn long_replies_do_not_push_short_ones_out_of_the_cache() {
    let settings = Settings { max_cached_octets: 12_000, ..Settings::default() };
    let mut script = Script::with(settings, PeerSettings::new(address(2944)));
    let pulse = "!/2 far T=1{C=-{MF=a{SG{amet/mpb}}}}";
    let sent = script.serve(pulse, "C=-{MF=a}");
    let audit = |id| format!("!/2 far T={id}{{C=-{{AV=*}}}}");
    for id in 2..10 {
        script.serve(&audit(id), &format!("C=-{{{}}}", "AV=a,".repeat(1000)));
    }
    assert_eq!(script.deflect(pulse), sent);
    assert_eq!([2, 7, 8, 9].map(|id| script.deflect(&audit(id)).len()), [0, 0, 1, 1]);
}

#[test]
fn a_request_repeated_within_one_message_is_answered_once() {
    let mut script = Script::new();
    let request = format!("!/2 far {}", "T=1{C=-{AV=*}}".repeat(100));
    let sent = script.serve(&request, "C=-{AV=a}");
    assert_eq!((sent.len(), script.deflect(&request)), (1, sent));
}

#[test]
fn only_what_searches_all_lines_counts_as_a_wildcard() {
    let change = |name| format!("C=-{{SC={name}{{SV{{MT=FO}}}}}}");
    let wide = ["C=-{MF=a/*}", "C=*{S=*}", "C=*{AV=ROOT}", "C=1{A=a/*}", "C=*{CA{TP}}", &change("ROOT"), &change("*")];
    let narrow = ["C=1{S=*}", "C=-{AV=ROOT}", "C=${A=rtp/$}", "C=*{AV=a}", &change("a")];
    for (actions, is_wide) in [(&wide[..], true), (&narrow[..], false)] {
        for action in actions {
            let mut script =
                Script::with(Settings { max_wildcards: 1, ..Settings::default() }, PeerSettings::new(address(2944)));
            script.receive(&format!("!/3 far T=1{{{action}}} T=2{{{action}}}"));
            script.receive(&format!("!/3 far T=3{{{action}}}"));
            let refusal = "!/3 P=2{ER=510{\"the message has more than 1 wildcards\"}}";
            assert_eq!(script.sent(), Vec::from_iter(is_wide.then_some(refusal)), "{action}");
        }
    }
}
