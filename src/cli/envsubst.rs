//! `unbake envsubst`

use std::process::ExitCode;

use crate::diagnostic::{Diagnostic, Result};

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<ExitCode> {
    Err(Diagnostic::error("`unbake envsubst` is not built yet").into())
}
