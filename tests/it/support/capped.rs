//! The program under caps on memory and processor time. The kernel ends one that exceeds either.

use std::process::Command;

const MEMORY_MIB: usize = 256;
const PROCESSOR_SECONDS: usize = 20;

pub fn capped() -> Command {
    let script = format!("ulimit -d {} && ulimit -t {PROCESSOR_SECONDS} && exec \"$@\"", MEMORY_MIB << 10);
    let mut command = Command::new("sh");
    command.args(["-c", &script, "sh", env!("CARGO_BIN_EXE_v5gw")]);
    command
}
