//! Reads the configuration again. All that can fail is done before anything changes.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::{Control, Error, Result, count};
use crate::config::{Change, Config, Reload};
use crate::daemon::signalling::Signalling;
use crate::daemon::systemd;

/// A file may hang, as on a mount that is gone. This is less than the admin server waits.
const READING: Duration = Duration::from_secs(45);

fn refused(cause: impl ToString) -> Error {
    Error::Refused(cause.to_string())
}

impl Control {
    pub async fn reload(&self) -> Result<String> {
        let file = self.file.lock().await;
        let path = file.clone().ok_or_else(|| refused("this gateway has no configuration file"))?;
        systemd::reloading().await;
        let outcome = self.read_and_apply(path).await;
        // The lines after the first quote the file, which may hold the token.
        let problem =
            outcome.as_ref().err().map(|error| error.to_string().lines().next().unwrap_or_default().to_owned());
        match (&outcome, &problem) {
            (Ok(outcome), _) => tracing::info!("{outcome}"),
            (_, problem) => {
                tracing::error!("the reload has changed nothing: {}", problem.as_deref().unwrap_or_default())
            }
        }
        let note = |signalling: &mut Signalling<'_, '_>| {
            signalling.reload_problem = problem;
            Ok(())
        };
        self.ask(note).await?;
        systemd::ready().await;
        outcome.map_err(|error| refused(format_args!("nothing was changed: {error}")))
    }

    async fn read_and_apply(&self, path: Arc<Path>) -> Result<String> {
        let (running, age) =
            self.ask(|signalling| Ok((signalling.config.clone(), signalling.started.elapsed()))).await?;
        // A large file takes a while, which signalling cannot spare.
        let read = move || {
            let reload = running.reload(Config::load(&path).map_err(refused)?).map_err(refused)?;
            let summary = summarise(&reload, &running, SystemTime::now() - age);
            Ok((reload, summary))
        };
        let outcome = tokio::time::timeout(READING, tokio::task::spawn_blocking(read)).await;
        let (reload, summary) = outcome
            .map_err(|_| refused(format_args!("the configuration could not be read within {READING:?}")))?
            .map_err(refused)??;
        self.ask(move |signalling| signalling.apply(&reload)).await?;
        Ok(summary)
    }
}

impl Signalling<'_, '_> {
    fn apply(&mut self, reload: &Reload) -> Result<()> {
        let config = &reload.config;
        let sockets = self.network.prepare(config).map_err(refused)?;
        let links = self.line.prepare(&self.config, reload).map_err(refused)?;
        self.managed()?.reload(reload, Instant::now()).map_err(refused)?;
        // The last words to what goes leave by the old routes.
        self.send_outputs();
        self.links.resize(config.links.len(), None);
        links.indexes().for_each(|link| self.links[link] = None);
        self.line.adopt(config, links);
        self.network.adopt(config.clone(), sockets);
        self.recorder.iter().for_each(|recorder| recorder.configure(config.clone()));
        self.published.send_replace(config.clone());
        self.config = config.clone();
        Ok(())
    }
}

fn summarise(reload: &Reload, running: &Config, started: SystemTime) -> String {
    let config = &reload.config;
    let word = |change| match change {
        Change::Added => "added",
        Change::Changed => "restarted",
        Change::Removed => "removed",
    };
    let interfaces = reload
        .interfaces
        .iter()
        .map(|&(index, change)| format!("interface {} {}", config.interfaces[index].name, word(change)));
    let peers =
        reload.peers.iter().map(|&(index, change)| format!("peer {} {}", config.peers[index].name, word(change)));
    let lines = [(&reload.added_lines, "added"), (&reload.removed_lines, "removed")];
    let lines = lines
        .iter()
        .filter(|(lines, _)| !lines.is_empty())
        .map(|(lines, what)| format!("{} {what}", count(lines.len(), "line")));
    let mut parts = Vec::from_iter(interfaces.chain(peers).chain(lines));
    if parts.is_empty() {
        parts.push("interfaces, peers and lines are as before".into());
    }
    let resources = running.peers.iter().map(|peer| &peer.mapping).chain([&running.mapping, &running.media.tones]);
    let is_edited = |path: &&Path| path.metadata().and_then(|file| file.modified()).is_ok_and(|time| time > started);
    let files = std::collections::BTreeSet::from_iter(resources.flatten().map(|resource| resource.path.as_path()));
    parts.extend(
        files.into_iter().filter(is_edited).map(|path| format!("the changes in {} need a restart", path.display())),
    );
    format!("reloaded: {}", parts.join("; "))
}
