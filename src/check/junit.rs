//! JUnit XML: a test case for each rule, which fails if the rule found an error.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::report::counted;
use super::{Finding, Rule, Severity};
use crate::text::printable;

/// The findings of one severity that a test case quotes. The rest are counted.
const MAX_QUOTED: u64 = 1000;

pub struct Suite {
    subject: String,
    cases: BTreeMap<&'static str, Case>,
}

#[derive(Default)]
struct Case {
    errors: Quoted,
    warnings: Quoted,
}

#[derive(Default)]
struct Quoted {
    count: u64,
    text: String,
}

impl Quoted {
    fn xml(&self) -> String {
        match self.count.saturating_sub(MAX_QUOTED) {
            0 => escaped(&self.text),
            more => format!("{}\nand {more} more", escaped(&self.text)),
        }
    }
}

impl Suite {
    pub fn new(subject: &str, rules: &[Rule]) -> Self {
        Self { subject: subject.into(), cases: rules.iter().map(|rule| (rule.name, Case::default())).collect() }
    }

    pub fn add(&mut self, finding: &Finding, text: String) {
        let case = self.cases.entry(finding.rule).or_default();
        let quoted = if finding.severity == Severity::Error { &mut case.errors } else { &mut case.warnings };
        quoted.count += 1;
        if quoted.count <= MAX_QUOTED {
            quoted.text += &(text + "\n");
        }
    }

    pub fn xml(&self, totals: &str) -> String {
        let subject = escaped(&self.subject);
        let failures = self.cases.values().filter(|case| case.errors.count > 0).count();
        let counts = format!(r#"tests="{}" failures="{failures}" errors="0""#, self.cases.len());
        let mut xml = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"v5gw check\" {counts}>\n  <testsuite name=\"{subject}\" {counts}>\n"
        );
        for (rule, Case { errors, warnings }) in &self.cases {
            let _ = write!(xml, r#"    <testcase classname="{subject}" name="{rule}">"#);
            if errors.count > 0 {
                let first = escaped(errors.text.lines().next().unwrap_or_default());
                let count = counted(errors.count, "error");
                let _ = write!(xml, r#"<failure type="{rule}" message="{count}; {first}">{}</failure>"#, errors.xml());
            }
            if warnings.count > 0 {
                let _ = write!(xml, "<system-out>{}</system-out>", warnings.xml());
            }
            xml += "</testcase>\n";
        }
        xml + &format!("    <system-out>{}</system-out>\n  </testsuite>\n</testsuites>", escaped(totals))
    }
}

fn escaped(text: &str) -> String {
    let text = text.lines().map(printable).collect::<Vec<_>>().join("\n");
    let text = text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
