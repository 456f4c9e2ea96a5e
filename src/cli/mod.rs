//! The command line. Each command's file parses, calls and prints.

mod apply;
mod build;
mod check;
mod completions;
mod envsubst;
mod health;
mod image;
mod init;
mod inputs;
mod locate;
#[cfg(test)]
mod reference;
mod render;
mod run;
mod schema;
mod serve;
mod types;
mod value_args;

use std::{ffi::OsString, path::Path, process::ExitCode};

use clap::Parser;

/// Build a front-end app once; give it its settings where it starts.
#[derive(Debug, Parser)]
#[command(name = "unbake", version, max_term_width = 100)]
enum Cli {
    /// Run the app's usual build, and capture it
    Build(build::Args),
    /// Configure a build and serve it, writing nothing to disk
    Serve(Box<serve::Args>),
    /// Write the configured site for nginx, a CDN or a bucket
    Apply(apply::Args),
    /// Load and validate values, then become a command
    Run(run::Args),
    /// Validate values, and show where each one comes from and is used
    Check(check::Args),
    /// Make a container image of a build, with no Docker
    Image(image::Args),
    /// Fill a config template, or a folder of them
    Render(render::Args),
    /// Substitute variables in standard input, as GNU envsubst does
    Envsubst(envsubst::Args),
    /// Write unbake.toml, a Dockerfile and a Compose file for the app in this folder
    Init(init::Args),
    /// Write TypeScript declarations for the app's variables
    Types(types::Args),
    /// Ask the local server whether it is well
    Health(health::Args),
    /// Print shell completions
    Completions(completions::Args),
    /// Print the JSON Schema of unbake.toml, for editors
    Schema,
}

pub fn main() -> ExitCode {
    let result = match Cli::parse_from(arguments()) {
        Cli::Build(args) => build::run(args),
        Cli::Serve(args) => serve::run(*args),
        Cli::Apply(args) => apply::run(args),
        Cli::Run(args) => run::run(args),
        Cli::Check(args) => check::run(args),
        Cli::Image(args) => image::run(args),
        Cli::Render(args) => render::run(args),
        Cli::Envsubst(args) => envsubst::run(args),
        Cli::Init(args) => init::run(args),
        Cli::Types(args) => types::run(args),
        Cli::Health(args) => health::run(args),
        Cli::Completions(args) => completions::run(args),
        Cli::Schema => schema::run(),
    };
    result.unwrap_or_else(|error| {
        error.print();
        ExitCode::FAILURE
    })
}

/// The arguments as typed. Linked under the name `envsubst`, the binary is that command.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    if arguments.first().and_then(|name| Path::new(name).file_stem()) == Some("envsubst".as_ref()) {
        arguments.insert(1, "envsubst".into());
    }
    arguments
}
