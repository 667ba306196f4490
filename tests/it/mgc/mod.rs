//! `role: mgc`.

mod calls;
mod chaos;
mod digits;
mod erlang;
mod faults;
mod gateways;
mod msan;
mod rig;
mod service;
