//! The gateway as an operator meets it: `orders` in virtual time, the rest through the binary.

mod access;
mod orders;
mod page;
mod rig;
mod service;
mod session;
