//! Whole gateways, each one state machine.

pub mod node;
