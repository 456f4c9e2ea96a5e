//! `unbake apply`

use std::{
    ffi::OsString,
    io::Write,
    path::{Path, PathBuf},
    process::ExitCode,
};

use super::{
    inputs::{Configured, SiteArgs},
    locate, other_host, previous,
    value_args::command_with,
};
use crate::{
    apply,
    artifact::Build,
    diagnostic::{Diagnostic, Report, Result},
    process,
    site::Site,
    values::{Origin, Values},
};

/// How many changed files the summary names.
const MAX_LISTED: usize = 20;

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("target").required(true).args(["out", "in_place"]))]
pub struct Args {
    /// The build's folder [default: the usual output folder]
    dir: Option<PathBuf>,
    /// Write the whole site into this folder, removing nothing
    #[arg(long, value_name = "OUT")]
    out: Option<PathBuf>,
    /// Change the build's own files, keeping their originals in .unbake/
    #[arg(long)]
    in_place: bool,
    /// Print the files that depend on values, one per line
    #[arg(long)]
    list_changed: bool,
    #[command(flatten)]
    site: SiteArgs,
    /// A command to run afterwards, such as nginx
    #[arg(last = true, value_name = "CMD", help_heading = "Arguments")]
    command: Vec<OsString>,
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    args.site.keeps_hidden = args.in_place;
    let dir = locate::site_dir(args.dir.as_deref())?;
    let lock = args.in_place.then(|| apply::lock(&dir));
    let build = locate::open_site(&dir)?;
    if build.is_server && !args.in_place {
        return Err(locate::plain_server(&dir).into());
    }
    let Configured { build, config, values, site, warnings } = match args.in_place {
        true => args.site.configure(build)?,
        false => previous::configure_as_one(&mut args.site, build)?,
    };
    let command = (!args.command.is_empty()).then(|| command_with(&values, &args.command));
    let command = command.transpose()?;
    warnings.iter().for_each(Diagnostic::print);
    let mut report = Report::default();
    if !config.page.is_empty() {
        let message = "`[[page]]` is filled for each request, so `apply` leaves its tokens";
        report.push(Diagnostic::warning(message).hint("use `unbake serve` for this site"));
    }
    let (out, then) = (args.out.as_deref(), &args.command);
    other_host::review_apply(&site, out, then, &config, &values, &mut report);
    let foreign = args.out.iter().flat_map(|out| apply::foreign_copies(&site, out));
    foreign.for_each(|warning| report.push(warning));
    report.finish()?.iter().for_each(Diagnostic::print);
    let written = match &args.out {
        Some(out) => apply::to_folder(&site, out)?,
        None => apply::in_place(&build, &site)?,
    };
    drop(lock);
    // A closed stderr is no reason not to start the command.
    let summary = summary(&build, &site, &values, args.out.as_deref(), written);
    let _ = std::io::stderr().write_all(summary.as_bytes());
    if args.list_changed {
        crate::files::write_stdout(
            site.changed().map(|name| format!("{name}\n")).collect::<String>(),
        )?;
    }
    Ok(command.map_or(ExitCode::SUCCESS, |mut command| process::replace_with(&mut command)))
}

fn summary(
    build: &Build,
    site: &Site,
    values: &Values,
    out: Option<&Path>,
    written: usize,
) -> String {
    let target = out.unwrap_or(&build.dir).display();
    let mut text = build.rendered.summary().map(|line| line + "\n").unwrap_or_default();
    text += &match written {
        0 => format!("`{target}` is up to date\n"),
        1 => format!("Updated 1 file in `{target}`\n"),
        _ => format!("Updated {written} files in `{target}`\n"),
    };
    if out.is_some() {
        text.extend(site.hidden_summary().map(|line| line + "\n"));
    }
    let is_built = |name: &&str| matches!(values.origin(name), Some(Origin::Build(_)));
    let built: Vec<_> = site.filled.keys().map(String::as_str).filter(is_built).collect();
    if !built.is_empty() {
        text += &format!("Not set here, so still the build's values: {}\n", built.join(", "));
    }
    let changed: Vec<_> = site.changed().collect();
    if !changed.is_empty() {
        text += "These depend on values, so a host must not cache them for long (`Cache-Control: no-cache`):\n";
    }
    text.extend(changed.iter().take(MAX_LISTED).map(|name| format!("  {name}\n")));
    if changed.len() > MAX_LISTED {
        text +=
            &format!("  and {} more, which `--list-changed` prints\n", changed.len() - MAX_LISTED);
    }
    text
}
