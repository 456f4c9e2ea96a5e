//! `unbake health`

use std::{path::PathBuf, process::ExitCode, time::Duration};

use super::{locate::usual_build_dir, value_args::ValueArgs};
use crate::{
    config::{Config, server::Server},
    diagnostic::{Report, Result},
    files,
    server::{self, Settings},
    values::Values,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The served folder, if its unbake.toml sets the port or the health path
    dir: Option<PathBuf>,
    /// The address that the server listens on [env: HOST] [default: 127.0.0.1]
    #[arg(long, value_name = "ADDRESS")]
    host: Option<String>,
    /// The port that the server listens on [env: PORT] [default: 8080]
    #[arg(long, short)]
    port: Option<String>,
    /// The path that answers health checks [env: UNBAKE_HEALTH_PATH] [default: /healthz]
    #[arg(long, value_name = "PATH")]
    health_path: Option<String>,
    /// How long to wait for the answer
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = timeout)]
    timeout: Duration,
    #[command(flatten)]
    values: ValueArgs,
}

fn timeout(text: &str) -> Result<Duration, String> {
    server::units::timeout(text).map_err(|expected| format!("write {expected}"))
}

pub fn run(args: Args) -> Result<ExitCode> {
    let dir = args.dir.or_else(usual_build_dir);
    let config = Config::find(args.values.config.as_deref(), dir.as_deref())?;
    // A server that has refused new values is still well, so their problems are not ours.
    let values = Values::load(&args.values.sources(), &config, None, &mut Report::default());
    let (host, port, health_path) = (args.host, args.port.map(Into::into), args.health_path);
    let flags = Server { host, port, health_path, ..Server::default() };
    let mut report = Report::default();
    let settings = Settings::resolve(&flags, &config, &values, &mut report);
    report.finish()?;
    let url = server::probe(&settings, args.timeout)?;
    files::write_stdout(format!("{url} is healthy\n"))?;
    Ok(ExitCode::SUCCESS)
}
