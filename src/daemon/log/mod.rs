//! The log on standard error. If nobody reads it, lines are dropped and counted; nothing waits.

mod repeats;

use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde_json::{Map, Value};
use tracing::callsite::Identifier;
use tracing::{Level, Metadata};
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::MakeWriter;

use self::repeats::Repeats;
use crate::text::printable;

const QUEUE: usize = 4096;
const LAST_WORDS: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

/// A line, or `None` to end the writer.
type Entry = Option<Vec<u8>>;

#[derive(Default)]
struct Losses {
    dropped: AtomicU64,
    /// Never locked while anything is written.
    repeats: Mutex<Repeats<Identifier>>,
}

impl Losses {
    fn repeats(&self) -> MutexGuard<'_, Repeats<Identifier>> {
        self.repeats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Logs what has been left out.
    fn confess(&self, format: Format) {
        let suppressed = self.repeats().take();
        for (repeats, last) in suppressed {
            let last = match format {
                Format::Text => without_time(&String::from_utf8_lossy(&last)).trim().to_owned(),
                Format::Json => flatten(&last).get("message").and_then(Value::as_str).unwrap_or_default().to_owned(),
            };
            tracing::warn!(repeats, "not logged, being too many like: {last}");
        }
        if let lines @ 1.. = self.dropped.swap(0, Ordering::Relaxed) {
            tracing::warn!(lines, "log lines were dropped, as standard error was not read in time");
        }
    }
}

struct Queue {
    lines: SyncSender<Entry>,
    losses: Arc<Losses>,
}

/// The way into the queue for one event, with the place in the code if repeats are limited.
struct Slot<'a>(&'a Queue, Option<Identifier>);

impl<'a> MakeWriter<'a> for Queue {
    type Writer = Slot<'a>;

    fn make_writer(&'a self) -> Slot<'a> {
        Slot(self, None)
    }

    /// Whoever asks for the debug level wants every line of it.
    fn make_writer_for(&'a self, event: &Metadata<'_>) -> Slot<'a> {
        let is_limited = *event.level() <= Level::INFO && event.target() != module_path!();
        Slot(self, is_limited.then(|| event.callsite()))
    }
}

impl Write for Slot<'_> {
    /// The subscriber writes each event whole.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let Self(Queue { lines, losses }, site) = self;
        let admits = |site| losses.repeats().admits(site, without_time(&String::from_utf8_lossy(line)), line);
        if site.clone().is_none_or(admits) && lines.try_send(Some(line.to_vec())).is_err() {
            losses.dropped.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The time comes first in either format.
fn without_time(line: &str) -> &str {
    line.split_once([' ', ',']).map_or(line, |(_, rest)| rest)
}

/// Writes out what is still queued when it is dropped.
#[must_use]
pub struct Guard {
    queue: Queue,
    format: Format,
    written: Receiver<()>,
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.queue.losses.confess(self.format);
        // With a full queue this waits in vain, but not for long.
        let _ = self.queue.lines.try_send(None);
        let _ = self.written.recv_timeout(LAST_WORDS);
    }
}

/// Logs what `RUST_LOG` selects, or else `level` and above.
pub fn init(format: Format, level: Level) -> io::Result<Guard> {
    let (lines, queued) = sync_channel(QUEUE);
    let (done, written) = sync_channel(0);
    let losses = Arc::<Losses>::default();
    let queue = || Queue { lines: lines.clone(), losses: losses.clone() };
    let guard = Guard { queue: queue(), format, written };
    let filter = EnvFilter::builder().with_default_directive(level.into()).from_env_lossy();
    let subscriber =
        tracing_subscriber::fmt().with_env_filter(filter).with_writer(queue()).with_ansi(false).with_target(false);
    match format {
        Format::Text => subscriber.try_init(),
        Format::Json => subscriber.json().flatten_event(true).with_current_span(false).try_init(),
    }
    .map_err(io::Error::other)?;
    std::thread::Builder::new().name("log".into()).spawn(move || {
        write_lines(&queued, format, &losses, &mut io::stderr());
        drop(done);
    })?;
    Ok(guard)
}

fn write_lines(queued: &Receiver<Entry>, format: Format, losses: &Losses, out: &mut impl Write) {
    let mut period_ends = Instant::now() + repeats::PERIOD;
    loop {
        let now = Instant::now();
        let line = match queued.recv_timeout(period_ends.saturating_duration_since(now)) {
            Ok(Some(line)) => line,
            // Only with the queue empty is there sure to be room for the counts.
            Err(RecvTimeoutError::Timeout) => {
                losses.confess(format);
                period_ends = Instant::now() + repeats::PERIOD;
                continue;
            }
            _ => return,
        };
        let line = match format {
            // A peer's text must not forge a line or steer the terminal.
            Format::Text => printable(String::from_utf8_lossy(&line).trim_end()).into_owned(),
            Format::Json => Value::from(flatten(&line)).to_string(),
        };
        // There is nowhere left to report a failure to.
        let _ = out.write_all((line + "\n").as_bytes());
    }
}

/// Lifts the fields of an event's spans, so that `interface` and the rest are always in one place.
fn flatten(line: &[u8]) -> Map<String, Value> {
    let mut event: Map<_, _> = serde_json::from_slice(line).unwrap_or_default();
    let spans: Vec<Map<_, _>> =
        event.remove("spans").and_then(|spans| serde_json::from_value(spans).ok()).unwrap_or_default();
    for (key, value) in spans.into_iter().rev().flatten().filter(|(key, _)| key != "name") {
        event.entry(key).or_insert(value);
    }
    event
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_lines_and_each_line_stays_one() {
        let (lines, queued) = sync_channel(2);
        let losses = Arc::<Losses>::default();
        let queue = Queue { lines, losses: losses.clone() };
        for line in ["a\nforged\n", "b\n", "c\n"] {
            queue.make_writer().write_all(line.as_bytes()).unwrap();
        }
        assert_eq!(losses.dropped.load(Ordering::Relaxed), 1);
        drop(queue);
        let mut out = Vec::new();
        write_lines(&queued, Format::Text, &losses, &mut out);
        assert_eq!(out, b"a\\nforged\nb\n");
    }
}
