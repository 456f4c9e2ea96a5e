//! Runs the code that a build carries under `.unbake/`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use serde::de::DeserializeOwned;

use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, Result},
    frameworks::Refusal,
    process,
    values::Values,
};

/// The script `name` of the build in `dir`.
pub fn script(dir: &Path, manifest: &Manifest, name: &str) -> Result<PathBuf> {
    let folder = match &manifest.next {
        None => ".unbake/code/server",
        Some(next) if next.is_of_first_release() => ".unbake/next/server",
        Some(_) => ".unbake/code/frameworks/next/server",
    };
    let path = dir.join(folder).join(name);
    dunce::canonicalize(&path).map_err(|error| {
        Diagnostic::error(format!("cannot open `{}`: {error}", path.display()))
            .hint("copy the whole build, with its `.unbake` folder")
            .into()
    })
}

/// Warns if a server's build carries the hook on Node's HTTP server, which can freeze it. The warning
/// bypasses the report, because `--strict` must not stop a build that started before.
pub fn advise_if_outdated(dir: &Path, manifest: &Manifest) {
    const FREEZES: &str = r"(?:\s|<!--[^]*?-->)*";
    let code = fs::read_to_string(dir.join(".unbake/code/server/page.cjs")).unwrap_or_default();
    // Next.js builds carry the file too, but never run that pattern.
    if manifest.framework != "next" && code.contains(FREEZES) {
        Diagnostic::warning(
            "an earlier unbake made this build, whose server freezes when it sends an HTML fragment that starts with comments",
        )
        .hint("build it again with this version of `unbake build`")
        .print();
    }
}

/// Tells that code which variables a browser gets because they are declared.
pub fn pass_declared(command: &mut Command, manifest: &Manifest, values: &Values) {
    let names = values.declared().iter().filter(|name| values.is_declared_public(name, manifest));
    command.env("UNBAKE_DECLARED", Vec::from_iter(names.map(String::as_str)).join(","));
}

/// Node, about to run the script `name` with `values`.
pub fn node(dir: &Path, manifest: &Manifest, name: &str, values: &Values) -> Result<Command> {
    let mut node = process::command(&["node".into(), script(dir, manifest, name)?.into()]);
    values.pass_to(&mut node)?;
    pass_declared(&mut node, manifest, values);
    node.stdin(Stdio::null());
    Ok(node)
}

/// What a script said on its last line: the app's own code may have printed others. `None` if that
/// line is no answer.
pub fn answer<T: DeserializeOwned>(
    output: &Output,
    manifest: &Manifest,
    values: &Values,
) -> Result<Option<T>> {
    let last = output.stdout.trim_ascii().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    if let Ok(refusal) = serde_json::from_slice::<Refusal>(last) {
        return Err(refusal.error().into());
    }
    if !output.status.success() {
        let logged = String::from_utf8_lossy(&output.stderr);
        let cause = logged.lines().find(|line| line.contains("Error"));
        let cause =
            cause.map_or_else(|| output.status.to_string(), |line| masked(line, manifest, values));
        return Err(Diagnostic::error(format!("cannot try the build with these values: {cause}"))
            .hint("check that the build was copied whole, with its node_modules")
            .into());
    }
    Ok(serde_json::from_slice(last).ok())
}

/// `text` without the values of the app's private variables. A short one would match by chance.
fn masked(text: &str, manifest: &Manifest, values: &Values) -> String {
    let rendered = manifest.prerendered.iter().flat_map(|it| it.vars.keys());
    let names = manifest.vars.keys().chain(rendered).chain(values.declared());
    let private = names.filter(|name| !values.is_public(name)).filter_map(|name| values.get(name));
    private
        .filter(|value| value.len() >= 4)
        .fold(text.into(), |text, value| text.replace(value, "********"))
}
