//! The HTML report, in Chromium.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::support::chromium::Chromium;

const CALLS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/calls.pcapng");
const SOFTSWITCH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/softswitch.pcapng");

struct Visit {
    browser: Chromium,
    folder: tempfile::TempDir,
    pages: usize,
}

impl Visit {
    fn file(&self, name: &str, text: &str) -> PathBuf {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        path
    }

    fn open(&mut self, command: &str, input: impl AsRef<Path>, code: i32) {
        let mut v5gw = assert_cmd::Command::new(env!("CARGO_BIN_EXE_v5gw"));
        v5gw.current_dir(env!("CARGO_MANIFEST_DIR")).args(command.split(' '));
        let input = input.as_ref();
        let run = v5gw
            .arg(input.strip_prefix(env!("CARGO_MANIFEST_DIR")).unwrap_or(input))
            .args(["--format", "html"])
            .assert()
            .code(code);
        self.pages += 1;
        let page = self.file(&format!("{}.html", self.pages), str::from_utf8(&run.get_output().stdout).unwrap());
        self.browser.open_file(&page);
    }

    fn text(&mut self, selector: &str) -> String {
        self.browser.texts(selector).join("\n")
    }

    #[track_caller]
    fn shows(&mut self, selector: &str, parts: &[&str]) {
        let text = self.text(selector);
        for part in parts {
            assert!(text.contains(part), "{selector} lacks {part:?}:\n{text}");
        }
    }
}

#[test]
fn reports_open_filter_and_answer_clicks() {
    let visit = &mut Visit { browser: Chromium::start(), folder: tempfile::tempdir().unwrap(), pages: 0 };
    visit.browser.resize(1440, 900);
    a_replay_shows_both_sides(visit);
    a_decode_follows_replies_to_their_line(visit);
    a_peers_text_stays_text(visit);
    a_check_with_no_trace_lists_its_findings(visit);
    a_long_trace_keeps_few_rows_in_the_document(visit);
    assert_eq!(visit.browser.errors, [""; 0]);
    assert_eq!(visit.browser.requests.len(), visit.pages, "{:?}", visit.browser.requests);
}

fn a_replay_shows_both_sides(visit: &mut Visit) {
    visit.open("replay", CALLS, 0);
    visit.shows("#verdict", &["All translated"]);
    visit.shows("#survey", &["AN off hook", "V5 ESTABLISH"]);
    let calls = visit.browser.texts("#calls .call");
    assert_eq!(calls.len(), 3, "{calls:?}");
    assert!(
        calls[1].contains("aln/17, port 17") && calls[1].contains("dials 10") && calls[2].contains("incoming"),
        "{calls:?}"
    );

    visit.browser.click("#calls [data-item='0']");
    assert_eq!(visit.browser.texts("#ladder .v5 .arrow.up")[0], "ESTABLISH off hook");
    assert!(visit.browser.texts("#ladder .translated .h248 .arrow.up")[0].contains("stimal/stedsig{sig=offHook}"));
    visit.browser.click("#ladder [data-item='0']");
    visit.shows(
        "#details",
        &[
            "AN → LE",
            "Steady-signal",
            "03 01 84",
            "fc e1 fc e1 00 00 48 01",
            "steady.off-hook",
            "stimal/stedsig{sig=offHook}",
        ],
    );
    visit.browser.evaluate("scrollTo(0, 0)");
    visit.browser.screenshot("report");
    visit.browser.press("ArrowDown");
    visit.shows("#details", &["MG → MGC", "Notify = aln/17", "Translation of"]);

    for (typed, line) in [("18", "aln/18"), ("ALN/17", "aln/17"), ("port 18", "aln/18"), ("*7", "aln/17")] {
        visit.browser.fill("#line", typed);
        let lines = visit.browser.texts("#ladder .who");
        assert!(lines.len() > 10 && lines.iter().all(|name| name == line), "{typed}: {lines:?}");
    }
    visit.browser.fill("#search", "meterpulse");
    visit.shows("#ladder", &["meterPulse"]);
    assert!(!visit.text("#ladder").contains("ESTABLISH"));
    visit.browser.fill("#line", "1(");
    visit.shows("#count", &["No message matches"]);
}

fn a_decode_follows_replies_to_their_line(visit: &mut Visit) {
    visit.open("decode", SOFTSWITCH, 0);
    visit.browser.fill("#line", "17");
    visit.shows("#count", &["18 messages"]);
    visit.shows("#calls", &["dials 110"]);

    visit.open("decode", CALLS, 0);
    visit.browser.fill("#line", "18");
    visit.shows("#ladder", &["ALLOCATION COMPLETE ref 3"]);
    assert!(!visit.text("#ladder").contains("ref 1"));
}

fn a_peers_text_stays_text(visit: &mut Visit) {
    const MARKUP: &str = "</script><!--<script><img src=x onerror=window.broken=1>";
    let trace = format!(
        "MEGACO/2 [192.0.2.1]:2944 T=1{{C=-{{MF=aln/1{{SG{{cg/dt}}}}}}}}\n\
         MEGACO/2 [192.0.2.2]:2944 P=1{{C=-{{MF=aln/1{{ER=500{{\"{MARKUP}\"}}}}}}}}\n\
         MEGACO/2 [192.0.2.1]:2944 T=2{{C=-{{MF=aln/2{{SG{{stimal/stedsig{{sig=\"{MARKUP}\"}}}}}}}}}}\n"
    );
    visit.open("replay", visit.file("<b>.txt", &trace), 0);
    visit.shows("#files", &["<b>.txt"]);
    visit.shows("#verdict", &["1 error"]);
    visit.shows("#ladder", &[MARKUP]);
    visit.shows("#findings", &[MARKUP, "aln/2"]);

    // A finding leads to its message, though a filter hides that.
    visit.browser.fill("#search", "cg/dt");
    visit.browser.click("#findings a");
    visit.browser.wait_for("document.querySelector('#ladder .bad[aria-selected=true]')");
    visit.shows("#details", &[MARKUP, "no row"]);
    visit.browser.fill("#line", "aln/1");
    visit.shows("#findings-count", &["0 of 1"]);
    assert_eq!(visit.browser.evaluate("[window.broken ?? 0, document.images.length]"), serde_json::json!([0, 0]));
}

fn a_check_with_no_trace_lists_its_findings(visit: &mut Visit) {
    visit.open("check mapping", visit.file("bad.yaml", "extends: h248.34\nstedy: {}\n"), 1);
    visit.shows("#verdict", &["Failed", "1 error"]);
    visit.shows("#findings", &["bad.yaml:2:1", "stedy"]);
    assert_eq!(visit.browser.evaluate("document.getElementById('trace').hidden"), true);
}

fn a_long_trace_keeps_few_rows_in_the_document(visit: &mut Visit) {
    let mut trace = String::new();
    for call in 0..25_000 {
        for (from, rest) in [("AN", "00 03 01 84"), ("LE", "01"), ("LE", "08"), ("AN", "09")] {
            writeln!(trace, "{from} 48 01 {:02x} {rest}", call % 250).unwrap();
        }
    }
    visit.open("decode", visit.file("long.hex", &trace), 0);
    visit.shows("#count", &["100,000 messages"]);
    visit.shows("#figures", &["25,000\ncalls"]);
    visit.browser.click("#ladder [data-item='0']");
    visit.browser.press("End");
    visit.shows("#ladder [aria-selected=true]", &["100000", "port 249", "DISCONNECT COMPLETE"]);
    assert!(visit.browser.evaluate("document.querySelectorAll('*').length").as_u64().unwrap() < 1000);
    visit.browser.fill("#line", "249");
    visit.shows("#count", &["400 messages"]);
}
