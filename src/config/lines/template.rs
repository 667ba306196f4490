//! The pattern from which a range of ports gets its termination names.

use std::fmt::Write;
use std::str::FromStr;

use crate::h248::TerminationId;

/// Text with fields such as `{port}`, `{port+1}`, `{index}` and `{port:03}`.
#[derive(Clone, Debug)]
pub struct Template {
    /// Each field with the text before it.
    fields: Vec<(String, Field)>,
    tail: String,
}

#[derive(Clone, Copy, Debug)]
struct Field {
    /// Counts the entry's ports from 0, rather than giving the port.
    index: bool,
    offset: i32,
    width: u8,
}

impl Field {
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace(' ', "").to_lowercase();
        let (sum, width) = text.split_once(':').unwrap_or((&text, "0"));
        let (name, offset) = sum.find(['+', '-']).map_or((sum, "0"), |sign| sum.split_at(sign));
        let index = ["port", "index"].iter().position(|known| *known == name)? == 1;
        Some(Self { index, offset: offset.parse().ok()?, width: width.parse().ok()? })
    }
}

impl FromStr for Template {
    type Err = String;

    fn from_str(mut text: &str) -> Result<Self, String> {
        let mut fields = Vec::new();
        while let Some((before, rest)) = text.split_once('{') {
            let (field, after) = rest.split_once('}').ok_or("a `{` is not closed")?;
            let field = Field::parse(field).ok_or_else(|| {
                format!("unknown field `{{{field}}}`; write {{port}} or {{index}}, or a form such as {{port+1}} or {{port:03}}")
            })?;
            fields.push((before.to_owned(), field));
            text = after;
        }
        Ok(Self { fields, tail: text.to_owned() })
    }
}

impl Template {
    /// `aln/{port}`.
    pub fn usual() -> Self {
        let port = Field { index: false, offset: 0, width: 0 };
        Self { fields: vec![("aln/".into(), port)], tail: String::new() }
    }

    pub fn name(&self, port: u16, index: usize) -> Result<TerminationId, String> {
        let mut name = String::new();
        for (before, field) in &self.fields {
            let number = if field.index { index as i64 } else { port.into() } + i64::from(field.offset);
            if number < 0 {
                return Err(format!("port {port} would get the negative number {number}"));
            }
            // Writing to a string cannot fail.
            let _ = write!(name, "{before}{number:0width$}", width = field.width.into());
        }
        let name = (name + &self.tail).parse::<TerminationId>().map_err(|error| error.to_string())?;
        if name.is_root() || name.has_all() || name.has_choose() {
            return Err(format!("`{name}` cannot name a line: ROOT, * and $ have a meaning of their own"));
        }
        Ok(name)
    }
}
