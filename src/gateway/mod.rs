//! Whole gateways, each one state machine.

pub mod contact;
pub mod interfaces;
pub mod manage;
pub mod mg;
pub mod mgc;
pub mod node;
pub mod peers;
pub mod ports;
pub mod session;
pub mod status;
