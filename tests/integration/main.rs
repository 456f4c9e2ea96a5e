//! Runs the real binary in temporary folders. Tests with bundlers and Chromium are in `tests/browser`.

mod capture;
mod configure;
mod server;
mod ship;
mod support;
mod values;
