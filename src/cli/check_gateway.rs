//! `v5gw check gateway`.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::path::Path;
use std::process::ExitCode;
use std::time::{Duration, Instant, SystemTime};

use super::Failure;
use super::check::{Output, verdict};
use super::sim::seconds;
use crate::check::gateway::{Options, Probe, RULES};
use crate::config::{Config, Party};
use crate::daemon::{self, Daemon, Until, log};
use crate::mapping::Mapping;
use crate::report::LineName;
use crate::yaml::Source;

const H248_PORT: u16 = 2944;

#[derive(clap::Args)]
pub struct Args {
    /// The gateway's address, or a configuration: that of its controller, or its own
    #[arg(value_name = "ADDRESS|CONFIG")]
    target: String,
    /// The line to use, which will ring and get meter pulses: a termination, or a port of the
    /// configuration
    #[arg(long, visible_aliases = ["port", "termination"])]
    line: LineName,
    /// With a configuration: which gateway, if several have that line
    #[arg(long, value_name = "NAME")]
    gateway: Option<String>,
    /// With an address: where the gateway expects its controller [default: port 2944 of the
    /// address that reaches it]
    #[arg(long, value_name = "ADDRESS", conflicts_with = "gateway")]
    listen: Option<SocketAddr>,
    /// A built-in mapping or a mapping file [default: the configuration's, or by the gateway's
    /// packages]
    #[arg(long, value_name = "NAME|FILE")]
    mapping: Option<String>,
    /// How long each signal plays, and the pause after it
    #[arg(long, default_value = "0.25", value_name = "SECONDS", value_parser = seconds)]
    hold: Duration,
    /// How long to wait for the gateway and the line to come into service
    #[arg(long, default_value = "20", value_name = "SECONDS", value_parser = seconds)]
    timeout: Duration,
}

pub fn run(args: Args, output: &Output) -> Result<ExitCode, Failure> {
    let address = args.target.parse().ok().or_else(|| Some(SocketAddr::new(args.target.parse().ok()?, H248_PORT)));
    let config = match address {
        Some(address) => controller_of(address, &args)?,
        None if args.listen.is_some() => {
            return Err(Failure::new(
                "`--listen` goes with a gateway's address, such as 192.0.2.10:2944; a configuration has its own",
            ));
        }
        None => Config::load(Path::new(&args.target))?,
    };
    let config = config.for_party(Party::Mgc)?;
    let line = find_line(&config, &args)?;
    let peer = config.peers.iter().find(|peer| peer.gateway == config.lines[line].gateway);
    let mappings = match (&args.mapping, peer.and_then(|peer| peer.mapping.as_ref())) {
        (Some(name), _) => vec![Mapping::load(name)?],
        (None, Some(resource)) => vec![resource.mapping(&config.source)?],
        (None, None) => vec![Mapping::load(Mapping::DEFAULT)?, Mapping::load("analog-line")?],
    };
    let daemon = Daemon::open(&config)
        .map_err(|error| if address.is_some() { Failure::new(error.message) } else { error.into() })?;
    let _log = log::init(log::Format::Text, tracing::Level::WARN)?;
    let options = Options {
        line,
        mappings,
        hold: args.hold,
        patience: args.timeout,
        seed: fastrand::u64(..),
        since_1970: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
    };
    let mut probe = Probe::new(&config, options, Instant::now());
    daemon::run(vec![(daemon, &mut probe)], Until::AllFinished)?;

    let mut report = output.report("gateway", RULES);
    probe.mapping().into_iter().for_each(|mapping| report.page.set_mapping(mapping));
    probe.dialogue().iter().for_each(|record| report.show(record));
    probe.findings.iter().for_each(|finding| report.add(finding));
    verdict(report, &probe.support)
}

fn find_line(config: &Config, args: &Args) -> Result<usize, Failure> {
    let lines = config.lines.iter().enumerate().filter(|(_, line)| {
        let is_named = match &args.line {
            LineName::Port(port) => line.port == *port,
            LineName::Termination(name) => line.termination == *name,
        };
        is_named && args.gateway.as_ref().is_none_or(|name| config.gateways[line.gateway].eq_ignore_ascii_case(name))
    });
    match Vec::from_iter(lines)[..] {
        [(index, _)] => Ok(index),
        [] => {
            let example = config
                .lines
                .iter()
                .next()
                .map(|line| format!("; its first is {} of {}", line.termination, config.gateways[line.gateway]));
            Err(Failure::new(format!("{}: no such line{}", args.target, example.unwrap_or_default())))
        }
        _ => Err(Failure::new(format!(
            "{}: several lines go by that name; give the termination, and `--gateway`",
            args.target
        ))),
    }
}

/// A controller with one gateway and one line. Its V5 link is never opened.
fn controller_of(gateway: SocketAddr, args: &Args) -> Result<Config, Failure> {
    let line = match &args.line {
        LineName::Termination(name) if !(name.is_root() || name.has_all() || name.has_choose()) => name,
        _ => {
            return Err(Failure::new("with an address, `--line` names one termination, such as aln/1"));
        }
    };
    let mut listen = args.listen.unwrap_or((Ipv4Addr::UNSPECIFIED, H248_PORT).into());
    if listen.ip().is_unspecified() {
        // Connecting sends nothing: it only picks the route.
        let any = if gateway.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
        let socket = UdpSocket::bind(SocketAddr::new(any, 0))?;
        socket.connect(gateway).map_err(|error| Failure::new(format!("{gateway}: {error}")))?;
        listen.set_ip(socket.local_addr()?.ip());
    }
    if listen == gateway {
        return Err(Failure::new(format!(
            "{gateway} is on this machine; say with `--listen` where it expects its controller"
        )));
    }
    let config = serde_json::json!({
        "role": "mgc",
        "h248": {"listen": listen, "gateways": [gateway]},
        "interfaces": [{
            "name": "none",
            "id": 0,
            "links": [{"id": 0, "cesopsn": {"listen": "127.0.0.1:1", "peer": "127.0.0.1:2"}}],
            "lines": [{"ports": 0, "terminations": line.as_str()}],
        }],
    });
    let config = Source::new(&args.target, config.to_string().as_bytes()).and_then(Config::parse);
    config.map_err(|error| Failure::new(error.message))
}
