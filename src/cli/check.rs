//! `unbake check`

use std::{path::PathBuf, process::ExitCode};

use serde_json::json;

use super::{
    inputs::SiteArgs,
    locate::{Located, open_site},
};
use crate::{
    artifact::{Manifest, kept::private_things_inside},
    config::{Config, server::Server},
    diagnostic::{Diagnostic, Report, Result, Severity},
    files, node,
    values::{Values, Variable, quoted, usage::Uses},
};

/// The number of the JSON output's format.
const FORMAT: u32 = 1;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The build's folder [default: the usual output folder, if there is one]
    dir: Option<PathBuf>,
    /// How to print the variables
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    site: SiteArgs,
    #[command(flatten)]
    server: Box<Server>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

/// As much as could be learned, whatever went wrong.
#[derive(Default)]
struct Checked {
    dir: Option<PathBuf>,
    manifest: Option<Manifest>,
    config: Config,
    values: Values,
    filled: Uses,
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    args.site.nonce.clone_from(&args.server.csp_nonce);
    let mut report = Report::default();
    let Checked { dir, manifest, config, values, filled } = check(&args, &mut report);
    let variables = values.listing(&config, manifest.as_ref(), &filled);
    let ok = !report.has_errors();
    let problems = report.finish().unwrap_or_else(|error| error.0);
    let kept = dir.as_deref().zip(manifest.as_ref()).map(|(dir, it)| node::kept_listing(dir, it));
    let build = dir.map(|dir| (dir.display().to_string(), manifest.is_some()));
    files::write_stdout(match args.format {
        Format::Text => {
            let title = match build {
                Some((dir, true)) => format!("Captured build in {dir}"),
                Some((dir, false)) => format!("Plain build in {dir}"),
                None => "No build".into(),
            };
            let pages = manifest.as_ref().map(|it| node::summary(it, |_| true)).unwrap_or_default();
            format!("{title}\n\n{}{pages}{}", table(&variables), kept.unwrap_or_default())
        }
        Format::Json => {
            let mut output = json!({
                "format": FORMAT,
                "ok": ok,
                "build": build.map(|(dir, captured)| json!({ "dir": dir, "captured": captured })),
                "variables": variables,
                "problems": problems.iter().map(problem_as_json).collect::<Vec<_>>(),
            });
            if let Some(pages) = manifest.as_ref().and_then(node::reach) {
                output["pages"] = json!(pages);
            }
            if let Some(kept) = manifest.as_ref().and_then(Manifest::kept) {
                output["kept"] = json!(kept);
            }
            format!("{output:#}\n")
        }
    })?;
    problems.iter().for_each(Diagnostic::print);
    Ok(if ok { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn check(args: &Args, report: &mut Report) -> Checked {
    let (mut checked, mut build) = (Checked::default(), None);
    match report.keep(Located::find(args.dir.as_deref())) {
        Some(Located::Server(dir, manifest)) => {
            (checked.dir, checked.manifest) = (Some(dir), Some(*manifest))
        }
        Some(Located::Site(dir)) => build = report.keep(open_site(&dir)),
        Some(Located::Nothing) | None => {}
    }
    if let Some(build) = &build {
        build.warn_of_deleted_maps().into_iter().for_each(|warning| report.push(warning));
        (checked.dir, checked.manifest) = (Some(build.dir.clone()), build.manifest.clone());
    }
    let manifest = checked.manifest.as_ref();
    if let Some(warning) =
        checked.dir.as_deref().zip(manifest).and_then(|(dir, it)| private_things_inside(dir, it))
    {
        report.push(warning);
    }
    let server = checked.dir.as_deref().zip(manifest).filter(|_| build.is_none());
    let flag = args.site.base_path.as_deref();
    let (config, values, base_path) = match server {
        Some((dir, manifest)) => super::run::load(&args.site.values, dir, manifest, flag, report),
        None => {
            let (config, values) = args.site.values.load(checked.dir.as_deref(), manifest, report);
            (config, values, None)
        }
    };
    let Some(config) = config else { return Checked { values, ..checked } };
    if let Some(mut build) = build {
        let mut site_args = args.site.clone();
        super::previous::load(&mut site_args, Some(&args.server), &build, &config, &values, report);
        let site = site_args.site(&mut build, &config, &values, report);
        checked.filled = site.filled.clone();
        super::serve::check(&args.server, &site_args, build, site, &config, &values, report);
    } else {
        values.review(manifest, &checked.filled, report);
        // With a value that is missing or wrong, the app's own code would only say so again.
        if let Some((dir, manifest)) = server.filter(|_| !report.has_errors()) {
            let start = node::Start { dir, manifest, values: &values, base_path };
            let tried = start.check(report);
            report.keep(tried);
        }
    }
    Checked { config, values, ..checked }
}

fn table(variables: &[Variable]) -> String {
    if variables.is_empty() {
        return "No variable is declared, read, or set with a public prefix.\n".into();
    }
    let header = ["NAME", "VALUE", "SOURCE", "USED IN"].map(String::from);
    let rows: Vec<_> = [header].into_iter().chain(variables.iter().map(row)).collect();
    let lines = crate::table::lines(&rows).map(|line| line + "\n");
    let notes = variables.iter().filter_map(|variable| {
        Some(format!("\n{} was fixed at build time: {}\n", variable.name, variable.fixed?))
    });
    let unexplained = variables.iter().filter(|variable| variable.unexplained.is_some());
    let unexplained = Vec::from_iter(unexplained.map(|variable| variable.name.as_str())).join(", ");
    let unexplained = (!unexplained.is_empty())
        .then(|| format!("\nunbake cannot tell what the build did with {unexplained}.\n"));
    lines.chain(notes).chain(unexplained).collect()
}

fn row(variable: &Variable) -> [String; 4] {
    const MOST_FILES: usize = 3;

    let value = match (variable.value, variable.set) {
        (Some(value), _) => quoted(value),
        (None, true) => "********".into(),
        (None, false) => "(not set)".into(),
    };
    let files: Vec<_> = variable.used_in.iter().take(MOST_FILES).map(String::as_str).collect();
    let uses = match variable.used_in.len() {
        0 => "-".into(),
        1..=MOST_FILES => files.join(", "),
        all => format!("{} and {} more", files.join(", "), all - MOST_FILES),
    };
    [variable.name.clone(), value, variable.source.map_or("-".into(), ToString::to_string), uses]
}

fn problem_as_json(problem: &Diagnostic) -> serde_json::Value {
    let place = problem.place.as_deref();
    json!({
        "severity": if problem.severity == Severity::Error { "error" } else { "warning" },
        "message": problem.message,
        "detail": Some(&problem.label).filter(|label| !label.is_empty()),
        "file": place.map(|place| &place.path),
        "line": place.map(|place| place.line),
        "column": place.map(|place| place.column),
        "hints": problem.hints,
    })
}
