//! `check mapping` and `check trace`.

mod command;
mod gateway;
mod h248;
mod mapping;
mod script;
mod simulated;
mod v5;
