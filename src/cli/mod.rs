//! The command line. Each command's file parses, calls and prints.

mod apply;
mod build;
mod check;
mod completions;
mod envsubst;
mod health;
mod help;
mod image;
mod init;
mod inputs;
mod locate;
mod other_host;
mod plain;
mod previous;
#[cfg(test)]
mod reference;
mod render;
mod run;
mod schema;
mod serve;
mod types;
mod value_args;
mod variables;

use std::{ffi::OsString, path::Path, process::ExitCode};

use clap::{FromArgMatches, Parser};

/// Build a front-end app once, and configure it from environment variables wherever it starts.
#[derive(Debug, Parser)]
#[command(name = "unbake", version, max_term_width = 100)]
enum Cli {
    /// Run the app's build, so that its variables can change afterwards
    Build(build::Args),
    /// Serve a static build with this environment's values
    Serve(Box<serve::Args>),
    /// Write a static build with this environment's values, for nginx or a CDN
    Apply(apply::Args),
    /// Start a Node server, or any command, with this environment's values
    Run(run::Args),
    /// Check the values, and show where each one is set and used
    Check(check::Args),
    /// Make a container image of a build, without Docker
    Image(image::Args),
    /// Fill a template, such as nginx.conf.template, or a folder of them
    Render(render::Args),
    /// Substitute variables in standard input, as GNU envsubst does
    Envsubst(envsubst::Args),
    /// Write unbake.toml, a Dockerfile and a Compose file for this app
    Init(init::Args),
    /// Write TypeScript declarations for the app's variables
    Types(types::Args),
    /// Check the local server's health
    Health(health::Args),
    /// Print shell completions
    Completions(completions::Args),
    /// Print the JSON Schema of unbake.toml, for editors
    Schema,
}

pub fn main() -> ExitCode {
    let arguments = arguments();
    let matches = help::command().try_get_matches_from(&arguments);
    let matches = match matches.map(|it| variables::add_value_options(arguments.clone(), it)) {
        Ok(Ok(matches)) => Ok(matches),
        Ok(Err(problem)) => {
            problem.print();
            return ExitCode::FAILURE;
        }
        Err(error) => Err(error),
    };
    let cli = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli,
        Err(error) => {
            let hint = error.use_stderr().then(|| help::missing_dashes(&arguments));
            hint.flatten().unwrap_or_else(|| error.exit()).print();
            return ExitCode::from(2);
        }
    };
    let result = match cli {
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
