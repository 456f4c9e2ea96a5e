//! `unbake serve`

use std::{path::PathBuf, process::ExitCode};

use super::inputs::{Configured, SiteArgs};
use crate::{
    config::{Config, server::Server},
    diagnostic::{Report, Result},
    server::{self, Inputs, Settings},
    site::Site,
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
    let (summary, warnings) = (summary(&values), report.finish()?);
    Ok(Inputs { site, previous, config, values, settings, summary, warnings })
}

/// A line for each variable that is set for the app, with its source. Values are for `check`.
fn summary(values: &Values) -> String {
    let names = values.iter().map(|(name, _)| name);
    let names = names.filter(|name| values.is_public(name) || values.declared().contains(*name));
    names.filter_map(|name| Some(format!("\n  {name} ({})", values.origin(name)?))).collect()
}

/// Finds what `serve` would refuse to start with.
pub fn check(site: Site, config: &Config, values: &Values, report: &mut Report) {
    // Without these tables the site may be meant for nginx, and HOST or PORT for that.
    let tables = ["server", "proxy", "headers", "page"];
    if tables.iter().all(|key| config.source.span(key).is_none()) {
        return;
    }
    let settings = Settings::resolve(&Default::default(), config, values, report);
    let (config, values) = (config.clone(), values.clone());
    let (previous, summary, warnings) = Default::default();
    server::check(Inputs { site, previous, config, values, settings, summary, warnings }, report);
}
