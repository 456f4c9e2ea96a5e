//! The variables that a project's source reads or its `.env.example` lists.
//!
//! This is a search of the text, good enough for a first config. `unbake build` finds the rest.

use std::{collections::BTreeMap, path::Path, sync::LazyLock};

use regex::Regex;
use walkdir::{DirEntry, WalkDir};

use super::{
    framework::{Id, without_comment_lines},
    project::Project,
};
use crate::{
    config::Kind,
    diagnostic::{Diagnostic, Place, Report},
    files,
    syntax::{self, BASE_PATH_VARIABLE, dotenv, referenced_names},
};

#[derive(Debug, Default, serde::Serialize)]
pub struct Variable {
    pub name: String,
    /// Its `type` in the config, where the example leaves no doubt.
    kind: Option<Kind>,
    description: Option<String>,
    /// The first file that reads it.
    file: Option<String>,
}

const EXAMPLES: [&str; 4] = [".env.example", ".env.sample", ".env.template", ".env.local.example"];
const SOURCES: [&str; 12] =
    ["js", "jsx", "mjs", "cjs", "ts", "tsx", "mts", "cts", "vue", "svelte", "html", "ejs"];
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
static MARK: LazyLock<Regex> = LazyLock::new(|| pattern(r"%(\w+)%|<%[=-]\s*(\w+)\s*%>"));
static COMMENTED_OUT: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^# ?([A-Z][A-Z0-9_]+=)"));

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("a constant pattern")
}

pub fn find(project: &Project, report: &mut Report) -> Vec<Variable> {
    let mut found = BTreeMap::<String, Variable>::new();
    let files = WalkDir::new(&project.dir).min_depth(1).sort_by_file_name().into_iter();
    let files = files.filter_entry(|entry| is_source(entry, project)).flatten();
    for entry in files.filter(|entry| entry.file_type().is_file()) {
        let file = entry.path().strip_prefix(&project.dir).unwrap_or(entry.path());
        for name in reads(entry.path(), project) {
            let file = || file.to_string_lossy().replace('\\', "/").replace(char::is_control, "?");
            found.entry(name).or_default().file.get_or_insert_with(file);
        }
    }
    for example in EXAMPLES.iter().filter(|name| project.dir.join(name).is_file()) {
        for (name, value, description) in examples(&project.dir, example, report) {
            // The others are for a backend or a deploy script, and a static site must not hold them.
            if project.is_server || has_public_prefix(&name) || found.contains_key(&name) {
                let variable = found.entry(name.clone()).or_default();
                (variable.kind, variable.description) = (kind(&name, &value), description);
            }
        }
    }
    let found = found.into_iter().filter(|(name, _)| is_upper_case_name(name));
    found.map(|(name, variable)| Variable { name, ..variable }).collect()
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

/// The names that the file at `path` reads, of those that this framework would give it.
fn reads(path: &Path, project: &Project) -> Vec<String> {
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    if extension != "template" && !SOURCES.contains(&extension) {
        return Vec::new();
    }
    // A file that is too large or is not text was not written by hand.
    let text = without_comment_lines(&files::read_text(path).unwrap_or_default()) + "\n";
    let Project { framework, is_server, .. } = project;
    if extension == "template" {
        // Elsewhere, a template is for nginx or another program.
        let inside = path.strip_prefix(&project.dir).unwrap_or(path);
        let is_asset =
            inside.iter().any(|part| matches!(part.to_str(), Some("public" | "assets" | "static")));
        let names = referenced_names(&text).into_iter().filter(|_| is_asset);
        return names.map(|name| name.to_string()).collect();
    }
    if !framework.is_captured {
        return Vec::new();
    }
    let takes_any = *is_server || framework.id == Id::Webpack;
    let in_code = names(&READ, &text).filter(|name| takes_any || has_public_prefix(name));
    let in_code = in_code.filter(|name| !BUILT_IN.split(' ').any(|built_in| built_in == name));
    let is_page = matches!(extension, "html" | "ejs");
    let in_page = names(&MARK, &text).filter(|name| is_page && has_public_prefix(name));
    in_code.chain(in_page).collect()
}

fn names(pattern: &Regex, text: &str) -> impl Iterator<Item = String> {
    let groups =
        pattern.captures_iter(text).filter_map(|found| found.iter().skip(1).flatten().next());
    // In `{ A, B: b, C = "c" }`, each name comes first in its part.
    let parts = groups.flat_map(|group| group.as_str().split(','));
    parts.filter_map(|part| Some(part.split([':', '=']).next()?.trim().to_owned()))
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
