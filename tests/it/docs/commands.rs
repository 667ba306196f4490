//! Runs the commands of a page in order, as a reader would.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process;

use super::page::{Block, Command};

/// Commands that build, install or administer the machine. `scripts/test-install.sh` covers those.
const NOT_RUN: [&str; 10] =
    ["cargo ", "git ", "cd ", "sudo ", "systemctl ", "journalctl ", "man ", "scripts/", ".ci/", "#"];

/// What went wrong, and how many commands ran.
pub fn run(blocks: &[Block], folder: &Path) -> (Vec<String>, usize) {
    let results = tempfile::tempdir().unwrap();
    let mut script = include_str!("session.sh").to_owned();
    let mut commands = Vec::new();
    for block in blocks {
        if let Some(file) = &block.file {
            writeln!(script, "printf %s {} > {}", quoted(&block.text), quoted(file)).unwrap();
        }
        for command in block.commands().into_iter().filter(|command| is_run(&command.line)) {
            let (how, line) = match command.line.contains("v5gw run ") || command.line.contains(" --keep") {
                true => ("gateway", command.line.trim_end_matches('&')),
                false => ("foreground", command.line.as_str()),
            };
            writeln!(script, "{how} {} {}", commands.len(), quoted(line)).unwrap();
            commands.push((&block.place, command));
        }
    }
    let session = isolated(&script, folder).env("RESULTS", results.path()).output().unwrap();
    assert!(session.stderr.is_empty(), "{}", String::from_utf8_lossy(&session.stderr));
    let faults = commands.iter().enumerate().filter_map(|(number, (place, command))| {
        let read = |kind| {
            let bytes = fs::read(results.path().join(format!("{number}.{kind}"))).unwrap_or_default();
            String::from_utf8_lossy(&bytes).into_owned()
        };
        let output = read("out");
        let cause = fault(command, read("code").trim(), &output)?;
        Some(format!("{place}: `{}` {cause}:\n{output:.1500}", command.line))
    });
    (faults.collect(), commands.len())
}

fn is_run(line: &str) -> bool {
    let is_setting = |word: &&str| word.contains('=');
    let bare = line.split(' ').skip_while(is_setting).collect::<Vec<_>>().join(" ");
    !NOT_RUN.iter().any(|start| bare.starts_with(start))
}

/// With a network and processes of its own, a page may use any port, reaches nothing else, and
/// leaves nothing running.
fn isolated(script: &str, folder: &Path) -> process::Command {
    let binaries = Path::new(env!("CARGO_BIN_EXE_v5gw")).parent().unwrap();
    let mut command = process::Command::new("timeout");
    command.args("--signal=KILL 300 unshare --map-root-user --net --pid --mount-proc --kill-child bash -c".split(' '));
    command.arg(script).current_dir(folder).env("HOME", folder);
    command.env("PATH", format!("{}:/usr/bin:/bin:/usr/sbin:/sbin", binaries.display()));
    command
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// A command whose output is shown may also end with a failure, as a check with findings does.
fn fault(command: &Command, code: &str, output: &str) -> Option<String> {
    match code {
        "" => return Some("did not end".into()),
        "0" => {}
        "1" | "2" if !command.shown.is_empty() => {}
        _ => return Some(format!("ended with {code}")),
    }
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let output = squeeze(output);
    let mut rest = output.as_str();
    for piece in command.shown.iter().flat_map(|line| line.split("...")).flat_map(|part| part.split('…')).map(squeeze)
    {
        match rest.split_once(&piece) {
            Some((_, after)) => rest = after,
            None => return Some(format!("did not print `{piece}`")),
        }
    }
    None
}
