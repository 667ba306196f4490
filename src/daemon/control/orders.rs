//! The requests that change something. Each is both a command's arguments and a JSON body, and is
//! answered with a sentence for the operator.

use std::time::Instant;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use tracing::Instrument;

use super::{Control, Error, Result, count, held_up, select};
use crate::daemon::signalling::Signalling;
use crate::gateway::manage::{Condition, Order};
use crate::v5::When;
use crate::v5::wire::LinkId;

/// Lines, or one link.
#[derive(Debug, Default, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub struct Blocking {
    /// V5 ports (17, 0-29) or terminations (aln/1/17, 'aln/1/*')
    #[arg(value_name = "LINE", required_unless_present = "link", conflicts_with = "link")]
    #[serde(deserialize_with = "names")]
    pub lines: Vec<String>,
    /// An E1 link of a V5.2 interface, in place of lines
    #[arg(long, value_name = "ID")]
    pub link: Option<u8>,
    /// The interface, if there are several
    #[arg(long, value_name = "NAME")]
    pub interface: Option<String>,
    /// The gateway, if several have such a termination
    #[arg(long, value_name = "NAME", conflicts_with = "link")]
    pub gateway: Option<String>,
    /// Cut calls, rather than wait for them to end.
    #[arg(skip)]
    pub now: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Target {
    pub interface: Option<String>,
    /// The logical C-channel of a switch-over.
    pub channel: Option<u16>,
}

#[derive(Debug, Default, Serialize, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub struct Tracing {
    /// Only these V5 ports (17, 0-29) or terminations (aln/1/17) [default: everything]
    #[arg(value_name = "LINE")]
    #[serde(deserialize_with = "names")]
    pub lines: Vec<String>,
    /// Only lines of this interface
    #[arg(long, value_name = "NAME")]
    pub interface: Option<String>,
    /// Only lines of this gateway
    #[arg(long, value_name = "NAME")]
    pub gateway: Option<String>,
}

/// One name or a list, in which a port may be a number.
fn names<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Vec<String>, D::Error> {
    let name = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    Ok(match Value::deserialize(from)? {
        Value::Array(all) => all.iter().map(name).collect(),
        one => vec![name(&one)],
    })
}

impl Control {
    /// Carries out an order on the node's loop, and logs what came of it.
    async fn order(
        &self,
        act: impl FnOnce(&mut Signalling<'_, '_>) -> Result<String> + Send + 'static,
    ) -> Result<String> {
        self.ask(act).await.inspect(|outcome| tracing::info!("by order of the operator: {outcome}"))
    }

    pub async fn block(&self, request: Blocking) -> Result<String> {
        let when = if request.now { When::Now } else { When::Idle };
        self.set_block(request, Some(when)).await
    }

    pub async fn unblock(&self, request: Blocking) -> Result<String> {
        self.set_block(request, None).await
    }

    async fn set_block(&self, request: Blocking, block: Option<When>) -> Result<String> {
        let lines = (!request.lines.is_empty()).then(|| request.lines.join(","));
        let span = tracing::info_span!("order", lines, interface = request.interface, gateway = request.gateway);
        self.order(move |gateway| gateway.block(&request, block)).instrument(span).await
    }

    pub async fn switch_over(&self, Target { interface, channel }: Target) -> Result<String> {
        self.order(move |gateway| {
            let interface = select::interface(&gateway.config, interface.as_deref())?;
            let name = gateway.on_interface(interface, &Order::SwitchOver { interface, channel })?;
            Ok(format!("{name}: the switch-over has begun"))
        })
        .await
    }

    pub async fn restart(&self, target: Target) -> Result<String> {
        self.order(move |gateway| {
            let interface = select::interface(&gateway.config, target.interface.as_deref())?;
            let calls = gateway.calls(&gateway.config.interfaces[interface].lines.clone())?;
            let name = gateway.on_interface(interface, &Order::Restart { interface })?;
            Ok(format!("{name}: restarting; {} cut", count(calls, "call")))
        })
        .await
    }

    pub async fn drain(&self, target: Target, is_on: bool) -> Result<String> {
        self.order(move |gateway| {
            let config = gateway.config.clone();
            let mut outcomes = Vec::new();
            for interface in select::interfaces(&config, target.interface.as_deref())? {
                let name = gateway.on_interface(interface, &Order::Drain { interface, is_on })?;
                outcomes.push(match gateway.calls(&config.interfaces[interface].lines)? {
                    _ if !is_on => format!("{name}: resumed"),
                    0 => format!("{name}: drained"),
                    calls => format!("{name}: draining, with {} left", count(calls, "call")),
                });
            }
            Ok(outcomes.join("; "))
        })
        .await
    }

    pub async fn start_trace(&self, Tracing { lines, interface, gateway }: Tracing) -> Result<String> {
        let config = self.config();
        let mut scope = select::within(&config, interface.as_deref(), gateway.as_deref())?;
        scope.sort_unstable();
        let lines = match lines.is_empty() {
            true => interface.or(gateway).map(|_| scope),
            false => Some(select::lines(&config, &lines, &scope)?),
        };
        let what = lines.as_ref().map_or("everything".into(), |lines| count(lines.len(), "line"));
        let file = self.recorder()?.start_trace(lines).await.ok_or_else(held_up)?.map_err(Error::Refused)?;
        Ok(format!("tracing {what} to {file}"))
    }

    pub async fn stop_trace(&self) -> Result<String> {
        let trace = self.recorder()?.stop_trace().await.ok_or_else(held_up)?;
        Ok(match (trace.problem, trace.file) {
            (Some(problem), _) => format!("the trace had stopped: {problem}"),
            (_, Some(file)) => format!("traced {}; the last file is {file}", count(trace.messages as usize, "message")),
            _ => "no trace was running".into(),
        })
    }
}

impl Signalling<'_, '_> {
    fn block(&mut self, request: &Blocking, block: Option<When>) -> Result<String> {
        let (config, interface) = (self.config.clone(), request.interface.as_deref());
        match (request.link, request.lines.is_empty()) {
            (Some(id), true) => {
                let interface = select::interface(&config, interface)?;
                let name = self.on_interface(interface, &Order::Link { interface, link: LinkId(id), block })?;
                let outcome = match block {
                    Some(When::Now) => "blocked",
                    Some(When::Idle) => "blocked as soon as it carries no call",
                    None => "unblocked",
                };
                Ok(format!("{name}: link {id} {outcome}"))
            }
            (None, false) => {
                let scope = select::within(&config, interface, request.gateway.as_deref())?;
                self.block_lines(select::lines(&config, &request.lines, &scope)?, block)
            }
            _ => Err(Error::Invalid("give either `lines` or `link`".into())),
        }
    }

    fn block_lines(&mut self, lines: Vec<usize>, block: Option<When>) -> Result<String> {
        let (all, calls, now) = (count(lines.len(), "line"), self.calls(&lines)?, Instant::now());
        let gateway = self.managed()?;
        gateway
            .order(&Order::Lines { lines: lines.clone(), block }, now)
            .map_err(|refusal| Error::Refused(refusal.to_string()))?;
        Ok(match (block, calls) {
            (None, _) if lines.iter().any(|&line| gateway.line(line, now).state == Condition::Blocked) => {
                format!("{all} unblocked, but a drained interface stays so until `v5gw resume`")
            }
            (None, _) => format!("{all} unblocked"),
            (_, 0) => format!("{all} blocked"),
            (Some(When::Now), _) => format!("{all} blocked; {} cut", count(calls, "call")),
            (Some(When::Idle), _) => format!("{} blocked; {calls} more when idle", count(lines.len() - calls, "line")),
        })
    }

    /// Gives the interface's name.
    fn on_interface(&mut self, interface: usize, order: &Order) -> Result<String> {
        let name = format!("interface {}", self.config.interfaces[interface].name);
        match self.managed()?.order(order, Instant::now()) {
            Ok(()) => Ok(name),
            Err(refusal) => Err(Error::Refused(format!("{name}: refused, as {refusal}"))),
        }
    }

    fn calls(&mut self, lines: &[usize]) -> Result<usize> {
        let (gateway, now) = (self.managed()?, Instant::now());
        Ok(lines.iter().filter(|&&line| gateway.line(line, now).state == Condition::Busy).count())
    }
}
