//! `[[publish]]`: files that are made from values alone.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use super::{draft::Draft, fill::ascii_json};
use crate::{
    build::manifest::PRIVATE_DIR,
    config::{Config, site::Publish},
    diagnostic::{Diagnostic, Report, Result},
    splice::Spliced,
    values::{Values, referenced_names},
};

const GLOBAL_OBJECTS: [&str; 3] = ["window", "self", "globalThis"];

pub fn add(config: &Config, values: &Values, draft: &mut Draft, report: &mut Report) {
    let mut names = BTreeSet::new();
    for (at, table) in config.publish.iter().enumerate() {
        let locate = |key: &str, error| config.locate(error, &format!("publish.{at}.{key}"));
        let Some(path) = report.keep(values.expand(&table.path)) else { continue };
        let name = name(table, &path, draft).map_err(|error| locate("path", error));
        let Some(name) = report.keep(name) else { continue };
        if !names.insert(name.clone()) {
            report.push(locate(
                "path",
                invalid(table, "is there twice", "remove one of the two tables"),
            ));
        }
        let mut object = Map::new();
        match &table.values {
            Some(entries) => {
                for (key, text) in entries {
                    object.extend(
                        report.keep(values.expand(text)).map(|it| (key.clone(), it.into())),
                    );
                    draft.note_filled(&name, referenced_names(text));
                }
            }
            None => {
                let public = values.iter().filter(|(name, _)| values.is_public(name));
                object.extend(public.map(|(name, value)| (name.into(), value.into())));
                draft.note_filled(&name, object.keys());
            }
        }
        let text = match (name.ends_with(".js"), &table.global) {
            (true, _) => script(table, object),
            (false, Some(_)) => Err(invalid(
                table,
                "has `global`, but is JSON",
                "end its `path` in `.js`, or remove `global`",
            )),
            (false, None) => {
                draft.media_types.insert(name.clone(), "application/json");
                Ok(format!("{}\n", json(object)))
            }
        };
        let text = text.map_err(|error| locate("global", error));
        draft.changed.extend(report.keep(text).map(|text| (name, Spliced::generated(text))));
    }
}

fn invalid(table: &Publish, problem: &str, hint: &str) -> Diagnostic {
    Diagnostic::error(format!("the `[[publish]]` for `{}` {problem}", table.path)).hint(hint)
}

fn json(value: impl Into<Value>) -> String {
    ascii_json(&value.into().to_string())
}

/// The file's path in the site.
fn name(table: &Publish, path: &str, draft: &Draft) -> Result<String, Diagnostic> {
    let name = path.strip_prefix("./").or(path.strip_prefix('/')).unwrap_or(path);
    let is_odd = |c: char| c.is_control() || "\\?#:*".contains(c);
    let is_plain = |part: &str| !matches!(part, "" | "." | "..") && !part.starts_with(PRIVATE_DIR);
    if name.contains(is_odd) || !name.split('/').all(is_plain) {
        let hint = "write a path such as `/api/config` or `/env-config.js`";
        return Err(invalid(table, "does not name a file in the site", hint));
    }
    // `apply` could not write it.
    let folder = format!("{name}/");
    let mut names = draft.build.files.keys().chain(draft.changed.keys());
    let is_in_file = name.match_indices('/').any(|(at, _)| draft.has(&name[..at]));
    if is_in_file || names.any(|other| other.starts_with(&folder)) {
        let problem = "would make one name both a file and a folder";
        return Err(invalid(table, problem, "choose another `path`"));
    }
    Ok(name.into())
}

fn script(table: &Publish, object: Map<String, Value>) -> Result<String, Diagnostic> {
    let Some(global) = &table.global else {
        return Ok(format!("globalThis.__ENV = Object.freeze({});\n", json(object)));
    };
    let is_name = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit())
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '$')
    };
    if !global.split('.').all(is_name) {
        let hint = "write `window` for one global per value, or an object such as `window._env_`";
        return Err(invalid(table, &format!("has `{global}` as its `global`"), hint));
    }
    if GLOBAL_OBJECTS.contains(&global.as_str()) {
        let assign =
            |(key, value): (String, Value)| format!("{global}[{}] = {};\n", json(key), json(value));
        return Ok(object.into_iter().map(assign).collect());
    }
    let is_rooted = global.split_once('.').is_some_and(|(root, _)| GLOBAL_OBJECTS.contains(&root));
    let target = if is_rooted { global.clone() } else { format!("globalThis.{global}") };
    let parents = target.match_indices('.').skip(1).map(|(at, _)| &target[..at]);
    let parents: String = parents.map(|parent| format!("{parent} = {parent} || {{}};\n")).collect();
    Ok(format!("{parents}{target} = {};\n", json(object)))
}
