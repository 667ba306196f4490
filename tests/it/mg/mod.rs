//! `role: mg`. Most tests are scripts, whose language is described in [`script`].

mod audio;
mod cabinet;
mod captures;
mod controller;
mod erlang;
mod rig;
mod script;

macro_rules! scripts {
    ($($file:ident,)+) => {
        $(#[test] fn $file() { script::run(stringify!($file)) })+
    };
}

scripts! {
    registration,
    commands,
    audits,
    events,
    signals,
    digits,
    metering,
    service,
    inactivity,
    congestion,
    data_block,
    statistics,
    transport,
    softswitches,
    speech,
    in_band,
}
