//! Reads `--hide`, and takes its files out of a site.

use std::path::Path;

use crate::{
    config::Config,
    diagnostic::{Diagnostic, Report},
    site::{Hidden, Site},
    values::{Values, options::split_list},
};

pub const HIDE_VARIABLE: &str = "UNBAKE_HIDE";

/// What is hidden in the build in `dir`. The flag, the variable and the config add up: hiding one
/// more file for a start must not reveal those that the config hides.
pub fn hidden(
    flags: &[String],
    dir: &Path,
    config: &Config,
    values: &Values,
    report: &mut Report,
) -> Hidden {
    let parse = |text: &str, origin: &str| {
        Hidden::parse(text, dir).map_err(|why| {
            Diagnostic::error(format!("`{text}` in `{origin}` is not a glob: {why}"))
                .hint("write a path inside the build, such as `stats.html` or `**/*.map`")
        })
    };
    let mut all: Vec<_> = flags.iter().map(|text| parse(text, "--hide")).collect();
    let listed = values.option(HIDE_VARIABLE).map(split_list).unwrap_or_default();
    all.extend(listed.iter().map(|text| parse(text, HIDE_VARIABLE)));
    for (at, text) in config.hide.iter().enumerate() {
        if let Some(text) = report.keep(values.expand(text)).filter(|text| !text.is_empty()) {
            all.push(parse(&text, "hide").map_err(|it| config.locate(it, &format!("hide.{at}"))));
        }
    }
    let hidden = Hidden::new(all.into_iter().filter_map(|globs| report.keep(globs)).flatten());
    let too_large = |error: globset::Error| {
        Diagnostic::error(format!("cannot use `--hide`: {}", error.kind())).hint("use fewer globs")
    };
    report.keep(hidden.map_err(too_large)).unwrap_or_default()
}

/// Notes in `site` which of its files are `hidden`, and removes them unless it `keeps` them.
pub fn hide_in(hidden: Hidden, keeps: bool, site: &mut Site) {
    site.hidden_files = hidden.among(&site.dir, site.files.keys().map(String::as_str));
    site.hidden = hidden;
    for name in site.hidden_files.iter().filter(|_| !keeps) {
        site.files.remove(name);
        site.stale_copies.remove(name);
    }
}
