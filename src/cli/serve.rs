//! `unbake serve`

use std::{path::PathBuf, process::ExitCode, sync::Once};

use super::{
    inputs::{Configured, SiteArgs},
    locate, plain, previous,
};
use crate::{
    artifact::Build,
    config::{Config, server::Server},
    diagnostic::{Diagnostic, Report, Result, Severity},
    fill::{Options, fill_site},
    server::{self, Inputs, Settings},
    site::Site,
    syntax::BASE_PATH_VARIABLE,
    values::{Origin, Values},
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The build's folder [default: the usual output folder]
    dir: Option<PathBuf>,
    #[command(flatten)]
    site: SiteArgs,
    #[command(flatten)]
    server: Server,
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    args.site.nonce.clone_from(&args.server.csp_nonce);
    // The closure runs again for each reload.
    let first_load = Once::new();
    server::run(move |report| {
        let build = locate::open_site(&locate::site_dir(args.dir.as_deref())?)?;
        if build.is_server {
            return Err(locate::plain_server(&build.dir).into());
        }
        first_load.call_once(|| plain::announce(&build));
        let mut site_args = args.site.clone();
        let (configured, previous) =
            previous::configure(&mut site_args, Some(&args.server), build)?;
        let Configured { build, config, values, site, warnings } = configured;
        warnings.into_iter().for_each(|warning| report.push(warning));
        let settings = Settings::resolve(&args.server, &config, &values, report);
        Ok(inputs(&site_args, settings, build, site, previous, config, values))
    })?;
    Ok(ExitCode::SUCCESS)
}

/// Finds what `serve` would refuse to start with, or would warn of.
pub fn check(
    flags: &Server,
    args: &SiteArgs,
    build: Build,
    site: Site,
    config: &Config,
    values: &Values,
    report: &mut Report,
) {
    let mut problems = Report::default();
    let settings = Settings::resolve(flags, config, values, &mut problems);
    // Without these tables the site may be meant for nginx, and HOST or PORT for that.
    let tables = ["server", "proxy", "headers", "page"];
    let may_be_for_nginx = tables.iter().all(|key| config.source.span(key).is_none());
    for problem in problems.finish().unwrap_or_else(|error| error.0) {
        report.push(match may_be_for_nginx && Settings::blames_customary(&problem) {
            true => Diagnostic { severity: Severity::Warning, ..problem }
                .hint("`unbake serve` would not start with it"),
            false => problem,
        });
    }
    let inputs = inputs(args, settings, build, site, Vec::new(), config.clone(), values.clone());
    server::check(inputs, report);
}

fn inputs(
    args: &SiteArgs,
    settings: Settings,
    build: Build,
    site: Site,
    previous: Vec<Site>,
    config: Config,
    values: Values,
) -> Inputs {
    let mut summary = summary(&site, &values);
    summary.extend(build.rendered.summary().map(|line| format!("\n{line}")));
    summary.extend(site.hidden_summary().map(|line| format!("\n{line}")));
    let options = args.options();
    let rebase =
        Box::new(move |base: &str, config: &Config, values: &Values, report: &mut Report| {
            let options = Options { base_path: Some(base.into()), ..options.clone() };
            fill_site(&build, config, values, &options, report)
        });
    Inputs { summary, site, rebase, previous, config, values, settings }
}

/// A line for each variable that reaches the app, with its source. Values are for `check`.
fn summary(site: &Site, values: &Values) -> String {
    let is_for_the_app = |name: &str| values.is_public(name) || values.declared().contains(name);
    let has_effect = |name: &str| {
        site.filled.contains_key(name) || values.is_referenced(name) || name == BASE_PATH_VARIABLE
    };
    let names = values.iter().map(|(name, _)| name);
    let names = names.filter(|name| is_for_the_app(name) && has_effect(name));
    let (mut given, mut built) = (String::new(), String::new());
    for (name, origin) in names.filter_map(|name| Some((name, values.origin(name)?))) {
        match origin {
            Origin::Build(file) => {
                built +=
                    &format!("\n  {name} (the build's {})", file.as_deref().unwrap_or("shell"));
            }
            _ => given += &format!("\n  {name} ({origin})"),
        }
    }
    match built.is_empty() {
        true => given,
        false => format!("{given}\nNot set here, so still the build's values:{built}"),
    }
}
