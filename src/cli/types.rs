//! `unbake types`

use std::{fs, path::PathBuf, process::ExitCode};

use super::{locate::Located, value_args::ValueArgs};
use crate::{
    artifact::Manifest,
    config::Config,
    diagnostic::{Diagnostic, IoContext, Report, Result},
    files,
    values::{Values, typescript},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A captured build, which knows the variables that the app reads [default: the usual place]
    dir: Option<PathBuf>,
    /// The file to write, such as src/env.d.ts [default: stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    values: ValueArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let (dir, manifest) = match Located::find(args.dir.as_deref())? {
        Located::Server(dir, manifest) => (Some(dir), Some(*manifest)),
        Located::Site(dir) => {
            fs::read_dir(&dir).or_cannot("open", &dir)?;
            (Some(dir.clone()), Manifest::load(&dir)?)
        }
        Located::Nothing => (None, None),
    };
    let config = Config::find(args.values.config.as_deref(), dir.as_deref())?;
    let mut report = Report::default();
    // Only the names count, so a required variable may be unset.
    let values = Values::read(&args.values.sources(), &config, manifest.as_ref(), &mut report);
    let variables = values.listing(&config, manifest.as_ref(), &Default::default());
    report.finish()?;
    if variables.is_empty() {
        Diagnostic::warning("there are no variables to declare")
            .hint("add `[vars]` to unbake.toml, pass `--mode` or `--env-file`, or run `unbake build` first")
            .print();
    }
    let text = typescript::declarations(&variables, &config);
    match &args.out {
        Some(path) => files::write_atomic(path, text)?,
        None => files::write_stdout(text)?,
    }
    Ok(ExitCode::SUCCESS)
}
