mod app;
mod browser;
mod client;
mod database;
mod grid;
mod host;
mod machine;
mod provider;
mod real_host;
mod relay;

use std::{
    io::Read,
    net::TcpListener,
    path::{Path, PathBuf},
    process::Output,
    time::{Duration, Instant},
};

use serde_json::Value;

pub use self::{
    app::*, browser::*, client::*, database::*, grid::*, host::*, machine::*, provider::*,
    real_host::*, relay::*,
};

pub const BINARY: &str = env!("CARGO_BIN_EXE_latticegate");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn table_file(name: &str) -> Vec<u8> {
    std::fs::read(project("tests/data/tables").join(name)).unwrap()
}

/// Fails unless a receipt's notes, or a problem's faults, have these words.
#[track_caller]
pub fn says(answer: &Value, words: &str) {
    let said = format!(
        "{} {} {}",
        answer["notes"], answer["detail"], answer["errors"]
    );
    assert!(said.contains(words), "{words:?} is not in {answer:#}");
}

#[track_caller]
pub fn stdout(output: Output) -> String {
    assert!(
        output.status.success(),
        "{}{}",
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

pub fn stderr(output: Output) -> String {
    assert_eq!(
        output.status.code(),
        Some(1),
        "{}",
        String::from_utf8_lossy(&output.stdout)
    );
    String::from_utf8(output.stderr).unwrap()
}

pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(40), "never: {what}");
        std::thread::sleep(Duration::from_millis(25));
    }
}

/// The start of what the server sends.
pub fn answer(mut stream: &std::net::TcpStream) -> String {
    let mut bytes = [0; 2000];
    let length = stream.read(&mut bytes).unwrap();
    String::from_utf8_lossy(&bytes[..length]).into_owned()
}

pub fn encoded(name: &str) -> String {
    percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC).to_string()
}

/// Seeded choices (SplitMix64).
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as usize % count
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }
}

pub fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}
