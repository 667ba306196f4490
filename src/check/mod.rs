//! Holds mapping files and traces against the standards, and says who is to blame.

pub mod config;
mod finding;
pub mod gateway;
mod junit;
pub mod mapping;
mod report;
pub mod trace;

pub(crate) use finding::rules;
pub use finding::{Blame, Finding, Frame, Rule, Severity};
pub use report::{Format, Report};
