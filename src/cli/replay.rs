//! `v5gw replay`.

use std::fs::File;
use std::io::{self, BufWriter};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::Failure;
use super::options::{Binary, Input, Site, View};
use crate::capture::{Content, Payload, Record, Writer};
use crate::replay::survey::Tally;
use crate::replay::{Step, Translator};
use crate::report::{Entry, Format};

#[derive(clap::Args)]
pub struct Args {
    /// A capture, recording or hex text; - is standard input. Several are merged by time
    #[arg(required = true, value_name = "CAPTURE")]
    files: Vec<PathBuf>,
    /// Save both sides in one pcapng file; with --live, what was really said
    #[arg(long, value_name = "OUT.pcapng")]
    write: Option<PathBuf>,
    /// Show the frames of layer 2 in the ladder too
    #[arg(long)]
    layer2: bool,
    #[command(flatten)]
    site: Site,
    #[command(flatten)]
    binary: Binary,
    #[command(flatten)]
    view: View,
    #[command(flatten)]
    live: super::replay_live::Args,
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    let (mapping, names) = args.site.load()?;
    let mut translator = Translator::new(mapping.clone());
    if let Some(names) = names {
        translator = translator.with_names(names);
    }
    let mut input = Input::open(&args.files)?;
    input.set_layout(args.binary.layout()?);
    if let Some(config) = &args.live.live {
        let create = || args.write.as_deref().map(|out| create(out, &args.files)).transpose();
        return super::replay_live::run(&args.live, config, input, &args.view, create);
    }
    let mut printer = args.view.printer("replay", &input);
    printer.page.set_mapping(&mapping);
    let out_name = args.write.clone().unwrap_or_default();
    let unwritable = |error: io::Error| Failure::new(format!("{}: cannot be written: {error}", out_name.display()));
    let mut writer = args.write.as_deref().map(|out| create(out, &args.files)).transpose().map_err(unwritable)?;
    let mut tally = Tally::default();
    let hides_layer2 = !args.layer2 && args.view.format == Format::Text;
    let mut is_read = false;
    let mut is_watched = true;
    while !is_read {
        match input.next() {
            Some(record) if hides_layer2 && writer.is_none() && is_layer2(&record) => {
                printer.admit(&Entry::captured(&record))?;
                translator.reach(record.time);
            }
            Some(record) => translator.push(record),
            None => {
                translator.finish();
                is_read = true;
            }
        }
        while let Some(step) = translator.poll() {
            let is_shown = step.with_entry(|entry| {
                let is_shown = printer.admit(entry)?;
                let is_clutter = hides_layer2 && matches!(&step, Step::Captured(record, _) if is_layer2(record));
                if is_shown && is_watched && !is_clutter {
                    match printer.show(entry) {
                        // The file is still wanted whole when the reader of the ladder has gone.
                        Err(error) if error.kind() == io::ErrorKind::BrokenPipe && writer.is_some() => {
                            is_watched = false
                        }
                        shown => shown?,
                    }
                }
                io::Result::Ok(is_shown)
            })?;
            if is_shown && (args.view.summary || args.view.format == Format::Html) {
                tally.count(&mapping, &step);
            }
            if let (true, Some(writer)) = (is_shown, &mut writer) {
                step.write(writer).map_err(unwritable)?;
            }
        }
    }
    writer.as_mut().map_or(Ok(()), Writer::flush).map_err(unwritable)?;
    printer.flush()?;
    input.finish()?;
    printer.finish_with(&tally.survey(&mapping))?;
    Ok(ExitCode::SUCCESS)
}

fn is_layer2(record: &Record) -> bool {
    matches!(&record.content, Content::V5(frame) if matches!(frame.payload, Payload::Layer2))
}

fn create(out: &Path, inputs: &[PathBuf]) -> io::Result<Writer<BufWriter<File>>> {
    let identity = |path: &Path| path.metadata().ok().map(|file| (file.dev(), file.ino()));
    if identity(out).is_some() && inputs.iter().any(|input| identity(input) == identity(out)) {
        return Err(io::Error::other("it is the capture being read"));
    }
    Writer::new(BufWriter::new(File::create(out)?))
}
