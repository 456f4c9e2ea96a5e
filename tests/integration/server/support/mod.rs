//! A running server, a client that sends exactly the bytes it is given, and fake upstreams.

mod server;
mod upstream;
mod wire;

use std::{
    thread::sleep,
    time::{Duration, Instant},
};

pub use self::{
    server::{Server, refuses},
    upstream::{Upstream, closed_port},
    wire::{Connection, Message},
};
pub use crate::support::Folder;

/// How long a test waits for something that must happen.
pub const PATIENCE: Duration = Duration::from_secs(60);
pub const NAVIGATION: &str = "Accept: text/html,application/xhtml+xml,*/*;q=0.8";
pub const PAGE: &str = "<!doctype html><title>app</title>";

/// A folder with an app in `dist`, and `more`.
pub fn site(more: &[(&str, &str)]) -> Folder {
    Folder::with(&[&[("dist/index.html", PAGE), ("dist/app.js", "app()")], more].concat())
}

#[track_caller]
pub fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_so() {
        assert!(Instant::now() < deadline, "it never happened: {what}");
        sleep(Duration::from_millis(10));
    }
}

/// Bytes that do not compress, and in which a wrong offset shows.
pub fn noise(length: usize) -> Vec<u8> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    std::iter::successors(Some(1), next).map(|state| (state >> 24) as u8).take(length).collect()
}
