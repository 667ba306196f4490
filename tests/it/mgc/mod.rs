//! `role: mgc`.

mod calls;
mod digits;
mod faults;
mod gateways;
mod msan;
mod rig;
mod service;
