//! `v5gw manual`: one manual page, made from the definition of the command line.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Command, CommandFactory};
use clap_mangen::Man;

use super::{Cli, Failure};

pub fn run() -> Result<ExitCode, Failure> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let version = env!("CARGO_PKG_VERSION");
    let mut page = format!(".TH V5GW 1 \"\" \"v5gw {version}\"\n").into_bytes();
    let man = Man::new(command.clone());
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    writeln!(page, ".SH COMMANDS")?;
    subcommands(&command, &mut page)?;
    page.extend(include_bytes!("manual.roff"));
    io::stdout().write_all(&page)?;
    Ok(ExitCode::SUCCESS)
}

fn subcommands(parent: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    for command in parent.get_subcommands().filter(|command| !command.is_hide_set()) {
        if !command.has_subcommands() || !command.is_subcommand_required_set() {
            writeln!(page, ".SS {}", command.get_bin_name().unwrap_or_default())?;
            let man = Man::new(command.clone().mut_arg("help", |help| help.hide(true)));
            let mut sections = Vec::new();
            man.render_description_section(&mut sections)?;
            man.render_synopsis_section(&mut sections)?;
            man.render_options_section(&mut sections)?;
            for line in String::from_utf8_lossy(&sections).lines() {
                // Each section comes with a heading and a definition of the apostrophe.
                match line.split(' ').next() {
                    Some(".SH") => writeln!(page, ".PP")?,
                    Some(".ie" | ".el") => {}
                    _ => writeln!(page, "{line}")?,
                }
            }
        }
        subcommands(command, page)?;
    }
    Ok(())
}
