//! Whole gateways, each one state machine.
