//! The files that people write: mappings, configurations, lists of lines and tone plans.

use std::sync::LazyLock;
use std::time::Instant;

use v5gw::capture::{Reader, Record};
use v5gw::config::{Config, Names, Sides};
use v5gw::mapping::Mapping;
use v5gw::media::TonePlan;
use v5gw::replay::Translator;
use v5gw::yaml::Source;

use super::{assert_printable, gateway, take};

/// In a folder that does not exist, so that a relative name finds no file.
const NAME: &str = "absent/input.yaml";
/// Larger sites only make the run slower.
const MAX_STARTED_LINES: usize = 100;

static TRACES: LazyLock<[Vec<Record>; 2]> = LazyLock::new(|| {
    let files = [
        &include_bytes!("../../../../fixtures/calls.pcapng")[..],
        include_bytes!("../../../../fixtures/softswitch.pcapng"),
    ];
    files.map(|file| Reader::from_bytes("fixture", file.to_vec()).unwrap().collect())
});

/// The first octet says which kind of file the rest is. One that is accepted must work.
pub fn yaml(mut input: &[u8]) {
    let read = match take(&mut input) {
        b'm' => mapping,
        b't' => tones,
        b'l' => lines,
        _ => configuration,
    };
    if !may_name_a_real_file(input)
        && let Err(error) = read(input)
    {
        assert_printable(&error);
    }
}

/// By an absolute path, plain or escaped. A run must not depend on the machine's files.
fn may_name_a_real_file(input: &[u8]) -> bool {
    let text = v5gw::text::decode(input);
    let is_within_word = |at: usize| text[..at].ends_with(|c: char| c.is_alphanumeric() || "}*".contains(c));
    text.contains('\\') || text.contains("!!binary") || text.match_indices('/').any(|(at, _)| !is_within_word(at))
}

fn shown(error: impl ToString) -> String {
    error.to_string()
}

fn mapping(input: &[u8]) -> Result<(), String> {
    let mapping = Mapping::from_yaml(NAME, input).map_err(shown)?;
    for trace in &*TRACES {
        let mut translator = Translator::new(mapping.clone());
        trace.iter().for_each(|record| translator.push(record.clone()));
        translator.finish();
        assert!(std::iter::from_fn(|| translator.poll()).count() >= trace.len());
    }
    Ok(())
}

fn tones(input: &[u8]) -> Result<(), String> {
    let plan = TonePlan::parse(&Source::new(NAME, input).map_err(shown)?).map_err(shown)?;
    assert!(plan.contains("cg/dt"));
    Ok(())
}

fn lines(input: &[u8]) -> Result<(), String> {
    const SITE: &str = "role: mgc
h248: {listen: 127.0.0.1, gateways: [{name: a, address: 192.0.2.1}, {name: b, address: 192.0.2.2}]}
interfaces:
- {name: one, id: 1, gateway: a, lines: [{csv: lines.csv}], links: [{satop: {listen: 127.0.0.1:5000, peer: 127.0.0.1:6000}}]}";
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("lines.csv"), input).unwrap();
    site(Source::new(&folder.path().join("site.yaml").to_string_lossy(), SITE.as_bytes()).unwrap())
}

fn configuration(input: &[u8]) -> Result<(), String> {
    site(Source::new(NAME, input).map_err(shown)?)
}

fn site(source: Source) -> Result<(), String> {
    let config = Config::parse(source.clone()).map_err(shown)?;
    assert_eq!(Names::parse(source).unwrap().lines.len(), config.lines.len());
    for (index, line) in config.lines.iter().enumerate() {
        assert_eq!(config.lines.by_port(line.interface, line.port), Some(index));
        assert_eq!(config.lines.by_termination(line.gateway, &line.termination), Some(index));
    }
    config.far_end(Sides::H248).unwrap();
    if config.lines.len() <= MAX_STARTED_LINES {
        let mut now = Instant::now();
        let mut node = gateway::start(&config, now).map_err(shown)?;
        for _ in 0..20 {
            now = node.next_deadline().map_or(now, |deadline| deadline.max(now));
            node.handle_timeout(now);
        }
        assert!(!node.status(now).problems.is_empty(), "it has no links yet");
    }
    Ok(())
}
