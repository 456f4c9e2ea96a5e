//! The table that `unbake build` ends with.

use std::{collections::BTreeSet, fmt::Write, path::Path};

use super::Captured;
use crate::{
    artifact::manifest::Var,
    config::Config,
    diagnostic::{self, Diagnostic, Report},
    table,
    values::quoted,
};

pub fn summary(Captured { dir, output, .. }: &Captured, config: &Config) -> String {
    let manifest = &output.manifest;
    let here = std::env::current_dir().and_then(dunce::canonicalize).unwrap_or_default();
    let dir = dir.strip_prefix(&here).ok().filter(|it| *it != Path::new("")).unwrap_or(dir);
    let mut text = format!("\nCaptured {} ({})\n\n", dir.display(), manifest.bundler);

    let is_public = |name: &str| manifest.has_prefix(name);
    let mut rows = vec![["Variable", "Default", "Read in"].map(String::from)];
    for (name, var) in &manifest.vars {
        rows.push([name.clone(), default(var, var.in_browser || is_public(name)), users(var)]);
    }
    if rows.len() > 1 {
        text.extend(table::lines(&rows).map(|line| format!("  {line}\n")));
    } else if manifest.whole_env.is_empty() {
        text.push_str("  The app reads no variables.\n");
    }
    if !manifest.whole_env.is_empty() {
        let _ = writeln!(
            text,
            "\n  The whole env object is read in {}, so browsers get every {}* variable.",
            first_of(&manifest.whole_env),
            manifest.prefixes.join("* and "),
        );
    }
    for (name, fixed) in
        manifest.vars.iter().filter_map(|(name, var)| Some((name, var.fixed.as_ref()?)))
    {
        let result = match config.vars.get(name).is_some_and(|it| it.allow_fixed) {
            true => "is allowed",
            false if fixed.certain => "is an error",
            false => "gives a warning",
        };
        let _ =
            write!(text, "\n  {name} is fixed: {}. Another value at start {result}.", fixed.reason);
    }
    if !output.found.is_empty() {
        text.push_str("\n  Build with --verify to let such a value change at start, if its variable is public or declared.");
    }
    let (pages, kept) = (crate::node::summary(manifest), crate::node::kept_summary(dir, manifest));
    format!("{}\n{pages}{kept}", text.trim_end()).trim_end().to_owned()
}

fn default(var: &Var, is_public: bool) -> String {
    match &var.default {
        None => "-".into(),
        Some(_) if !is_public => "(private)".into(),
        Some(seen) => match var.rule.as_ref().and_then(|rule| rule["type"].as_str()) {
            Some(kind) if kind != "string" => format!("{} ({kind})", quoted(&seen.value)),
            _ => quoted(&seen.value),
        },
    }
}

fn users(var: &Var) -> String {
    match (var.files.is_empty(), &var.fixed) {
        (false, _) => first_of(&var.files),
        (true, Some(_)) => "the build only".into(),
        (true, None) => "-".into(),
    }
}

fn first_of(files: &BTreeSet<String>) -> String {
    let first = files.first().map_or("", String::as_str);
    match files.len() {
        0 | 1 => first.into(),
        count => format!("{first} and {} more", count - 1),
    }
}

/// Refuses a baked variable that can never be right, and with `--strict` each fixed one that the
/// config does not speak for.
pub fn fixed_variables(captured: &Captured, config: &Config, report: &mut Report) {
    for (name, var) in &captured.output.manifest.vars {
        let Some(fixed) = &var.fixed else { continue };
        match config.vars.get(name) {
            Some(it) if it.bake && it.is_required() && fixed.digest.is_none() => {
                let error = Diagnostic::error(format!("`{name}` is required and baked, but the build had no value for it"));
                report.push(config.locate(error, &format!("vars.{name}.bake")).hint("set it for the build"));
            }
            Some(it) if it.bake || it.allow_fixed => {}
            _ if diagnostic::is_strict() => report.push(
                Diagnostic::warning(format!("`{name}` is fixed: {}", fixed.reason))
                    .hint(format!("if that is meant, set `bake = true` or `allow_fixed = true` under `[vars.{name}]`")),
            ),
            _ => {}
        }
    }
}
