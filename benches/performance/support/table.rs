//! The results, in Markdown.

use std::fmt;

pub struct Line {
    pub work: String,
    pub ours: String,
    pub peer: String,
    pub ratio: Option<f64>,
    /// The target in words, and whether it holds.
    pub target: Option<(String, bool)>,
}

impl Line {
    /// A figure with no peer and no target.
    pub fn new(work: impl Into<String>, ours: String) -> Self {
        Self { work: work.into(), ours, peer: String::new(), ratio: None, target: None }
    }

    /// Two rates, of which ours should be `times` the peer's.
    pub fn race(work: impl Into<String>, unit: &str, ours: f64, (name, theirs): (&str, f64), times: f64) -> Self {
        Self::new(work, format!("{} {unit}", figure(ours)))
            .beside(format!("{name}: {}", figure(theirs)), ours / theirs)
            .target(format!("≥ {times}×"), ours >= times * theirs)
    }

    pub fn beside(self, peer: String, ratio: f64) -> Self {
        Self { peer, ratio: Some(ratio), ..self }
    }

    pub fn target(self, words: impl Into<String>, holds: bool) -> Self {
        Self { target: Some((words.into(), holds)), ..self }
    }

    pub fn is_missed(&self) -> bool {
        matches!(self.target, Some((_, false)))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { work, ours, peer, .. } = self;
        let ratio = self.ratio.map(|ratio| format!("{}×", figure(ratio))).unwrap_or_default();
        let (target, verdict) = match &self.target {
            Some((words, true)) => (words.as_str(), "yes"),
            Some((words, false)) => (words.as_str(), "**no**"),
            None => ("", ""),
        };
        write!(f, "| {work} | {ours} | {peer} | {ratio} | {target} | {verdict} |")
    }
}

pub fn print_heading() {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let processor = read("/proc/cpuinfo");
    let model = processor.lines().find_map(|line| line.strip_prefix("model name")?.split(": ").nth(1));
    println!(
        "{}, {} cores, Linux {}; load {} at the start.\n",
        model.unwrap_or(std::env::consts::ARCH),
        std::thread::available_parallelism().map_or(1, usize::from),
        read("/proc/sys/kernel/osrelease").split(['-', '\n']).next().unwrap_or_default(),
        read("/proc/loadavg").split(' ').next().unwrap_or_default(),
    );
    println!("| Work | v5gw | Peer | Ratio | Target | Holds |\n|---|---|---|---|---|---|");
}

/// Three significant digits.
pub fn figure(value: f64) -> String {
    let magnitude = if value > 0.0 { value.log10().floor() as i32 } else { 2 };
    if magnitude < 2 {
        return format!("{value:.*}", (2 - magnitude).min(2) as usize);
    }
    let step = 10f64.powi(magnitude - 2);
    grouped(((value / step).round() * step) as usize)
}

/// With commas between the thousands.
pub fn grouped(number: usize) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
