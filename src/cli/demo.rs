//! `v5gw demo`: a gateway and simulated equipment on loopback, with nothing to set up.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::net::{Ipv4Addr, TcpListener, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use super::sim::{self, Format};
use super::{Failure, options, run};
use crate::capture::{Content, Payload, Record, Writer};
use crate::config::{Admin, Config, Role, Sides};
use crate::daemon::{self, Daemon, Tapped, Until, log};
use crate::media;
use crate::report::{self, Entry, Printer};
use crate::sim::{Family, FarEnds, Ladder, Options};
use crate::yaml::Source;

/// Two ports for H.248, two for the pseudowire, and eight of RTP and RTCP for each end.
const PORTS: u16 = 20;
/// Above the usual RTP ports, and below those that the system hands out by itself.
const PORT_RANGE: std::ops::Range<u16> = 30_000..32_700;
/// Between the pieces of the WAV file, in samples.
const GAP: usize = 2000;

#[derive(clap::Args)]
pub struct Args {
    /// The gateway's role: mgc keeps the exchange, mg replaces it
    #[arg(long, value_enum, default_value = "mgc", ignore_case = true)]
    role: Role,
    /// Go on making calls, and serve the status, until interrupted
    #[arg(long)]
    keep: bool,
    /// How many calls to make
    #[arg(long, default_value_t = 2, value_name = "N", conflicts_with = "keep", value_parser = clap::value_parser!(u32).range(1..))]
    calls: u32,
    /// The packages of the H.248 equipment
    #[arg(long, value_enum, default_value = "stimal", ignore_case = true)]
    family: Family,
    /// Save what the parties heard
    #[arg(long, value_name = "FILE")]
    wav: Option<PathBuf>,
    /// Save the signalling of both sides as pcapng
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    format: Format,
    /// List every message, with start-up and acknowledgements, in place of the ladder
    #[arg(long, conflicts_with = "summary")]
    verbose: bool,
    /// Do all the work, and print only the totals
    #[arg(long)]
    summary: bool,
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    let create = |path: &Path| {
        File::create(path).map(BufWriter::new).map_err(|error| Failure::new(format!("{}: {error}", path.display())))
    };
    let mut wav = args.wav.as_deref().map(create).transpose()?;
    let writer = args.write.as_deref().map(create).transpose()?.map(Writer::new).transpose()?;
    let config = configuration(args.role, args.keep)?;
    let far = config.far_end(Sides::Both)?;
    let options = Options {
        calls: if args.keep { usize::MAX } else { args.calls as usize },
        audio: true,
        in_turn: true,
        family: Some(args.family),
        hold: if args.keep { Duration::from_secs(3) } else { Options::default().hold },
        seed: fastrand::u64(..),
        ..Options::default()
    };
    let is_listed = args.verbose || args.format == Format::Json;
    let ladder = RefCell::new(Transcript {
        printer: (is_listed && !args.summary).then(|| printer(args.format)),
        ladder: (!is_listed && !args.summary).then(|| Ladder::new(args.role)),
        writer,
        frame: 0,
        outcome: Ok(()),
    });
    let tap = Box::new(|tapped: &Tapped<'_>| ladder.borrow_mut().show(&config, tapped));
    let (near_daemon, far_daemon) = (Daemon::open(&config)?.tap(tap), Daemon::open(&far)?);
    let _log = log::init(log::Format::Text, tracing::Level::ERROR)?;
    let parties = match args.role {
        Role::Mgc => "exchange (LE) ==E1== v5gw (AN | MGC) --IP-- access gateway (MG)",
        Role::Mg => "cabinet (AN) ==E1== v5gw (LE | MG) --IP-- softswitch (MGC)",
    };
    writeln!(io::stderr(), "Simulated equipment on loopback: {parties}")?;
    if let Some(admin) = &config.admin {
        writeln!(io::stderr(), "Status at http://{}/ until interrupted", *admin.listen)?;
    }
    let mut gateway = run::gateway(&config)?;
    let mut ends = FarEnds::new(&far, &options, Instant::now())?;
    ends.observer = (!args.summary).then(|| sim::print_calls(far.lines.clone(), args.format));
    daemon::run(vec![(near_daemon, gateway.as_mut()), (far_daemon, &mut ends)], Until::AnyFinished)?;

    if let Some(file) = &mut wav {
        file.write_all(&media::wav(&ends.tally.audio.join(&[media::g711::SILENCE; GAP][..])))?;
        file.flush()?;
    }
    std::mem::replace(&mut ladder.borrow_mut().outcome, Ok(()))?;
    // An interruption is how `--keep` is meant to end.
    let calls = if args.keep && ends.was_stopped() { 0 } else { options.calls };
    sim::conclude(&ends, &far, &Options { calls, ..options }, args.format)
}

/// The first of [`PORTS`] ports that are free just now.
fn free_ports() -> Result<u16, Failure> {
    let mut outcome = Ok(0);
    for _ in 0..50 {
        let first = fastrand::u16(PORT_RANGE) & !1;
        outcome = (first..first + PORTS)
            .try_for_each(|port| UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).map(drop))
            .map(|()| first);
        if outcome.is_ok() {
            break;
        }
    }
    outcome.map_err(|error| Failure::new(format!("no UDP ports are to be had on loopback: {error}")))
}

/// Packets are long and alarms slow, so that the link holds on a busy machine.
fn configuration(role: Role, has_admin: bool) -> Result<Config, Failure> {
    let first = free_ports()?;
    let [own, peer, link, far_link] = [0, 1, 2, 3].map(|offset| format!("127.0.0.1:{}", first + offset));
    let (role, peers) = if role == Role::Mgc { ("mgc", "gateways") } else { ("mg", "controllers") };
    let (first_rtp, last_rtp) = (first + 4, first + 11);
    let text = format!(
        "role: {role}
h248: {{listen: '{own}', {peers}: ['{peer}']}}
media: {{address: 127.0.0.1, ports: {first_rtp}-{last_rtp}}}
limits: {{stop_time: 100ms}}
interfaces:
  - name: demo
    id: 1
    links:
      - cesopsn: {{listen: '{link}', peer: '{far_link}', packet_time: 4ms}}
        fail_after: 5s
        jitter_buffer: 40ms
    lines: [{{ports: 1-2, terminations: 'aln/{{port}}'}}]
"
    );
    let config = Config::parse(Source::new("the demo's configuration", text.as_bytes())?)?;
    Ok(Config { admin: has_admin.then(admin).transpose()?, ..config })
}

/// At the usual address if that is free, so that `v5gw status` finds it.
fn admin() -> io::Result<Admin> {
    let usual = Admin::default();
    let listener = TcpListener::bind(*usual.listen).or_else(|_| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))?;
    Ok(Admin { listen: listener.local_addr()?.into(), ..usual })
}

fn printer(format: Format) -> Printer {
    let format = if format == Format::Json { report::Format::Json } else { report::Format::Text };
    Printer::new(
        io::stdout(),
        report::Options {
            format,
            colour: options::wants_colour(&io::stdout()),
            unbuffered: true,
            ..Default::default()
        },
    )
}

/// Prints and saves what the gateway sends and receives.
struct Transcript {
    ladder: Option<Ladder>,
    printer: Option<Printer>,
    writer: Option<Writer<BufWriter<File>>>,
    frame: u64,
    /// The first failure to write.
    outcome: io::Result<()>,
}

impl Transcript {
    fn show(&mut self, config: &Config, tapped: &Tapped<'_>) {
        self.frame += 1;
        let record = Record { input: 0, frame: self.frame, time: tapped.time, content: tapped.decode(config) };
        let is_shown = !matches!(&record.content, Content::V5(frame) if matches!(frame.payload, Payload::Layer2));
        let saved = self.writer.as_mut().map_or(Ok(()), |writer| writer.record(&record).and_then(|()| writer.flush()));
        let printed = self
            .printer
            .as_mut()
            .filter(|_| is_shown)
            .map_or(Ok(()), |printer| printer.print(&Entry::captured(&record)));
        let drawn =
            self.ladder.as_mut().map_or(Ok(()), |ladder| io::stdout().write_all(ladder.draw(&record).as_bytes()));
        if self.outcome.is_ok() {
            self.outcome = saved.and(printed).and(drawn);
        }
    }
}
