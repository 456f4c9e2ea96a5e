//! `unbake serve`

use std::{path::PathBuf, process::ExitCode};

use super::inputs::{Configured, SiteArgs};
use crate::{
    config::server::Server,
    diagnostic::{Report, Result},
    server::{self, Inputs, Settings},
    values::Values,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The build's folder [default: the usual output folder]
    dir: Option<PathBuf>,
    #[command(flatten)]
    server: Server,
    #[command(flatten)]
    site: SiteArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    server::run(move || load(&args))?;
    Ok(ExitCode::SUCCESS)
}

fn load(args: &Args) -> Result<Inputs> {
    let Configured { config, values, site, warnings, .. } =
        args.site.configure(args.dir.as_deref())?;
    let mut report = Report::default();
    warnings.into_iter().for_each(|warning| report.push(warning));
    let settings = Settings::resolve(&args.server, &config, &values, &mut report);
    // An old chunk may hold placeholders too. Its build's warnings are about a past release.
    let previous = settings.previous.iter().map(|dir| args.site.configure(Some(dir)));
    let previous = previous.filter_map(|old| Some(report.keep(old)?.site)).collect();
    let from = &args.site.values;
    let sources = from.env_file.iter().chain(&from.env_dir).chain(&config.path).cloned().collect();
    let (summary, warnings) = (summary(&values), report.finish()?);
    Ok(Inputs { site, previous, config, values, settings, sources, summary, warnings })
}

/// A line for each variable that is set for the app. Only public ones show their value.
fn summary(values: &Values) -> String {
    let lines = values.iter().filter_map(|(name, value)| match values.is_public(name) {
        true => Some(format!("\n  {name} = {value:?}")),
        false => values.declared().contains(name).then(|| format!("\n  {name} is set")),
    });
    lines.collect()
}
