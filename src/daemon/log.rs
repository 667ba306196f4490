//! The log on standard error. If nobody reads it, lines are dropped and counted; nothing waits.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use tracing_subscriber::EnvFilter;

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

#[derive(Clone)]
struct Queue {
    lines: SyncSender<Entry>,
    dropped: Arc<AtomicU64>,
}

impl Write for Queue {
    /// The subscriber writes each event whole.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.lines.try_send(Some(line.to_vec())).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes out what is still queued when it is dropped.
#[must_use]
pub struct Guard {
    lines: SyncSender<Entry>,
    written: Receiver<()>,
}

impl Drop for Guard {
    fn drop(&mut self) {
        // With a full queue this waits in vain, but not for long.
        let _ = self.lines.try_send(None);
        let _ = self.written.recv_timeout(LAST_WORDS);
    }
}

/// Logs what `RUST_LOG` selects, or else `level` and above.
pub fn init(format: Format, level: tracing::Level) -> io::Result<Guard> {
    let (lines, queued) = sync_channel(QUEUE);
    let (done, written) = sync_channel(0);
    let queue = Queue {
        lines: lines.clone(),
        dropped: Arc::default(),
    };
    let dropped = queue.dropped.clone();
    std::thread::Builder::new()
        .name("log".into())
        .spawn(move || {
            write_lines(&queued, format, &dropped, &mut io::stderr());
            drop(done);
        })?;
    let filter = EnvFilter::builder()
        .with_default_directive(level.into())
        .from_env_lossy();
    let subscriber = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(move || queue.clone())
        .with_ansi(false)
        .with_target(false);
    match format {
        Format::Text => subscriber.try_init(),
        Format::Json => subscriber.json().flatten_event(true).try_init(),
    }
    .map_err(io::Error::other)?;
    Ok(Guard { lines, written })
}

fn write_lines(
    queued: &Receiver<Entry>,
    format: Format,
    dropped: &AtomicU64,
    out: &mut impl Write,
) {
    loop {
        let entry = queued.try_recv().or_else(|_| {
            // Only now is there sure to be room for this line.
            if let lines @ 1.. = dropped.swap(0, Ordering::Relaxed) {
                tracing::warn!(
                    lines,
                    "log lines were dropped, as standard error was not read in time"
                );
            }
            queued.recv()
        });
        let Ok(Some(mut line)) = entry else { return };
        if format == Format::Text {
            // A peer's text must not forge a line or steer the terminal.
            line = format!("{}\n", printable(String::from_utf8_lossy(&line).trim_end())).into();
        }
        // There is nowhere left to report a failure to.
        let _ = out.write_all(&line);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_lines_and_each_line_stays_one() {
        let (lines, queued) = sync_channel(2);
        let dropped = Arc::<AtomicU64>::default();
        let mut queue = Queue {
            lines,
            dropped: dropped.clone(),
        };
        for line in ["a\nforged\n", "b\n", "c\n"] {
            queue.write_all(line.as_bytes()).unwrap();
        }
        assert_eq!(dropped.load(Ordering::Relaxed), 1);
        drop(queue);
        let mut out = Vec::new();
        write_lines(&queued, Format::Text, &dropped, &mut out);
        assert_eq!(out, b"a\\nforged\nb\n");
    }
}
