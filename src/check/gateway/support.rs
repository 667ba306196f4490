//! What a gateway was found to support.

use std::fmt;

use serde::Serialize;

use super::trials::Kind;

#[derive(Debug, Default, Serialize)]
pub struct Support {
    pub gateway: String,
    pub termination: String,
    pub version: Option<u8>,
    pub mapping: Option<String>,
    pub supported: usize,
    pub unsupported: usize,
    pub untried: usize,
    pub items: Vec<Item>,
    pub packages: Vec<String>,
}

#[derive(Debug, Serialize)]
pub struct Item {
    pub row: String,
    pub kind: Kind,
    pub item: String,
    pub supported: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub answer: Option<String>,
}

impl fmt::Display for Support {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Gateway {}, line {}", self.gateway, self.termination)?;
        let Some((version, mapping)) = self.version.zip(self.mapping.as_ref()) else {
            return writeln!(f, ": nothing was tried");
        };
        writeln!(f, ", H.248 version {version}, mapping {mapping}")?;
        if !self.packages.is_empty() {
            writeln!(f, "Packages: {}", self.packages.join(" "))?;
        }
        let width = self.items.iter().map(|item| item.row.len()).max().unwrap_or(0);
        for Item { row, kind, item, supported, .. } in &self.items {
            writeln!(f, "  {:<3}  {kind:<6}  {row:<width$}  {item}", if *supported { "yes" } else { "NO" })?;
        }
        writeln!(f, "{} supported, {} not supported, {} not tried", self.supported, self.unsupported, self.untried)
    }
}
