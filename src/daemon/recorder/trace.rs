//! A trace: a row of pcapng files, each complete in itself, of which the newest are kept.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::Serialize;

use super::subjects::Subject;
use crate::capture::{Content, InterfaceId, Record, Writer};
use crate::config::{self, Config};

/// Octets gathered before they are written, even if more messages wait.
const BATCH: usize = 64 << 10;

#[derive(Clone, Debug, Default, Serialize)]
pub struct TraceStatus {
    pub running: bool,
    /// How many lines are traced, unless all are.
    pub lines: Option<usize>,
    pub file: Option<String>,
    pub messages: u64,
    /// Messages left out because the disk was slow.
    pub missed: u64,
    /// Why the trace stopped by itself.
    pub problem: Option<String>,
}

/// Writes only when flushed, and then all or nothing, so that the file ends with a whole block.
struct Blocks {
    file: File,
    length: u64,
    pending: Vec<u8>,
}

impl Write for Blocks {
    fn write(&mut self, octets: &[u8]) -> io::Result<usize> {
        self.pending.write(octets)
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Err(error) = self.file.write_all(&self.pending) {
            // If this fails too, readers report a last block that is cut short.
            let _ = self.file.set_len(self.length);
            return Err(error);
        }
        self.length += self.pending.len() as u64;
        self.pending.clear();
        Ok(())
    }
}

pub struct Trace {
    settings: config::Trace,
    /// Sorted. With none, everything is written, layer 2 included.
    lines: Option<Vec<usize>>,
    /// By interface: its number in the files, which is its place in the configuration file.
    numbers: Vec<InterfaceId>,
    stem: PathBuf,
    serial: u32,
    files: VecDeque<PathBuf>,
    writer: Writer<Blocks>,
    messages: u64,
}

impl Trace {
    pub fn begin(config: &Config, lines: Option<Vec<usize>>) -> Result<Self, String> {
        let settings = config.trace.clone();
        let now = jiff::Timestamp::try_from(SystemTime::now()).unwrap_or_default();
        let open = || {
            fs::create_dir_all(&settings.folder)?;
            let stem = settings.folder.canonicalize()?.join(now.strftime("v5gw-%Y%m%dT%H%M%S%.3fZ").to_string());
            io::Result::Ok((create(&name(&stem, 1))?, stem))
        };
        let (writer, stem) = open().map_err(|error| {
            format!("no trace can be written in {}: {error}; see `trace.folder`", settings.folder.display())
        })?;
        let mut numbers = vec![InterfaceId::default(); config.interfaces.len()];
        let (current, all) = (config.current_interfaces(), 0..config.interfaces.len());
        let retired = all.filter(|index| !current.contains(index));
        for (index, number) in current.iter().copied().chain(retired).zip(0..) {
            numbers[index] = InterfaceId(number);
        }
        Ok(Self { settings, lines, numbers, files: [name(&stem, 1)].into(), stem, serial: 1, writer, messages: 0 })
    }

    /// The one being written.
    pub fn file(&self) -> String {
        name(&self.stem, self.serial).display().to_string()
    }

    pub fn lines(&self) -> Option<usize> {
        self.lines.as_ref().map(Vec::len)
    }

    pub fn messages(&self) -> u64 {
        self.messages
    }

    pub fn write(
        &mut self,
        config: &Config,
        time: Duration,
        mut content: Content,
        subjects: &[Subject],
    ) -> io::Result<()> {
        let is_wanted = |lines: &Vec<usize>| {
            subjects.iter().any(|subject| match subject {
                Subject::Line(line) => lines.binary_search(line).is_ok(),
                _ => lines.iter().any(|&line| subject.covers(config, line)),
            })
        };
        if !self.lines.as_ref().is_none_or(is_wanted) {
            return Ok(());
        }
        let blocks = self.writer.get_ref();
        if blocks.length + blocks.pending.len() as u64 >= self.settings.file_kb * 1000 {
            self.rotate()?;
        } else if blocks.pending.len() >= BATCH {
            self.flush()?;
        }
        self.messages += 1;
        if let Content::V5(frame) = &mut content {
            frame.interface = *self.numbers.get(usize::from(frame.interface.0)).unwrap_or(&frame.interface);
            // Layer 2 with the other lines' frames missing would look faulty.
            if let Some(message) = frame.layer3().filter(|_| self.lines.is_some()) {
                return self.writer.v5_message(time, frame.place(), frame.from, message);
            }
        }
        self.writer.record(&Record { input: 0, frame: self.messages, time, content })
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    fn rotate(&mut self) -> io::Result<()> {
        self.flush()?;
        while self.files.len() >= self.settings.files {
            // The operator may have taken it away.
            let _ = self.files.pop_front().map(fs::remove_file);
        }
        self.serial += 1;
        let path = name(&self.stem, self.serial);
        self.writer = create(&path)?;
        self.files.push_back(path);
        Ok(())
    }
}

fn name(stem: &Path, serial: u32) -> PathBuf {
    let mut name = stem.as_os_str().to_owned();
    name.push(format!("-{serial:05}.pcapng"));
    name.into()
}

/// A trace holds dialled numbers, so others may not read it.
fn create(path: &Path) -> io::Result<Writer<Blocks>> {
    let file = File::options().write(true).create_new(true).mode(0o640).open(path)?;
    let mut writer = Writer::new(Blocks { file, length: 0, pending: Vec::new() })?;
    writer.flush().inspect_err(|_| drop(fs::remove_file(path)))?;
    Ok(writer)
}
