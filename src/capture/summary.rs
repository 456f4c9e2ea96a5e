//! What `unbake build` says at its end: the app's own variables first, and the rest as one count.

use std::{collections::BTreeSet, fmt::Write, path::Path};

use super::Captured;
use crate::{
    artifact::{Manifest, manifest::Var},
    config::Config,
    diagnostic::{self, Diagnostic, Report},
    node, table,
    values::quoted,
};

/// A longer default would push the last column off a terminal.
const LONGEST_DEFAULT: usize = 40;
const MOST_UNEXPLAINED: usize = 10;

pub fn summary(Captured { dir, output, .. }: &Captured, config: &Config) -> String {
    let manifest = &output.manifest;
    let here = std::env::current_dir().and_then(dunce::canonicalize).unwrap_or_default();
    let dir = dir.strip_prefix(&here).ok().filter(|it| *it != Path::new("")).unwrap_or(dir);
    let is_own = |name: &str| config.vars.contains_key(name) || manifest.is_apps_own(name);

    let mut fixed = fixed_lines(manifest, config);
    if !output.found.is_empty() {
        fixed += "  Build with --verify to let a value that was only copied change at start.\n";
    }
    let mut parts = vec![
        variables(manifest, is_own),
        whole_env(manifest),
        fixed,
        unexplained(manifest, config),
        node::summary(manifest, is_own),
    ];
    parts.retain(|part| !part.is_empty());
    if parts.is_empty() {
        parts.push("  The app reads no variables.\n".into());
    }
    let pages = manifest.prerendered.iter().flat_map(|it| it.vars.keys());
    let others = manifest.vars.keys().chain(pages).filter(|name| !is_own(name));
    parts.extend(match BTreeSet::from_iter(others).len() {
        0 => None,
        count => Some(format!("  Dependencies read {count} more, which `unbake check` lists.\n")),
    });
    parts.push(node::kept_summary(dir, manifest));

    let parts = parts.iter().map(|part| part.trim_matches('\n')).filter(|part| !part.is_empty());
    let heading = format!("\nCaptured {} ({})", dir.display(), manifest.bundler);
    parts.fold(heading, |text, part| text + "\n\n" + part)
}

fn variables(manifest: &Manifest, is_own: impl Fn(&str) -> bool) -> String {
    let mut rows = vec![["Variable", "Default", "Read in"].map(String::from)];
    for (name, var) in manifest.vars.iter().filter(|(name, _)| is_own(name)) {
        let is_public = var.in_browser || manifest.has_prefix(name);
        rows.push([name.clone(), default(var, is_public), readers(var)]);
    }
    match rows.len() {
        1 => String::new(),
        _ => table::lines(&rows).map(|line| format!("  {line}\n")).collect(),
    }
}

fn default(var: &Var, is_public: bool) -> String {
    let Some(seen) = &var.default else { return "-".into() };
    if !is_public {
        return "(private)".into();
    }
    let mut text = quoted(&seen.value);
    if text.chars().count() > LONGEST_DEFAULT {
        text = text.chars().take(LONGEST_DEFAULT - 1).chain(['…']).collect();
    }
    match var.rule.as_ref().and_then(|rule| rule["type"].as_str()) {
        Some(kind) if kind != "string" => format!("{text} ({kind})"),
        _ => text,
    }
}

fn readers(var: &Var) -> String {
    match (var.files.is_empty(), &var.fixed) {
        (false, _) => first_of(&var.files),
        (true, Some(_)) => "the build only".into(),
        (true, None) => "-".into(),
    }
}

/// One of `files`, the app's own if there is one, and how many more there are.
fn first_of(files: &BTreeSet<String>) -> String {
    let first = files.iter().min_by_key(|file| file.contains("node_modules/"));
    let first = first.map_or("", |file| file.rsplit("node_modules/").next().unwrap_or(file));
    match files.len() {
        0 | 1 => first.into(),
        count => format!("{first} and {} more", count - 1),
    }
}

fn whole_env(manifest: &Manifest) -> String {
    if manifest.whole_env.is_empty() {
        return String::new();
    }
    format!(
        "  The whole env object is read in {}, so browsers get every {}* variable.",
        first_of(&manifest.whole_env),
        manifest.prefixes.join("* and "),
    )
}

fn fixed_lines(manifest: &Manifest, config: &Config) -> String {
    let mut text = String::new();
    for (name, var) in &manifest.vars {
        let Some(fixed) = &var.fixed else { continue };
        let result = match config.allows_fixed(name) {
            true => "is allowed",
            false if fixed.certain => "is an error",
            false => "gives a warning",
        };
        let _ =
            writeln!(text, "  {name} is fixed: {}. Another value at start {result}.", fixed.reason);
    }
    text
}

/// Only those that the app's own files read: its tools probe hundreds of names that nobody sets.
fn unexplained(manifest: &Manifest, config: &Config) -> String {
    let own = manifest.own_unexplained(|name| config.allows_fixed(name));
    let rows = Vec::from_iter(own.map(|(name, read)| [name.to_owned(), read.file.clone()]));
    if rows.is_empty() {
        return String::new();
    }
    let mut text = String::from(
        "  The build also read these, and unbake cannot tell what for. Another value at start gives a warning.\n",
    );
    let (shown, rest) = rows.split_at(rows.len().min(MOST_UNEXPLAINED));
    text.extend(table::lines(shown).map(|line| format!("    {line}\n")));
    if !rest.is_empty() {
        let _ = writeln!(text, "    and {} more", rest.len());
    }
    text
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
