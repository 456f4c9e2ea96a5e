//! `NAME_FILE=/run/secrets/name` gives `NAME` the text of that file, as in Docker's official images.

use std::path::{Path, PathBuf};

use super::{
    Origin, Values,
    layers::{Body, Layers, mounted_value},
    options::SECRETS,
    resolve::resolve,
};
use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, Error, Report},
};

/// Replaces each `NAME_FILE` in `layers` with its `NAME`. Returns the files, to be watched.
pub fn read(
    layers: &mut Layers,
    values: &Values,
    manifest: Option<&Manifest>,
    report: &mut Report,
) -> Vec<PathBuf> {
    let is_read_by_app = |name: &str| {
        manifest.is_some_and(|manifest| {
            let is_rendered = manifest.prerendered.iter().any(|it| it.vars.contains_key(name));
            manifest.vars.contains_key(name) || is_rendered
        })
    };
    let is_ordinary = |name: &str| {
        values.declared.contains(name) || values.is_referenced(name) || is_read_by_app(name)
    };
    let names = values.declared.iter().map(String::as_str).chain(SECRETS);
    let pairs: Vec<_> = (names.map(|name| (name, format!("{name}_FILE"))))
        .filter(|(_, pointer)| layers.0.contains_key(pointer) && !is_ordinary(pointer))
        .collect();
    if pairs.is_empty() {
        return Vec::new();
    }
    // A path may refer to other variables. The caller resolves again, and reports the problems.
    let resolved = resolve(layers, &values.publicity, |_| true, &mut Report::default());
    let given = |name: &str| {
        resolved.values.get(name).filter(|value| value.origin.is_given() && !value.text.is_empty())
    };
    let mut paths = Vec::new();
    for (name, pointer) in pairs {
        let Some(named) = given(&pointer) else { continue };
        let path = PathBuf::from(&*named.text);
        if let Some(direct) = given(name) {
            let (one, other) = (&direct.origin, &named.origin);
            let message = format!("both `{name}` ({one}) and `{pointer}` ({other}) are set");
            report.push(
                Diagnostic::error(message).hint("remove one of them").hint(own_variable(&pointer)),
            );
        } else if let Some(text) = report.keep(text_of(&path, &pointer, &named.origin)) {
            layers.add(name, Body::Literal(text), Origin::NamedFile(path.clone()));
        } else {
            layers.add(name, Body::Unreadable, Origin::NamedFile(path.clone()));
        }
        // A command that we start may follow the same convention, and would refuse both forms.
        if !resolved.referenced.contains(&pointer) {
            layers.0.remove(&pointer);
        }
        paths.push(path);
    }
    paths
}

fn text_of(path: &Path, pointer: &str, origin: &Origin) -> Result<String, Error> {
    // The path is left out here: someone may have put the secret itself into the variable.
    let Err(error) = path.metadata() else {
        let name_it = |problem: Diagnostic| problem.hint(format!("`{pointer}` names this file"));
        return mounted_value(path).map_err(|it| Error(it.0.into_iter().map(name_it).collect()));
    };
    let error = Diagnostic::error(format!("cannot read the file that `{pointer}` names: {error}"));
    Err((origin.mark(error, "", false))
        .hint("give it the path of a file that holds the value, such as `/run/secrets/name`")
        .hint(own_variable(pointer))
        .into())
}

fn own_variable(pointer: &str) -> String {
    format!("if `{pointer}` is a variable of the app, add `[vars.{pointer}]` to unbake.toml")
}
