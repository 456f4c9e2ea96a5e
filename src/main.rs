//! Build a front-end app once; give it its settings where it starts.
//!
//! docs/architecture.md names each phase and the function behind it.

mod adapters;
mod apply;
mod artifact;
mod capture;
mod cli;
mod compression;
mod config;
mod diagnostic;
mod files;
mod fill;
mod frameworks;
mod image;
mod init;
mod node;
mod parallel;
mod process;
mod server;
mod site;
mod splice;
mod syntax;
mod table;
mod template;
mod values;

fn main() -> std::process::ExitCode {
    cli::main()
}
