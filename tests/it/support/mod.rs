//! Helpers shared by the integration tests.

pub mod c;
pub mod capped;
pub mod chromium;
pub mod erlang;
pub mod live;
pub mod packets;
pub mod pcap;
pub mod ports;
pub mod schema;
pub mod trace;
pub mod tshark;

/// A folder of the sample data beside the project. Says so if it is absent.
pub fn shared_data(folder: &str) -> Option<std::path::PathBuf> {
    use std::io::Write;

    let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(folder);
    if !path.is_dir() {
        // Past the test harness, which hides what `eprintln!` writes.
        let _ = writeln!(std::io::stderr(), "skipped: {} is absent", path.display());
        return None;
    }
    Some(path)
}
