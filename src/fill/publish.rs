//! `[[publish]]`: files that are made from values alone.

use std::collections::BTreeSet;

use serde_json::{Map, Value};

use super::{draft::Draft, places::ascii_json, public};
use crate::{
    artifact::manifest::PRIVATE_DIR,
    config::{Config, Declaration, Kind, is_bool, site::Publish},
    diagnostic::{Diagnostic, Report, Result},
    splice::Spliced,
    syntax::{
        referenced_names,
        references::{self, Part, Syntax},
    },
    values::Values,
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
        let mut content = Content { table, config, values, report, variables: Vec::new() };
        let object = content.object(&format!("publish.{at}.values"));
        draft.note_filled(&name, content.variables);
        if values.has_inserted_too_much() {
            return;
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

/// Makes the object that a table publishes.
struct Content<'a> {
    table: &'a Publish,
    config: &'a Config,
    values: &'a Values,
    report: &'a mut Report,
    /// Those that went into it.
    variables: Vec<String>,
}

impl Content<'_> {
    /// `key` is the place in the config, for messages.
    fn object(&mut self, key: &str) -> Map<String, Value> {
        if let Some(entries) = &self.table.values {
            return self.entries(entries.iter(), key);
        }
        let mut object = public::all(self.values);
        for (name, value) in &mut object {
            *value = self.with_type(name, value.as_str().unwrap_or_default(), key);
            self.variables.push(name.clone());
        }
        object
    }

    fn entries<'t>(
        &mut self,
        entries: impl Iterator<Item = (&'t String, &'t toml::Value)>,
        key: &str,
    ) -> Map<String, Value> {
        entries.map(|(name, it)| (name.clone(), self.value(it, &format!("{key}.{name}")))).collect()
    }

    fn value(&mut self, typed: &toml::Value, key: &str) -> Value {
        match typed {
            toml::Value::String(text) => {
                self.variables.extend(referenced_names(text).into_iter().map(String::from));
                match (self.report.keep(self.values.expand(text)), sole_variable(text)) {
                    (Some(value), Some(name)) => self.with_type(name, &value, key),
                    (value, _) => value.into(),
                }
            }
            toml::Value::Integer(number) => (*number).into(),
            toml::Value::Float(number) if number.is_finite() => (*number).into(),
            toml::Value::Float(_) => {
                self.fail(key, "has a number that JSON lacks", "write a finite one, or a string")
            }
            toml::Value::Boolean(is_true) => (*is_true).into(),
            toml::Value::Datetime(date) => date.to_string().into(),
            toml::Value::Array(items) => {
                let items = items.iter().enumerate();
                items.map(|(at, item)| self.value(item, &format!("{key}.{at}"))).collect()
            }
            toml::Value::Table(entries) => self.entries(entries.iter(), key).into(),
        }
    }

    /// `text`, which stands for the variable `name`, with its declared type if the table asks for that.
    fn with_type(&mut self, name: &str, text: &str, key: &str) -> Value {
        let kind = self.config.vars.get(name).filter(|_| self.table.typed).map(Declaration::kind);
        let is_among = |words: [&str; 4]| words.iter().any(|it| text.eq_ignore_ascii_case(it));
        let value = match kind {
            Some(Kind::Number | Kind::Bool | Kind::Json) if text.is_empty() => Some(Value::Null),
            Some(Kind::Number) => (text.parse::<i64>().map(Value::from))
                .or_else(|_| text.parse::<f64>().map(Value::from))
                .ok()
                .filter(Value::is_number),
            Some(Kind::Bool) => is_bool(text).then(|| is_among(["true", "1", "yes", "on"]).into()),
            Some(Kind::Json) => serde_json::from_str(text).ok(),
            Some(Kind::List) => {
                Some(text.split(',').map(str::trim).filter(|item| !item.is_empty()).collect())
            }
            _ => Some(text.into()),
        };
        value.unwrap_or_else(|| match self.values.get(name) == Some(text) {
            // Validation has reported it.
            true if self.report.has_errors() => Value::Null,
            _ => {
                let problem = format!("gives `{name}` a value that is not of its type");
                self.fail(key, &problem, "correct the default, or `type` under `[vars]`")
            }
        })
    }

    fn fail(&mut self, key: &str, problem: &str, hint: &str) -> Value {
        self.report.push(self.config.locate(invalid(self.table, problem, hint), key));
        Value::Null
    }
}

/// The name in `${NAME}` or `${NAME:-default}`, if that is all of `text`.
fn sole_variable(text: &str) -> Option<&str> {
    let Ok(Some(Part::Reference(it))) = references::leading(text, Syntax::Config) else {
        return None;
    };
    let operator = text["${".len() + it.name.len()..].trim_start_matches(':');
    (it.span.end == text.len() && !operator.starts_with('+')).then_some(it.name)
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
