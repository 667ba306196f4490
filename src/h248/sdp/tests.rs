use super::*;

fn read(text: &str) -> Vec<Description> {
    parse(&text.into()).unwrap()
}

#[test]
fn an_offer_has_alternatives_and_open_fields() {
    let text = "v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8 101\na=rtpmap:101 telephone-event/8000\na=fmtp:101 0-15\n\
                a=ptime:20\nv=0\nc=IN IP6 $\nm=image $ udptl t38\na=T38FaxVersion:0";
    let offer = read(text);
    let audio = Description::audio(Address::ChooseV4, None, [Format::pcma(), Format::telephone_event(101)]);
    assert_eq!(offer[0], Description { ptime: Some(20), ..audio });
    assert!(offer[0].is_rtp_audio() && !offer[1].is_rtp_audio());
    assert_eq!(write(&offer), text.into());
}

#[test]
fn an_answer_has_every_line_that_sdp_requires() {
    let audio = Description::audio(Address::Ip([192, 0, 2, 1].into()), Some(20000), [Format::pcmu()]);
    let answer = [Description { session: Some((7, 1)), direction: Some(Direction::ReceiveOnly), ..audio }];
    let text = "v=0\r\no=- 7 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 20000 RTP/AVP 0\r\na=recvonly\r\n";
    assert_eq!(write(&answer).as_str(), text);
    assert_eq!(read(text), answer);
}

#[test]
fn lines_may_be_indented_run_together_or_folded() {
    let plain = read("v=0\nc=IN IP4 192.0.2.1\nm=audio 4000 RTP/AVP 8 96\na=fmtp:96 x=1; m=2\na=ptime:20");
    assert_eq!(plain[0].socket_addr(), "192.0.2.1:4000".parse().ok());
    assert_eq!(plain[0].formats[1].parameters.as_deref(), Some("x=1; m=2"));
    for text in [
        "v=0    c=IN IP4 192.0.2.1    m=audio 4000 RTP/AVP 8 96    a=fmtp:96 x=1; m=2    a=ptime:20    ",
        "  v=0 c=IN IP4\n   192.0.2.1 m=audio 4000/2\n  RTP/AVP  8 96 a=fmtp:96 x=1; m=2\r\n\ta=ptime: 20.0",
    ] {
        assert_eq!(read(text), plain);
    }
}

#[test]
fn media_lines_inherit_from_the_session_and_may_override_it() {
    let both = read(
        "c=IN IP4 192.0.2.1\na=sendonly\nm=audio 1 RTP/AVP 0\nm=audio 2 RTP/AVP 96\nc=IN IP6 ::1\na=sendrecv\na=rtpmap:96 pcma/8000/1",
    );
    assert!(both[0].is_on_hold() && !both[1].is_on_hold());
    assert_eq!(both[1].socket_addr(), "[::1]:2".parse().ok());
    assert_eq!((both[0].find("PCMA"), both[1].find("PCMA").unwrap().payload), (None, Some(96)));
}

#[test]
fn the_old_forms_of_hold_have_no_destination() {
    for text in ["c=IN IP4 0.0.0.0\nm=audio 1 RTP/AVP 8", "c=IN IP4 192.0.2.1\nm=audio 0 RTP/AVP 8"] {
        assert!(read(text)[0].is_on_hold() && read(text)[0].socket_addr().is_none());
    }
}

#[test]
fn payload_types_may_be_left_to_us() {
    let offer = read("m=audio $ RTP/AVP $ $\na=rtpmap:$ PCMA/8000\na=rtpmap:$ telephone-event/8000");
    assert!(offer[0].formats[0].is("pcma") && offer[0].formats[1].is("telephone-event"));
    assert!(read("").is_empty() && read("c=IN IP4 $")[0].is_rtp_audio());
}

#[test]
fn faults_name_their_line() {
    for (text, error) in [
        ("hello", "SDP line 1: expected a letter and `=`"),
        ("v=0\nc=IN IP4", "SDP line 2: expected a network type, an address type and an address"),
        ("v=0\nm=audio 65536 RTP/AVP 8", "SDP line 2: expected a port from 0 to 65535, or `$`"),
        ("o=- 1 2\nc=v=0 IP4 x", "SDP line 2: expected a network type, an address type and an address"),
        // Any white space that parts words may also start a line.
        ("m=audio $\x0cr=1 RTP/AVP 8", "SDP line 1: expected a media type, a port and a protocol"),
        ("m=audio 1 RTP/AVP 96\na=rtpmap:96 PCMA/fast", "SDP line 2: expected a clock rate"),
        (&"m=audio 1 RTP/AVP 8\n".repeat(33), "SDP line 33: expected at most 32 alternatives"),
        (&"v=0\n".repeat(40), "SDP line 33: expected at most 32 alternatives"),
        (&"a=x\n".repeat(2000), "SDP line 1025: expected at most 1024 lines"),
    ] {
        assert_eq!(parse(&text.into()).unwrap_err().to_string(), error);
    }
}
