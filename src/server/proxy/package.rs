//! The `proxy` of package.json, which `build` copies to `.unbake/proxy.json`.

use std::path::Path;

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;

use super::{
    HostHeader, Options, Route,
    rewrite::Rewrite,
    rules::{Rules, route},
};
use crate::{
    artifact::manifest::PRIVATE_DIR,
    diagnostic::{Diagnostic, Result},
    files,
    server::{
        rules::{Matcher, parse_header},
        upstream::Trust,
    },
};

const LABEL: &str = "`proxy` in package.json";

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Entry {
    target: String,
    path_rewrite: IndexMap<String, String>,
    change_origin: bool,
    secure: Option<bool>,
    headers: IndexMap<String, String>,
    #[serde(flatten)]
    others: IndexMap<String, Value>,
}

pub fn add(rules: &mut Rules, build: &Path) -> Option<()> {
    match rules.reader.report.keep(read(build))? {
        Value::String(url) => {
            let route =
                rules.reader.parsed(LABEL, route(LABEL, &url, rules.settings, rules.trust))?;
            rules.add_for_the_rest(route);
        }
        Value::Object(entries) => {
            for (path, entry) in entries {
                add_entry(rules, &path, entry);
            }
        }
        _ => rules.reader.parsed(LABEL, Err("a URL, or an object with an entry for each path"))?,
    }
    Some(())
}

fn read(build: &Path) -> Result<Value> {
    let path = build.join(PRIVATE_DIR).join("proxy.json");
    if !path.exists() {
        let problem =
            Diagnostic::error("`--proxy-from-package` is set, but the build has no proxy");
        let hint = "run `unbake build` with a `proxy` in package.json, or pass `--proxy URL`";
        return Err(problem.hint(hint).into());
    }
    serde_json::from_str(&files::read_text(&path)?).map_err(|error| {
        Diagnostic::error(format!("`{}` is damaged: {error}", path.display()))
            .hint("copy the build again, or make a new one with `unbake build`")
            .into()
    })
}

fn add_entry(rules: &mut Rules, path: &str, entry: Value) -> Option<()> {
    let label = format!("`{path}` of {LABEL}");
    let entry = match entry {
        Value::String(target) => Ok(Entry { target, ..Entry::default() }),
        entry => serde_json::from_value(entry)
            .or(Err("`target`, and perhaps `pathRewrite`, `changeOrigin`, `secure` and `headers`")),
    };
    let reader = &mut *rules.reader;
    let entry: Entry = reader.parsed(&label, entry)?;
    // WebSockets always pass, and the log is ours.
    for key in entry.others.keys().filter(|key| !matches!(key.as_str(), "ws" | "logLevel")) {
        let warning = Diagnostic::warning(format!("`{key}` in {label} is ignored"));
        reader.report.push(warning.hint("`[[proxy]]` in unbake.toml has more settings"));
    }
    let matcher = reader.parsed(&label, Matcher::for_package(path))?;
    let rewrites = entry.path_rewrite.iter().map(|(pattern, to)| Rewrite::new(pattern, to));
    let rewrites = reader.parsed(&format!("`pathRewrite` in {label}"), rewrites.collect())?;
    let headers = entry.headers.iter().map(|(name, value)| parse_header(name, value));
    let headers = reader.parsed(&format!("`headers` in {label}"), headers.collect())?;
    let trust = match entry.secure {
        Some(false) => reader.report.keep(Trust::new(None, true))?,
        _ => rules.trust.clone(),
    };
    let host = if entry.change_origin { HostHeader::Target } else { HostHeader::Preserve };
    let route = reader.parsed(&label, route(&label, &entry.target, rules.settings, &trust))?;
    let options = Options { host, ..route.options };
    rules.add(matcher, Route { rewrites, headers, options, ..route });
    Some(())
}
