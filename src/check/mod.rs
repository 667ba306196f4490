//! Holds mapping files and traces against the standards, and says who is to blame.

pub mod config;
mod finding;
mod junit;
pub mod mapping;
mod report;

use finding::rules;
pub use finding::{Blame, Finding, Frame, Rule, Severity};
pub use report::{Format, Report};
