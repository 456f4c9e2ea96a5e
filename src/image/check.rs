//! What can be known to be wrong before there are any values.

use std::path::Path;

use crate::{
    artifact::Build,
    config::Config,
    diagnostic::{Diagnostic, Report, Severity},
    files,
    fill::{Options, fill_site},
    server::{self, Inputs, Settings},
    syntax::{dotenv, has_public_prefix},
    values::{self, Values},
};

/// These name files of the container, which need not be on this machine.
const FILE_KEYS: [&str; 6] = ["ca", "proxy_ca", "tls_cert", "tls_key", "mount", "previous"];

/// Goes through a start with the defaults, and reports the faults of the config that no value can
/// mend. Returns the port.
pub fn site(mut build: Build, config: &Config, report: &mut Report) -> u16 {
    build.warnings.drain(..).for_each(|warning| report.push(warning));
    // A config without public variables may be all that a site needs, for its proxy or headers.
    let expects_values =
        config.path.is_none() || config.vars.keys().any(|name| has_public_prefix(name));
    if expects_values && !takes_values(&build, config) {
        report.push(
            Diagnostic::warning(
                "this build is not captured, so its values stay as they were built",
            )
            .hint("build it with `unbake build -- npm run build`"),
        );
    }

    let problems = &mut Report::lenient();
    let values = Values::defaults(config, &build.manifest.clone().unwrap_or_default());
    let site = fill_site(&build, config, &values, &Options::default(), problems);
    let settings = Settings::resolve(&Default::default(), config, &values, problems);
    let port = settings.process.port;
    let rebase = Box::new(move |_: &str, config: &Config, values: &Values, report: &mut Report| {
        fill_site(&build, config, values, &Options::default(), report)
    });
    let (summary, previous) = Default::default();
    let inputs =
        Inputs { summary, site, rebase, previous, config: config.clone(), values, settings };
    server::check(inputs, problems);

    let problems = std::mem::take(problems).finish().unwrap_or_else(|error| error.0);
    let certain = problems.into_iter().filter(|problem| is_certain(problem, config));
    certain.for_each(|problem| report.push(problem));
    port
}

/// Whether a start has any way to put a value into the site.
fn takes_values(build: &Build, config: &Config) -> bool {
    build.manifest.is_some()
        || build.files.keys().any(|name| files::template_output(name) != *name)
        || !config.placeholders.is_empty()
        || !config.templates.is_empty()
        || !config.replace.is_empty()
        || !config.publish.is_empty()
        || !config.page.is_empty()
}

/// Whether `problem` is about a line of the config that is the same in every environment.
fn is_certain(problem: &Diagnostic, config: &Config) -> bool {
    let (Some(place), Some(path)) = (&problem.place, &config.path) else { return false };
    let text = files::read_text(path).unwrap_or_default();
    let line = text.lines().nth(place.line - 1).and_then(|line| line.split_once('='));
    let is_whole = |value: &str| format!("key = {value}").parse::<toml::Table>().is_ok();
    problem.severity == Severity::Error
        && place.path == path.display().to_string()
        && line.is_some_and(|(key, value)| {
            let key = key.rsplit('.').next().unwrap_or_default().trim();
            !FILE_KEYS.contains(&key) && !value.contains("${") && is_whole(value)
        })
}

/// The config goes into a layer as it is, so it must hold no secret.
pub fn defaults(config: &Config, report: &mut Report) {
    for (name, declaration) in config.vars.iter().filter(|(_, it)| !it.not_secret) {
        let default = declaration
            .default
            .as_deref()
            .filter(|it| !has_public_prefix(name) && !it.contains("${"));
        if let Some(why) = default.and_then(|value| values::secrets::suspicion(name, value)) {
            let message =
                format!("the default of `{name}` would put a secret into the image: {why}");
            let error = Diagnostic::error(message)
                .hint("remove the default, and set the variable where the image runs")
                .hint(format!("if it is none, set `not_secret = true` under `[vars.{name}]`"));
            report.push(config.locate(error, &format!("vars.{name}.default")));
        }
    }
}

/// Names the private variables that a server would have read from `file`, which is left out. The
/// build keeps the public ones as defaults, and a start sees to those that are declared.
pub fn env_file(file: &Path, config: &Config, report: &mut Report) {
    let text = files::read_text(file).unwrap_or_default();
    let names = dotenv::parse(&text, dotenv::Hash::Comment).entries.into_keys();
    let lost = names.filter(|name| !has_public_prefix(name) && !config.vars.contains_key(*name));
    let lost: Vec<_> = lost.collect();
    if !lost.is_empty() {
        let name = file.file_name().unwrap_or_default().display();
        let message =
            format!("`{name}` stays out of the image, which so lacks {}", lost.join(", "));
        report.push(
            Diagnostic::warning(message).hint(
                "set them where the image runs, and declare them under `[vars]` in unbake.toml",
            ),
        );
    }
}
