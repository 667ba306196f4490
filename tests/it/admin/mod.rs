//! The gateway as an operator meets it, through the binary.

mod access;
mod page;
mod rig;
mod service;
mod session;
