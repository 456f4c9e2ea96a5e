//! Runs the real binary in temporary folders. Tests that need Node are in the folders beside this one.

mod apply;
mod capture;
mod layers;
mod outputs;
mod server;
mod ship;
mod support;
mod values;
