//! `v5gw replay --live`.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::Failure;
use super::check::verdict;
use super::options::{Input, View};
use super::sim::seconds;
use crate::capture::{Content, Record, Writer};
use crate::check::{self, Report};
use crate::config::{Config, Party, Role};
use crate::daemon::{self, Daemon, Tapped, Until, log};
use crate::replay::live::{Options, Player, RULES};
use crate::report::{self, Entry, Filter, Format};

/// The whole trace is held in memory.
const MAX_MESSAGES: usize = 500_000;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Live replay")]
pub struct Args {
    /// Play one party of the trace over the links and addresses of this configuration
    #[arg(long, value_name = "CONFIG", conflicts_with_all = ["mapping", "config", "layer2"])]
    pub live: Option<PathBuf>,
    /// The party to play [default: the one that faces the configuration's gateway]
    #[arg(long, value_enum, ignore_case = true, requires = "live")]
    side: Option<Party>,
    /// 2 plays twice as fast as recorded
    #[arg(long, default_value = "1", value_name = "FACTOR", value_parser = speed, requires = "live")]
    speed: f64,
    /// How long to wait for the peer to come up, and for each answer
    #[arg(long, default_value = "20", value_name = "SECONDS", value_parser = seconds, requires = "live")]
    timeout: Duration,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let factor = text.strip_suffix('x').unwrap_or(text).parse().ok();
    factor.filter(|factor| (0.01..=1e6).contains(factor)).ok_or("expected a factor from 0.01 to a million")
}

/// `create` opens the file of `--write`, if there is one.
pub fn run(
    args: &Args,
    config: &Path,
    mut input: Input,
    view: &View,
    create: impl FnOnce() -> io::Result<Option<Writer<BufWriter<File>>>>,
) -> Result<ExitCode, Failure> {
    let config = Config::load(config)?;
    let records = read(&mut input, view)?;
    let party = args.side.map_or_else(|| facing(config.role, &records), Ok)?;
    let config = config.for_party(party)?;
    let options = Options { party, speed: args.speed, patience: args.timeout, seed: fastrand::u64(..) };
    let mut player = Player::new(&config, &records, options, Instant::now()).map_err(Failure::new)?;
    let daemon = Daemon::open(&config)?;
    let _log = log::init(log::Format::Text, tracing::Level::WARN)?;
    let unwritable = |error: io::Error| Failure::new(format!("--write: the file cannot be written: {error}"));
    let mut writer = create().map_err(unwritable)?;
    let mut written: io::Result<()> = Ok(());
    let save = |tapped: &Tapped<'_>| {
        if let (Some(writer), true) = (&mut writer, written.is_ok()) {
            let record = Record { input: 0, frame: 0, time: tapped.time, content: tapped.decode(&config) };
            written = writer.record(&record).and_then(|()| writer.flush());
        }
    };
    daemon::run(vec![(daemon.tap(Box::new(save)), &mut player)], Until::AllFinished)?;

    let format = match view.format {
        Format::Text => check::Format::Text,
        Format::Json => check::Format::Json,
        Format::Html => check::Format::Html,
    };
    let mut report = Report::new(io::stdout(), format, view.summary, "replay", RULES);
    (report.files, report.page) = (input.names(), report::Page::new("replay --live"));
    records.iter().for_each(|record| report.show(record));
    let outcome = player.outcome();
    outcome.findings.iter().for_each(|finding| report.add(finding));
    let code = verdict(report, outcome)?;
    written.map(|()| code).map_err(unwritable)
}

/// The messages that the filters admit.
fn read(input: &mut Input, view: &View) -> Result<Vec<Record>, Failure> {
    let mut filter = Filter::new(view.line.clone(), view.since, view.until);
    let mut records = Vec::new();
    for record in &mut *input {
        let is_admitted = filter.admits(&Entry::captured(&record));
        match &record.content {
            Content::Warning(text) | Content::Damaged(text) => {
                report::warn(format_args!("frame {}: {text}", record.frame))
            }
            Content::V5(frame) if frame.layer3().is_none() => {}
            _ if !is_admitted => {}
            _ if records.len() == MAX_MESSAGES => {
                return Err(Failure::new(format!(
                    "a live replay takes {MAX_MESSAGES} messages at most; choose some with `--line`, `--since` or `--until`"
                )));
            }
            _ => records.push(record),
        }
    }
    input.finish()?;
    if records.is_empty() {
        return Err(Failure::new("no message is left to play; see `--line`, `--since` and `--until`"));
    }
    Ok(records)
}

/// The far end of a gateway in that role, on the side that the trace shows.
fn facing(role: Role, records: &[Record]) -> Result<Party, Failure> {
    let v5 = records.iter().filter(|record| matches!(record.content, Content::V5(_))).count();
    match (role, v5 > 0, v5 < records.len()) {
        (_, true, true) => {
            Err(Failure::new("the trace holds both V5 and H.248; say which party to play with `--side an|le|mg|mgc`"))
        }
        (Role::Mg, true, _) => Ok(Party::An),
        (Role::Mg, ..) => Ok(Party::Mgc),
        (Role::Mgc, true, _) => Ok(Party::Le),
        (Role::Mgc, ..) => Ok(Party::Mg),
    }
}
