//! Runs the code that a build carries under `.unbake/`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use serde::de::DeserializeOwned;

use crate::{
    artifact::{Manifest, kept::Place},
    diagnostic::{Diagnostic, IoContext, Result},
    frameworks::Refusal,
    process,
    values::{Values, secrets},
};

/// The script at the path `name` in the build in `dir`. A site may have it beside its folder.
pub fn script(dir: &Path, manifest: &Manifest, name: &str) -> Result<PathBuf> {
    let path = match &manifest.found_beside {
        Some(beside) if manifest.renderer_place() == Some(Place::Beside) => {
            beside.join(name.trim_start_matches(".unbake/"))
        }
        _ => dir.join(name),
    };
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
    // Code that lies beside a site cannot tell where the site is, if either is behind a link.
    node.env("UNBAKE_SITE", dunce::canonicalize(dir).or_cannot("open", dir)?);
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
        // The code of an earlier release masks nothing.
        let message = masked(&refusal.message, manifest, values);
        return Err(Refusal { message, ..refusal }.error().into());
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

/// `text` without private values.
fn masked(text: &str, manifest: &Manifest, values: &Values) -> String {
    let is_read = |name: &str| {
        manifest.vars.contains_key(name)
            || manifest.prerendered.as_ref().is_some_and(|it| it.vars.contains_key(name))
            || values.declared().contains(name)
    };
    secrets::masked(text, values.iter().filter(|(name, _)| !values.is_public(name)), is_read)
}
