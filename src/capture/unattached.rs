//! What to say when a command has run no bundler of ours.

use std::{ffi::OsString, path::Path};

use crate::{
    diagnostic::Diagnostic,
    frameworks::{self, Package, read_json},
    process,
};

/// Names the tool that `command` ran, as far as the project in the working folder tells.
pub fn explain(command: &[OsString]) -> Diagnostic {
    let package: Package = read_json(Path::new("."), "package.json").unwrap_or_default();
    let typed = process::as_typed(command);
    let scripts = package.scripts_run_by(&typed);
    let tool = frameworks::detect(&package, &[&*typed, &scripts.join(" ; ")].join(" ; "));
    if let Some(refusal) = tool.and_then(|tool| tool.refusal.as_ref()) {
        return refusal.error();
    }
    let mut error =
        Diagnostic::error("the command succeeded, but ran no bundler that unbake could attach to");
    if let Some(script) = scripts.last() {
        error = error.hint(format!("its script runs `{script}`"));
    }
    let captured = frameworks::all().iter().filter(|it| it.refusal.is_none());
    let named = captured.filter(|it| tool.is_none_or(|tool| tool.id == it.id));
    let mut names: Vec<_> = named.map(|it| it.with_versions()).collect();
    names.sort_by_key(|name| name.to_lowercase());
    error
        .hint(format!("under Node 20.6 or later, unbake captures {}", names.join("; ")))
        .hint("if a task runner replayed a plain build, run it once with `turbo --force` or `nx --skip-nx-cache`")
        .hint("if a script replaces NODE_OPTIONS, keep what is in it, or add the plugin `unbake/vite` or `unbake/webpack`")
        .hint("for any other tool, build with placeholders as values, then run `unbake serve --placeholder 'BAKED_{name}'`")
}
