//! The registry of packages: their items, parameters, types and binary ids.

mod check;
mod core;
mod definition;
mod lines;
mod operations;
mod stimal;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

pub use check::*;
pub use definition::*;
pub use stimal::respell;

use super::{ErrorCode, ErrorDescriptor, ItemName};

static PACKAGES: LazyLock<Vec<Package>> = LazyLock::new(|| {
    [core::packages(), lines::packages(), operations::packages(), vec![stimal::package()]]
        .into_iter()
        .flatten()
        .collect()
});

/// Every package known. A gateway realises only some of them.
pub fn all() -> &'static [Package] {
    &PACKAGES
}

pub fn find(name: &str) -> Option<&'static Package> {
    all().iter().find(|package| package.name.eq_ignore_ascii_case(name))
}

pub fn find_by_id(id: u16) -> Option<&'static Package> {
    all().iter().find(|package| package.id == id)
}

/// The definition of an item, or the error that its name deserves.
pub fn item(kind: Kind, name: &ItemName) -> Result<&'static Item, ErrorDescriptor> {
    let package = find(name.package.as_str()).ok_or_else(|| refusal(ErrorCode::UNKNOWN_PACKAGE, &name.package))?;
    let code = match kind {
        Kind::Property => ErrorCode::NO_SUCH_PROPERTY,
        Kind::Event => ErrorCode::NO_SUCH_EVENT,
        Kind::Signal => ErrorCode::NO_SUCH_SIGNAL,
        Kind::Statistic => ErrorCode::NO_SUCH_STATISTIC,
    };
    package.item(kind, name.item.as_str()).ok_or_else(|| refusal(code, name))
}

/// The code's usual text, then what it is about.
fn refusal(code: ErrorCode, subject: impl std::fmt::Display) -> ErrorDescriptor {
    ErrorDescriptor::new(code, format!("{}: {subject}", code.text().unwrap_or_default()))
}
