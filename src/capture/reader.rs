//! Opens captures and streams their records.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::carrier::megaco;
use super::merge::{Input, Merge};
use super::record::{Content, H248Message, Record};
use super::sink::Raw;
use super::track::{Channels, Roles};
use crate::h248::ber::Layout;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{name}: {source}")]
    Unreadable { name: String, source: io::Error },
    #[error("standard input can be read only once")]
    StdinTwice,
    /// Says what each file does hold.
    #[error("{0}")]
    NothingOurs(String),
}

/// The records of one or several captures, merged by time.
pub struct Reader {
    merge: Merge,
    channels: Channels,
    roles: Roles,
    layout: Layout,
}

impl Reader {
    /// `-` is standard input.
    #[cfg(feature = "internals")]
    pub fn open(paths: &[PathBuf]) -> Result<Self, Error> {
        Self::open_through(paths, |source| source)
    }

    /// As `open`, reading each file through what `wrap` makes of it.
    pub fn open_through(paths: &[PathBuf], wrap: impl Fn(Box<dyn Read>) -> Box<dyn Read>) -> Result<Self, Error> {
        let is_stdin = |path: &Path| path == Path::new("-");
        if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
            return Err(Error::StdinTwice);
        }
        Self::new(paths.iter().map(|path| {
            if is_stdin(path) {
                ("standard input".into(), Ok(wrap(Box::new(io::stdin().lock()))))
            } else {
                (path.display().to_string(), File::open(path).map(|file| wrap(Box::new(file))))
            }
        }))
    }

    #[cfg(feature = "internals")]
    pub fn from_bytes(name: &str, bytes: Vec<u8>) -> Result<Self, Error> {
        Self::new([(name.into(), Ok(Box::new(io::Cursor::new(bytes)) as _))].into_iter())
    }

    fn new(sources: impl Iterator<Item = (String, io::Result<Box<dyn Read>>)>) -> Result<Self, Error> {
        let inputs = sources.map(|(name, source)| {
            source
                .and_then(|source| Input::new(name.clone(), source))
                .map_err(|source| Error::Unreadable { name, source })
        });
        let merge = Merge::new(inputs.collect::<Result<_, _>>()?);
        Ok(Self { merge, channels: Channels::default(), roles: Roles::default(), layout: Layout::default() })
    }

    /// Says how to name the terminations of binary H.248.
    pub fn set_layout(&mut self, layout: Layout) {
        self.layout = layout;
    }

    /// The names of the files, as `Record::input` counts them.
    pub fn names(&self) -> Vec<String> {
        self.merge.inputs.iter().map(|input| input.name.clone()).collect()
    }

    /// After the last record: fails if no file had any V5 or H.248.
    pub fn finish(&self) -> Result<(), Error> {
        let barren: Vec<String> = self.barren().collect();
        if barren.len() == self.merge.inputs.len() {
            return Err(Error::NothingOurs(barren.join("; ")));
        }
        Ok(())
    }

    /// After the last record: a sentence on each file that had no V5 or H.248.
    pub fn barren(&self) -> impl Iterator<Item = String> {
        let inputs = self.merge.inputs.iter().filter(|input| !input.has_ours);
        inputs.map(|input| format!("{}: no V5 or H.248 found: it is {}", input.name, input.describe()))
    }
}

impl Iterator for Reader {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        let found = self.merge.next()?;
        let content = match found.raw {
            Raw::V5(raw) => self.channels.frame(raw, found.time, &mut self.merge),
            Raw::H248(raw) => {
                let message = megaco::decode(&raw.octets, &self.layout);
                let from = self.roles.sender(raw.from, raw.flow, message.as_ref().ok());
                Content::H248(Box::new(H248Message {
                    flow: raw.flow,
                    from,
                    line: raw.line,
                    octets: raw.octets,
                    message,
                }))
            }
            Raw::Damaged(cause) => Content::Damaged(cause),
            Raw::Warning(text) => Content::Warning(text),
        };
        Some(Record { input: found.input, frame: found.frame, time: found.time, content })
    }
}
