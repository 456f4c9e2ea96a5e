//! `unbake build`

use std::{
    ffi::OsString,
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};

use crate::{
    capture::{self, Session},
    config::Config,
    diagnostic::{Diagnostic, Result},
    process,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The folder that holds the finished site [default: where the bundler wrote]
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The config file for the build to carry [default: ./unbake.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Do not store brotli and gzip copies; the server then compresses after it starts
    #[arg(long)]
    no_compress: bool,
    /// For a plugin that a config lists: the bundler has run, so only complete its output
    #[arg(long, hide = true, conflicts_with = "command")]
    finish: bool,
    /// The app's usual build command, such as `npm run build`
    #[arg(last = true, required_unless_present = "finish", value_name = "CMD")]
    command: Vec<OsString>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let config = Config::find(args.config.as_deref(), None)?;
    let options =
        capture::Options { dir: args.dir.as_deref(), config: &config, compress: !args.no_compress };
    if args.finish {
        return finish(
            Path::new(&std::env::var_os(Session::VARIABLE).unwrap_or_default()),
            &options,
        );
    }
    let mut command = process::command(&args.command);
    let session = Session::attach(&mut command, &options)?;
    match command.status() {
        Ok(status) if status.success() => finish(session.dir(), &options),
        ended => Ok(process::exit_code(&command, ended)),
    }
}

fn finish(session_dir: &Path, options: &capture::Options) -> Result<ExitCode> {
    for captured in capture::finish(session_dir, options)? {
        captured.warnings.iter().for_each(Diagnostic::print);
        // The capture is complete, whether or not anybody still reads.
        let _ = writeln!(std::io::stdout(), "{}", capture::summary(&captured));
    }
    Ok(ExitCode::SUCCESS)
}
