//! `v5gw status`: asks a running gateway, and lays the answer out for a terminal.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::Value;

use super::Failure;
use super::admin::Server;
use super::sim::Format;
use crate::daemon::{Listing, OneLine};
use crate::gateway::manage::Condition;
use crate::text::printable;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("of_lines").args(["lines", "line"]))]
pub struct Args {
    /// The same as --config
    #[arg(value_name = "CONFIG", conflicts_with = "config")]
    file: Option<PathBuf>,
    /// List the lines: all, or those in one state
    #[arg(long, value_name = "STATE", value_enum, ignore_case = true)]
    lines: Option<Option<Condition>>,
    /// Show one line and its recent messages: a V5 port (17) or a termination (aln/17)
    #[arg(long)]
    line: Option<String>,
    /// Only lines of this interface
    #[arg(long, value_name = "NAME", requires = "of_lines")]
    interface: Option<String>,
    /// Only lines of this gateway
    #[arg(long, value_name = "NAME", requires = "of_lines")]
    gateway: Option<String>,
    #[command(flatten)]
    server: Server,
}

pub fn run(Args { file, lines, line, interface, gateway, mut server }: Args) -> Result<ExitCode, Failure> {
    server.config = server.config.or(file);
    let client = server.client()?;
    type LayOut = fn(&[Value]) -> Vec<String>;
    let (objects, lay_out): (_, LayOut) = match (line, lines) {
        (Some(line), _) => {
            (vec![client.get("/api/line", &OneLine { line, interface, gateway })?], |one| ladder(&one[0]))
        }
        (_, Some(state)) => {
            let (mut listing, mut all) = (Listing { interface, gateway, state, ..Listing::default() }, Vec::new());
            while let Value::Array(page) = client.get("/api/lines", &listing)?["lines"].take()
                && !page.is_empty()
            {
                all.extend(page);
                listing.offset = all.len();
            }
            (all, line_table)
        }
        _ => (vec![client.get("/api/status", &())?], |one| overview(&one[0])),
    };
    let mut out = io::BufWriter::new(io::stdout().lock());
    match server.format {
        Format::Json => objects.iter().try_for_each(|object| writeln!(out, "{object}"))?,
        Format::Text => lay_out(&objects).iter().try_for_each(|row| writeln!(out, "{}", printable(row.trim_end())))?,
    }
    out.flush()?;
    Ok(ExitCode::SUCCESS)
}

/// A string without its quotes, and nothing for null.
fn text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Fills each `{pointer}` of a template with what it points to in `object`.
fn fill(template: &str, object: &Value) -> String {
    let piece = |piece: &str| match piece.split_once('{') {
        Some((before, key)) => before.to_owned() + &object.pointer(&format!("/{key}")).map(text).unwrap_or_default(),
        None => piece.to_owned(),
    };
    template.split('}').map(piece).collect()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn service(object: &Value) -> String {
    object["problem"].as_str().map_or("in service".into(), |problem| format!("DOWN: {problem}"))
}

fn duration(seconds: &Value) -> String {
    let seconds = seconds.as_u64().unwrap_or_default();
    match (seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60) {
        (0, 0, 0) => format!("{seconds} s"),
        (0, 0, minutes) => format!("{minutes} min {} s", seconds % 60),
        (0, hours, minutes) => format!("{hours} h {minutes} min"),
        (days, hours, _) => format!("{days} d {hours} h"),
    }
}

fn overview(status: &Value) -> Vec<String> {
    let health = if status["healthy"] == true { "healthy" } else { "NOT HEALTHY" };
    let mut rows = vec![format!(
        "{}, up {}: {health}",
        fill("v5gw {version}, role {role}", status),
        duration(&status["uptime_seconds"])
    )];
    rows.extend(items(&status["problems"]).iter().map(|problem| format!("  ! {}", text(problem))));
    rows.extend(
        status["reload_problem"].as_str().map(|problem| format!("  ! the last reload changed nothing: {problem}")),
    );
    rows.extend([
        String::new(),
        fill("Lines   {total} configured, {in_service} in service, {busy} busy, {blocked} blocked", &status["lines"]),
        fill("Calls   {outgoing_calls} outgoing, {incoming_calls} incoming, {refused_calls} refused, {dropped_calls} dropped", &status["counters"]),
        fill("Signals {meter_pulses} meter pulses, {meter_pulses_lost} pulses lost, {signals_lost} signals lost, {unmapped} unmapped", &status["counters"]),
    ]);
    let trace = &status["trace"];
    if !trace["problem"].is_null() {
        rows.push(fill("Trace   STOPPED: {problem}", trace));
    } else if trace["running"] == true {
        rows.push(fill("Trace   {messages} messages, {missed} missed, to {file}", trace));
    }
    rows.extend(items(&status["interfaces"]).iter().flat_map(interface));
    rows.push(String::new());
    rows.extend(items(&status["peers"]).iter().flat_map(|entry| peer(status, entry)));
    rows.extend([
        String::new(),
        "Timeslots: # call, . free, C signalling, s standby, x out of service, - not for speech".into(),
    ]);
    rows
}

fn interface(interface: &Value) -> Vec<String> {
    let draining = if interface["draining"] == true { ", drained by the operator" } else { "" };
    let data_links = items(&interface["data_links"]).iter().map(|link| {
        let is_twin = link["protocol"] == "Protection";
        let name = fill(if is_twin { "{protocol} {link}" } else { "{protocol}" }, link);
        name + if link["up"] == true { " up" } else { " DOWN" }
    });
    let mut rows = vec![
        String::new(),
        format!(
            "{}: {}{draining}",
            fill("Interface {name} ({version}, ID {id}, variant {variant})", interface),
            service(interface)
        ),
        fill("  lines       {ports_in_service} of {ports} in service, {paths} busy", interface),
        format!("  data links  {}", Vec::from_iter(data_links).join(", ")),
    ];
    let link = |link: &Value| format!("  link {:<6} {}  {}", text(&link["id"]), text(&link["map"]), service(link));
    rows.extend(items(&interface["links"]).iter().map(link));
    rows
}

fn peer(status: &Value, peer: &Value) -> Vec<String> {
    let kind = if status["role"] == "mg" { "Controller" } else { "Gateway" };
    let mut head = format!("{kind} {}", text(&peer["name"]));
    if peer["name"] != peer["address"] {
        head += &fill(" ({address})", peer);
    }
    if peer["gateway"].as_str().is_some_and(|name| name != "main") {
        head += &fill(" of {gateway}", peer);
    }
    let is_standby = peer["in_service"] == false && peer["problem"].is_null();
    head += &format!(": {}", if is_standby { "standby".into() } else { service(peer) });
    for (key, template) in [("version", ", H.248 version {version}"), ("mapping", ", mapping {mapping}")] {
        head.extend(peer.get(key).filter(|value| !value.is_null()).map(|_| fill(template, peer)));
    }
    head += if peer["congested"] == true { ", CONGESTED" } else { "" };
    let faults = items(&peer["faulty_lines"]).iter().map(|line| fill("  ! {termination}: {problem}", line));
    std::iter::once(head).chain(faults).collect()
}

/// The call and the problem of a line.
fn detail(line: &Value) -> String {
    let call = &line["call"];
    let has = |key: &str| !call[key].is_null();
    let parts = [
        (call["emergency"] == true).then(|| "EMERGENCY".into()),
        has("direction").then(|| format!("{} for {}", text(&call["direction"]), duration(&call["seconds"]))),
        has("off_hook").then(|| if call["off_hook"] == true { "off hook" } else { "on hook" }.into()),
        has("timeslot").then(|| fill("link {link} timeslot {timeslot}", call)),
        has("context").then(|| fill("context {context}", call)),
        line["problem"].as_str().map(String::from),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}

fn line_table(lines: &[Value]) -> Vec<String> {
    const KEYS: [&str; 5] = ["interface", "port", "gateway", "termination", "state"];
    let cells = lines.iter().map(|line| (KEYS.map(|key| text(&line[key])), detail(line)));
    let rows = Vec::from_iter(std::iter::once((KEYS.map(str::to_uppercase), String::new())).chain(cells));
    let widths: [usize; 5] =
        std::array::from_fn(|column| rows.iter().map(|(cells, _)| cells[column].chars().count()).max().unwrap_or(0));
    let padded = |cells: &[String; 5]| {
        String::from_iter(cells.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")))
    };
    rows.iter().map(|(cells, detail)| padded(cells) + detail).collect()
}

fn ladder(line: &Value) -> Vec<String> {
    let mut rows = line_table(std::slice::from_ref(line));
    rows.push(String::new());
    let messages = items(&line["messages"]);
    rows.push(if messages.is_empty() { "No recent messages" } else { "Recent messages (UTC)" }.into());
    rows.extend(messages.iter().map(|message| {
        let time = jiff::Timestamp::from_millisecond((message["time"].as_f64().unwrap_or_default() * 1e3) as i64)
            .unwrap_or_default();
        let arrow = match message["from"].as_str() {
            Some("an") => "AN  -> LE ",
            Some("le") => "LE  -> AN ",
            Some("mg") => "MG  -> MGC",
            _ => "MGC -> MG ",
        };
        format!("{}  {arrow}  {}", time.strftime("%H:%M:%S%.3f"), text(&message["summary"]))
    }));
    rows
}
