//! The status of the whole, and of lines.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Control, Error, Result, held_up, select};
use crate::config::{Config, Line};
use crate::daemon::signalling::Signalling;
use crate::gateway::manage::{Condition, LineStatus};

const USUAL_PAGE: usize = 1000;
/// Longer lists would hold signalling up.
const LONGEST_PAGE: usize = 5000;

/// The query of `/api/lines`.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Listing {
    pub interface: Option<String>,
    pub gateway: Option<String>,
    pub state: Option<Condition>,
    /// A port, or part of a termination.
    pub search: Option<String>,
    pub offset: usize,
    pub limit: Option<usize>,
}

/// The query of `/api/line`.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OneLine {
    pub line: String,
    pub interface: Option<String>,
    pub gateway: Option<String>,
}

impl Control {
    pub async fn status(&self) -> Result<Value> {
        self.ask(|signalling| Ok(signalling.report())).await
    }

    pub async fn lines(&self, listing: Listing) -> Result<Value> {
        self.ask(move |signalling| {
            let (config, now) = (signalling.config.clone(), Instant::now());
            let gateway = signalling.managed()?;
            let search = listing.search.map(|text| text.trim().to_lowercase());
            let is_found = |line: &Line, text: &String| match text.parse::<u16>() {
                Ok(port) => line.port.value() == port,
                Err(_) => line.termination.as_str().to_lowercase().contains(text),
            };
            let mut lines = select::within(&config, listing.interface.as_deref(), listing.gateway.as_deref())?;
            lines.retain(|&line| {
                search.as_ref().is_none_or(|text| is_found(&config.lines[line], text))
                    && listing.state.is_none_or(|state| gateway.line(line, now).state == state)
            });
            let page = lines.iter().skip(listing.offset).take(listing.limit.unwrap_or(USUAL_PAGE).min(LONGEST_PAGE));
            let page = Vec::from_iter(page.map(|&line| describe(&config, line, gateway.line(line, now))));
            Ok(json!({"total": lines.len(), "lines": page}))
        })
        .await
    }

    /// One line with its recent messages.
    pub async fn line(&self, OneLine { line, interface, gateway }: OneLine) -> Result<Value> {
        let find = move |signalling: &mut Signalling<'_, '_>| {
            let config = signalling.config.clone();
            let scope = select::within(&config, interface.as_deref(), gateway.as_deref())?;
            if line.contains(',') {
                return Err(Error::Invalid("name one line".into()));
            }
            match select::lines(&config, std::slice::from_ref(&line), &scope)?[..] {
                [index] => Ok((index, describe(&config, index, signalling.managed()?.line(index, Instant::now())))),
                ref all => Err(Error::Invalid(format!("{line} is {} lines; name one", all.len()))),
            }
        };
        let (index, mut line) = self.ask(find).await?;
        line["messages"] = self.recorder()?.history(index).await.ok_or_else(held_up)?.into();
        Ok(line)
    }
}

fn describe(config: &Config, index: usize, status: LineStatus) -> Value {
    let (line, mut described) = (&config.lines[index], json!(status));
    described["interface"] = config.interfaces[line.interface].name.as_str().into();
    described["port"] = line.port.value().into();
    described["gateway"] = config.gateways[line.gateway].as_str().into();
    described["termination"] = line.termination.as_str().into();
    described
}

impl Signalling<'_, '_> {
    /// The answer to `/api/status`.
    pub fn report(&self) -> Value {
        let (config, now) = (&self.config, Instant::now());
        let mut node = self.node.status(now);
        if self.stop_by.is_some() {
            node.problems.insert(0, "stopping".into());
        }
        let totals = self.line.totals();
        let links = config.current_interfaces().into_iter().flat_map(|index| config.interfaces[index].links.clone());
        let e1 = links.map(|index| {
            let (link, state) = (&config.links[index], self.links[index]);
            let mut described = json!(totals.links.get(index).copied().unwrap_or_default());
            described["interface"] = config.interfaces[link.interface].name.as_str().into();
            described["link"] = link.id.0.into();
            described["up"] = (state == Some(Ok(()))).into();
            described["alarm"] = state.and_then(|state| state.err()).map(|alarm| alarm.to_string()).into();
            described
        });
        let own = [
            ("version", env!("CARGO_PKG_VERSION").into()),
            ("role", json!(config.role)),
            ("config", self.file.as_ref().map(|file| file.display().to_string()).into()),
            ("healthy", node.problems.is_empty().into()),
            ("problems", node.problems.into()),
            ("uptime_seconds", (now - self.started).as_secs().into()),
            ("load_percent", self.load.into()),
            ("signalling_delay", json!(self.delays)),
            ("e1", e1.collect()),
            ("rtp", json!(totals.media)),
            ("trace", json!(self.recorder.as_ref().map(|recorder| recorder.status()))),
            ("reload_problem", self.reload_problem.clone().into()),
        ];
        node.details.extend(own.map(|(key, value)| (key.to_owned(), value)));
        node.details.into()
    }
}
