//! The variables that a project's source reads or its `.env.example` lists.
//!
//! This is a search of the text, good enough for a first config. `unbake build` finds the rest.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::LazyLock,
};

use regex::Regex;
use walkdir::{DirEntry, WalkDir};

use super::{layout::without_comment_lines, project::Project};
use crate::{
    config::Kind,
    diagnostic::{Diagnostic, Place, Report},
    files,
    syntax::{self, BASE_PATH_VARIABLE, dotenv, referenced_names},
};

pub struct Found {
    pub variables: Vec<Variable>,
    /// Globs for the templates that are filled only if the config names them.
    pub templates: BTreeSet<String>,
    /// Whether the source reads any setting, also one whose variable has no name there.
    pub has_reads: bool,
}

#[derive(Debug, Default, serde::Serialize)]
pub struct Variable {
    pub name: String,
    /// Its `type` in the config, where the example leaves no doubt.
    kind: Option<Kind>,
    description: Option<String>,
    /// The first file that reads it.
    file: Option<String>,
    /// The env file that would give the build an address on the developer's machine.
    loopback_in: Option<&'static str>,
}

const EXAMPLES: [&str; 4] = [".env.example", ".env.sample", ".env.template", ".env.local.example"];
/// What a production build reads. The first that sets a name wins.
const ENV_FILES: [&str; 4] = [".env.production.local", ".env.production", ".env.local", ".env"];
const SOURCES: [&str; 13] =
    ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts", "vue", "svelte", "astro", "html", "ejs"];
const NOT_SOURCE: [&str; 3] = ["node_modules", "__tests__", "__mocks__"];
const NOT_SOURCE_AT_TOP: [&str; 9] =
    ["dist", "build", "out", "coverage", "scripts", "test", "tests", "e2e", "cypress"];
/// Set by a bundler or a server, not by the app's operator.
const BUILT_IN: &str =
    "NODE_ENV MODE DEV PROD SSR BASE_URL PUBLIC_URL NEXT_RUNTIME NEXT_PHASE PORT HOST HOSTNAME CI";

/// Each group is a name, or the inside of a destructuring.
static READ: LazyLock<Regex> = LazyLock::new(|| {
    let env = r"(?:import\.meta|process)\??\.env";
    pattern(&format!(
        r#"{env}\??\.(\w+)|{env}(?:\?\.)?\[\s*["'`](\w+)["'`]|\{{([^{{}}]*)\}}\s*=\s*{env}[^.\[?\w]"#
    ))
});
/// From a framework's own module, such as `$env/static/public`, `astro:env/client` or `$app/env/public`.
static OF_MODULE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"import\s*\{([^{}]*)\}\s*from\s*["'](?:\$|\w+:)(?:app/)?env/|[^.\w]env\.(PUBLIC_\w+)"#,
    )
});
static MARK: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"%(?:\w+\.env\.)?(\w+)%|<%[=-]\s*(\w+)\s*%>"));
static COMMENTED_OUT: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^# ?([A-Z][A-Z0-9_]+=)"));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("a constant pattern")
}

pub fn find(project: &Project, report: &mut Report) -> Found {
    let (mut found, mut templates) = (BTreeMap::<String, Variable>::new(), BTreeSet::new());
    let mut has_reads = false;
    let files = WalkDir::new(&project.dir).min_depth(1).sort_by_file_name().into_iter();
    let files = files.filter_entry(|entry| is_source(entry, project)).flatten();
    for entry in files.filter(|entry| entry.file_type().is_file()) {
        let file = entry.path().strip_prefix(&project.dir).unwrap_or(entry.path());
        let file = file.to_string_lossy().replace('\\', "/").replace(char::is_control, "?");
        let extension = file.rsplit('.').next().unwrap_or_default();
        let is_template = files::template_marker(&file).is_some();
        if !is_template && !SOURCES.contains(&extension) {
            continue;
        }
        // A file that is too large or is not text was not written by hand.
        let text =
            without_comment_lines(&files::read_text(entry.path()).unwrap_or_default()) + "\n";
        let names = match is_template {
            true => references(&file, &text),
            false => reads(extension, &text, project),
        };
        if is_template && extension != "template" && !names.is_empty() {
            templates
                .insert(format!("**/{}", globset::escape(&entry.file_name().to_string_lossy())));
        }
        has_reads |= !names.is_empty() || text.contains("useRuntimeConfig");
        for name in names {
            found.entry(name).or_default().file.get_or_insert_with(|| file.clone());
        }
    }
    for example in EXAMPLES.iter().filter(|name| project.dir.join(name).is_file()) {
        for (name, value, description) in examples(&project.dir, example, report) {
            // The others are for a backend or a deploy script, and a static site must not hold them.
            if project.server.is_some() || has_public_prefix(&name) || found.contains_key(&name) {
                let variable = found.entry(name.clone()).or_default();
                (variable.kind, variable.description) = (kind(&name, &value), description);
            }
        }
    }
    for (name, file) in loopback_defaults(&project.dir).filter(|_| project.is_captured) {
        found.entry(name).and_modify(|variable| variable.loopback_in = Some(file));
    }
    let found = found.into_iter().filter(|(name, _)| is_upper_case_name(name));
    let variables = found.map(|(name, variable)| Variable { name, ..variable }).collect();
    Found { variables, templates, has_reads }
}

/// The public names for which a build would keep an address such as `localhost`, each with its file.
/// The examples count too, because developers copy them to `.env`.
fn loopback_defaults(dir: &Path) -> impl Iterator<Item = (String, &'static str)> {
    let mut first = BTreeMap::new();
    for file in ENV_FILES.into_iter().chain(EXAMPLES) {
        let text = files::read_text(&dir.join(file)).unwrap_or_default();
        for (name, entry) in dotenv::parse(&text, dotenv::Hash::Comment).entries {
            first.entry(name.to_owned()).or_insert((file, is_loopback(&entry.value)));
        }
    }
    let local =
        first.into_iter().filter(|(name, (_, is_local))| *is_local && has_public_prefix(name));
    local.map(|(name, (file, _))| (name, file))
}

fn is_loopback(value: &str) -> bool {
    static ADDRESS: LazyLock<Regex> = LazyLock::new(|| {
        pattern(
            r"(?i)(?:^|//|@)(?:(?:[a-z0-9-]+\.)*localhost|127(?:\.[0-9]+){3}|0\.0\.0\.0|\[::1\])(?:[:/]|$)",
        )
    });
    ADDRESS.is_match(value)
}

fn is_source(entry: &DirEntry, project: &Project) -> bool {
    let name = entry.file_name().to_string_lossy();
    let is_tooling = [".test.", ".spec.", ".stories."].iter().any(|part| name.contains(part))
        || entry.depth() == 1 && name.contains(".config.") && !name.starts_with("next.");
    !(name.starts_with('.')
        || is_tooling
        || NOT_SOURCE.contains(&&*name)
        || entry.depth() == 1 && NOT_SOURCE_AT_TOP.contains(&&*name)
        || entry.path() == project.dir.join(&project.output))
}

/// The names in a template that the site holds. Elsewhere, one is for nginx or another program.
fn references(file: &str, text: &str) -> Vec<String> {
    let is_asset = file.split('/').any(|part| matches!(part, "public" | "assets" | "static"));
    let names =
        referenced_names(text).into_iter().filter(|name| is_asset && is_upper_case_name(name));
    names.map(String::from).collect()
}

/// The names that `text` reads, of those that this framework would give it.
fn reads(extension: &str, text: &str, project: &Project) -> Vec<String> {
    if !project.is_captured {
        return Vec::new();
    }
    let takes_any = project.server.is_some() || project.framework.takes_any_name;
    let in_code = names(&READ, text).filter(|name| takes_any || has_public_prefix(name));
    let in_code = in_code.filter(|name| !BUILT_IN.split(' ').any(|built_in| built_in == name));
    let is_page = matches!(extension, "html" | "ejs");
    let in_page = names(&MARK, text).filter(|name| is_page && has_public_prefix(name));
    in_code.chain(in_page).chain(names(&OF_MODULE, text)).collect()
}

fn names(pattern: &Regex, text: &str) -> impl Iterator<Item = String> {
    let groups =
        pattern.captures_iter(text).filter_map(|found| found.iter().skip(1).flatten().next());
    // In `{ A, B: b, C = "c" }`, each name comes first in its part.
    let parts = groups.flat_map(|group| group.as_str().split(','));
    parts.filter_map(|part| Some(part.trim().split([':', '=', ' ']).next()?.to_owned()))
}

fn is_upper_case_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn has_public_prefix(name: &str) -> bool {
    name != BASE_PATH_VARIABLE && syntax::has_public_prefix(name)
}

/// A wrong type would stop a good deployment, so `VERSION=1` is not taken for a number.
fn kind(name: &str, example: &str) -> Option<Kind> {
    let amounts =
        ["PORT", "TIMEOUT", "INTERVAL", "MS", "SECONDS", "COUNT", "SIZE", "LIMIT", "RATE"];
    match example {
        "true" | "false" => Some(Kind::Bool),
        _ if example.starts_with("http://") || example.starts_with("https://") => {
            (!example.contains([',', ' '])).then_some(Kind::Url)
        }
        _ if name.split('_').any(|word| amounts.contains(&word)) => {
            example.parse::<f64>().is_ok_and(f64::is_finite).then_some(Kind::Number)
        }
        _ => None,
    }
}

/// Each name in an example file, with its value and the comment right above it.
fn examples(dir: &Path, name: &str, report: &mut Report) -> Vec<(String, String, Option<String>)> {
    let Ok(text) = files::read_text(&dir.join(name)) else {
        let message = format!("`{name}` cannot be read as text, so its variables are left out");
        report.push(Diagnostic::warning(message).hint("save it as UTF-8"));
        return Vec::new();
    };
    // An example file shows its optional variables as comments.
    let text = COMMENTED_OUT.replace_all(&text, "$1");
    let parsed = dotenv::parse(&text, dotenv::Hash::Comment);
    for finding in parsed.findings.iter().filter(|finding| finding.flaw == dotenv::Flaw::Unreadable)
    {
        let place = Place::new(name, &text, finding.span.clone()).without_text();
        let warning = Diagnostic::warning(format!("a line of `{name}` is left out"));
        report.push(warning.at(place, "it sets no variable").hint("write `NAME=value`"));
    }
    let lines: Vec<_> = text.lines().collect();
    let describe = |line: usize| {
        let above = lines.get(..line.saturating_sub(1)).unwrap_or_default().iter().rev();
        let comments = above.map_while(|line| line.trim().strip_prefix('#'));
        let comments = comments.map(|comment| comment.trim_matches([' ', '\t', '#', '-', '=']));
        let mut comments: Vec<_> = comments.take_while(|comment| !comment.is_empty()).collect();
        comments.reverse();
        (!comments.is_empty()).then(|| comments.join(" "))
    };
    let entries = parsed.entries.into_iter();
    entries.map(|(name, entry)| (name.to_owned(), entry.value, describe(entry.line))).collect()
}
