//! `unbake completions`

use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::{diagnostic::Result, files::write_stdout};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The shell to complete in
    shell: Shell,
}

pub fn run(args: Args) -> Result<ExitCode> {
    // Into memory first: the generator panics if its reader has left.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "unbake", &mut script);
    write_stdout(script)?;
    Ok(ExitCode::SUCCESS)
}
