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
        $(mod $file {
            use std::sync::LazyLock;

            use super::script::{Outcome, run};

            pub static OUTCOME: LazyLock<Outcome> = LazyLock::new(|| run(stringify!($file)));

            #[test]
            fn script_passes() {
                assert!(OUTCOME.faults.is_empty(), "\n{}", OUTCOME.faults.join("\n"));
            }
        })+

        #[test]
        fn erlang_accepts_all_that_the_scripts_draw_from_us_as_text_and_as_ber() {
            let messages = [$(&$file::OUTCOME.messages),+].into_iter().flatten().cloned();
            let refusals = script::refusals(messages.collect());
            assert!(refusals.is_empty(), "\n{}", refusals.join("\n"));
        }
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
