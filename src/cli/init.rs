//! `v5gw init`: a configuration to start from.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::Failure;
use super::generate::Kind;
use crate::config::Role;
use crate::text::printable;

/// Where the examples say that the schema is, and where the Debian package puts it.
const PACKAGED_SCHEMA: &str = "/usr/share/v5gw/config.schema.json";
const SCHEMA_BESIDE: &str = "v5gw.schema.json";

#[derive(clap::Args)]
pub struct Args {
    /// The gateway's role
    #[arg(long, value_enum, ignore_case = true)]
    role: Role,
    /// The file to write, or - for standard output
    #[arg(default_value = "v5gw.yaml")]
    file: PathBuf,
    /// Replace the file, and the schema beside it, if they exist
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    let example = match args.role {
        Role::Mgc => include_str!("../../examples/mgc.yaml"),
        Role::Mg => include_str!("../../examples/mg.yaml"),
    };
    if args.file.as_os_str() == "-" {
        io::stdout().write_all(example.as_bytes())?;
        return Ok(ExitCode::SUCCESS);
    }
    let schema = Kind::Config.schema();
    let holds_schema = |path: &Path| fs::read(path).is_ok_and(|bytes| bytes == schema.as_bytes());
    let is_packaged = holds_schema(PACKAGED_SCHEMA.as_ref());
    let text = if is_packaged { example.into() } else { example.replace(PACKAGED_SCHEMA, SCHEMA_BESIDE) };
    write(&args.file, &text, args.force).map_err(Failure::new)?;

    let mut err = io::stderr().lock();
    let beside = args.file.with_file_name(SCHEMA_BESIDE);
    if !is_packaged && !holds_schema(&beside) {
        // Only editors read it, so the configuration is good without.
        match write(&beside, &schema, args.force) {
            Ok(()) => writeln!(err, "Wrote {}, for completion in editors.", shown(&beside))?,
            Err(cause) => writeln!(err, "v5gw: {cause}")?,
        }
    }
    let file = shown(&args.file);
    writeln!(err, "Wrote {file}. Try it on simulated equipment, in two terminals:")?;
    writeln!(err, "    v5gw run {file}\n    v5gw sim {file}")?;
    Ok(ExitCode::SUCCESS)
}

fn write(path: &Path, text: &str, replace: bool) -> Result<(), String> {
    let file = if replace { File::create(path) } else { File::create_new(path) };
    file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => format!("{} exists and is left as it is; --force replaces it", shown(path)),
        _ => format!("{}: {error}", shown(path)),
    })
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy()).into()
}
