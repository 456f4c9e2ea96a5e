//! Which variables the other build changes, and to what.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
};

use regex::Regex;
use serde::Deserialize;

use crate::{
    artifact::manifest::Meaning,
    capture::{Captured, outputs::Output},
    config::{Config, Declaration, Kind, Rule},
    syntax::BASE_PATH_VARIABLE,
};

const OPPOSITES: [&str; 8] = ["true", "false", "1", "0", "yes", "no", "on", "off"];
/// A word in the name of what an upload or a registry may need.
const CREDENTIALS: [&str; 8] =
    ["TOKEN", "SECRET", "PASSWORD", "PASS", "KEY", "APIKEY", "CREDENTIALS", "PAT"];

pub struct Change {
    pub name: String,
    /// What the first build saw.
    pub built: Option<String>,
    pub other: String,
    /// Digits in `other` that outlast any encoding, if its declaration left room for them.
    pub trace: Option<String>,
}

pub struct Changes {
    pub changes: Vec<Change>,
    /// The variables that are left alone because the build may need their real values.
    pub credentials: Vec<String>,
}

impl Changes {
    pub fn choose(captured: &[Captured], config: &Config) -> Self {
        let (mut wanted, mut fixed) = (BTreeMap::new(), BTreeSet::new());
        for Captured { output, .. } in captured {
            let Output { manifest, values, found, .. } = output;
            let base = manifest.base.as_ref().filter(|base| base.prefix == "./");
            fixed.extend(base.and_then(|base| base.variable.as_ref()).map(|it| &it.name));
            let unexplained = manifest.unexplained.iter().filter(|(_, read)| read.is_own);
            let unexplained = unexplained.map(|(name, _)| name).filter(|it| !it.ends_with('*'));
            let unexplained = BTreeSet::from_iter(unexplained);
            let known = manifest.vars.keys().chain(values.keys()).chain(config.vars.keys());
            for name in known.chain(unexplained.iter().copied()) {
                let var = manifest.vars.get(name);
                if var.is_some_and(|var| var.fixed.is_some()) {
                    fixed.insert(name);
                }
                let is_marked = (manifest.marks.iter())
                    .any(|it| matches!(&it.meaning, Meaning::Var { name: own, .. } if own == name));
                // With the whole environment defined, a dependency may read PATH or HOME.
                let is_own = |file: &String| !file.contains("node_modules");
                let is_filed = values.get(name).is_some_and(|seen| seen.file.is_some());
                let is_read = is_marked
                    || var.is_some_and(|it| {
                        it.in_browser
                            && (is_filed || it.files.is_empty() || it.files.iter().any(is_own))
                    });
                let is_public = manifest.has_prefix(name);
                if is_read
                    || is_public
                    || config.vars.contains_key(name)
                    || unexplained.contains(name)
                {
                    let (built, is_shipped) = wanted.entry(name).or_insert((None, false));
                    *built = built.or(values.get(name).map(|seen| seen.value.as_str()));
                    *is_shipped |= is_read || found.contains_key(name);
                }
            }
        }
        wanted.retain(|name, _| !fixed.contains(name) && *name != BASE_PATH_VARIABLE);
        let mut chosen = Self { changes: Vec::new(), credentials: Vec::new() };
        for (at, (name, (built, is_shipped))) in wanted.into_iter().enumerate() {
            if !is_shipped && name.split('_').any(|word| CREDENTIALS.contains(&word)) {
                chosen.credentials.push(name.clone());
                continue;
            }
            let trace = (58_300 + at).to_string();
            let declared = config.vars.get(name);
            let mut rules =
                captured.iter().filter_map(|it| it.output.manifest.vars.get(name)?.rule.as_ref());
            let other = match rules.next().and_then(|rule| Rule::deserialize(rule).ok()) {
                Some(rule) if !declared.is_some_and(Declaration::has_shape) => {
                    let number = built.and_then(|text| text.parse::<f64>().ok());
                    let near = number.into_iter().flat_map(|it| [it + 1.0, it - 1.0]);
                    let shaped = other(name, built, &trace, Some(&rule.declaration));
                    let mut others = shaped.into_iter().chain(near.map(|it| it.to_string()));
                    others.find(|text| rule.check(text).is_ok())
                }
                _ => (captured.iter().find_map(|it| compared_word(&it.output, name, built)))
                    .or_else(|| other(name, built, &trace, declared)),
            };
            let Some(other) = other else { continue };
            let trace = other.contains(&trace).then_some(trace);
            chosen.changes.push(Change {
                name: name.clone(),
                built: built.map(Into::into),
                other,
                trace,
            });
        }
        chosen
    }
}

/// The word that the code behind an unexplained read compares the variable with, as in
/// `env.BETA === "true"`. A made-up value would take the same branch as the first build.
fn compared_word(output: &Output, name: &str, built: Option<&str>) -> Option<String> {
    let code = fs::read_to_string(output.root.join(&output.manifest.unexplained.get(name)?.file));
    let pattern = format!(r#"\b{}\W{{0,3}}\s*[=!]==?\s*["'`]([\w.-]+)["'`]"#, regex::escape(name));
    let (code, pattern) = (code.ok()?, Regex::new(&pattern).ok()?);
    let words =
        Vec::from_iter(pattern.captures_iter(&code).filter_map(|it| Some(it.get(1)?.as_str())));
    words.first().filter(|_| built.is_none_or(|it| !words.contains(&it))).map(|it| (*it).into())
}

/// A value in the shape of `built`, so that the build accepts it. `None` if no other one fits.
fn other(
    name: &str,
    built: Option<&str>,
    trace: &str,
    declared: Option<&Declaration>,
) -> Option<String> {
    let text = built.unwrap_or_default();
    let kind = declared.map(Declaration::kind);
    let flag = OPPOSITES.iter().position(|word| text.eq_ignore_ascii_case(word));
    let slash = if text.ends_with('/') { "/" } else { "" };
    let shaped = match (flag, text.split_once("://")) {
        (Some(at), _) if kind != Some(Kind::Number) => OPPOSITES[at ^ 1].into(),
        _ if kind == Some(Kind::Bool) => "true".into(),
        _ if text.starts_with('[') => format!("[\"U{trace}\"]"),
        _ if text.starts_with('{') || kind == Some(Kind::Json) => format!("{{\"u\":\"U{trace}\"}}"),
        // `.invalid` never resolves, so a build that calls the URL reaches nobody.
        (_, Some((scheme, rest))) => {
            let path = if rest.trim_end_matches('/').contains('/') { "/Path" } else { "" };
            format!("{scheme}://u{trace}.invalid{path}{slash}")
        }
        _ if kind == Some(Kind::Url) || text.is_empty() && name.ends_with("URL") => {
            format!("https://u{trace}.invalid")
        }
        _ if kind == Some(Kind::Number) || text.parse::<f64>().is_ok() => trace.into(),
        _ if text.starts_with('/') => format!("/Unbake{trace}{slash}"),
        _ if text.starts_with('#') => format!("#a{trace}"),
        _ => format!("Unbake{trace}"),
    };
    match declared.filter(|declared| declared.check(&shaped).is_err()) {
        Some(declared) => declared.valid_values().find(|value| value != text),
        None => Some(shaped),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_value_keeps_the_shape_and_the_declaration() {
        for (built, declaration, expected) in [
            (Some("no"), "", "yes"),
            (Some("1"), "type = 'number'", "7"),
            (None, "type = 'bool'", "true"),
            (Some("wss://a.test/v1/"), "", "wss://u7.invalid/Path/"),
            (None, "type = 'url'", "https://u7.invalid"),
            (Some("qa"), "values = ['qa', 'live']", "live"),
            (Some("pk_1"), "pattern = '^pk_[a-z0-9]$'", "pk_a"),
            (Some("[1]"), "type = 'json'", "[\"U7\"]"),
        ] {
            let declared: Declaration = toml::from_str(declaration).unwrap();
            assert_eq!(other("X", built, "7", Some(&declared)).as_deref(), Some(expected));
        }
    }
}
