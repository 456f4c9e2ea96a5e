//! What a running server writes to stderr.

use std::{
    collections::HashMap,
    fmt::Display,
    sync::{LazyLock, OnceLock},
    time::{Duration, Instant},
};

use super::outlet::Outlet;
use crate::{diagnostic::Diagnostic, server::Lock};

static STDERR: OnceLock<Outlet> = OnceLock::new();

pub fn say(message: impl Display) {
    STDERR.get_or_init(|| Outlet::new(std::io::stderr)).send(format!("{message}\n").as_bytes());
}

pub fn say_all(diagnostics: &[Diagnostic]) {
    diagnostics.iter().for_each(say);
}

/// A warning that requests can cause. However often they do, it appears once in ten seconds.
pub fn warn(message: impl Display) {
    static RECENT: LazyLock<Lock<HashMap<String, Instant>>> = LazyLock::new(Lock::default);
    let message = message.to_string();
    let mut recent = RECENT.lock();
    recent.retain(|_, said| said.elapsed() < Duration::from_secs(10));
    if recent.len() < 32 && !recent.contains_key(&message) {
        say(format_args!("warning: {message}"));
        recent.insert(message, Instant::now());
    }
}

pub fn flush_messages() {
    if let Some(outlet) = STDERR.get() {
        outlet.flush();
    }
}
