//! Build a front-end app once; give it its settings where it starts.
//!
//! docs/architecture.md names each phase and the function behind it.

mod adapters;
mod build;
mod capture;
mod cli;
mod config;
mod configure;
mod diagnostic;
mod export;
mod files;
mod frameworks;
mod image;
mod init;
mod next;
mod parallel;
mod process;
mod server;
mod site;
mod splice;
mod table;
mod template;
mod values;

fn main() -> std::process::ExitCode {
    cli::main()
}
