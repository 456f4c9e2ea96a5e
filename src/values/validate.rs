//! Holds the values against what the config declares and what the build fixed.

use serde::Deserialize;

use super::{Origin, Value, Values, secrets};
use crate::{
    artifact::Manifest,
    config::{Config, Declaration, Mismatch, Required, Rule},
    diagnostic::{Diagnostic, Problems, Report},
};

pub fn validate(
    values: &Values,
    config: &Config,
    manifest: Option<&Manifest>,
    report: &mut Report,
) {
    let mut problems = Problems::new(report);
    for (name, declaration) in &config.vars {
        check_declared(
            values,
            config,
            name,
            declaration,
            |text| declaration.check(text),
            &mut problems,
        );
    }
    for (name, var) in manifest.iter().flat_map(|manifest| &manifest.vars) {
        let is_replaced = config.vars.get(name).is_some_and(Declaration::has_shape);
        match var.rule.as_ref().filter(|_| !is_replaced).map(Rule::deserialize) {
            Some(Ok(mut rule)) => {
                if config.vars.get(name).is_some_and(Declaration::is_required) {
                    rule.declaration.required = Required::No;
                }
                let no_config = Config::default();
                check_declared(
                    values,
                    &no_config,
                    name,
                    &rule.declaration,
                    |text| rule.check(text),
                    &mut problems,
                );
            }
            Some(Err(error)) => problems.error(|| {
                Diagnostic::error(format!("cannot read the build's rule for `{name}`: {error}"))
                    .hint(format!(
                        "give it a `type` under `[vars.{name}]`, which replaces the rule"
                    ))
            }),
            None => {}
        }
    }
    for (name, var) in manifest.iter().flat_map(|manifest| &manifest.vars) {
        let Some(fixed) = var.fixed.as_ref().filter(|fixed| !fixed.accepts(values.get(name)))
        else {
            continue;
        };
        if config.allows_fixed(name) {
            continue;
        }
        let message = format!("`{name}` was fixed at build time: {}", fixed.reason);
        let explain = |diagnostic| {
            (values.mark(name, diagnostic, "this is not the value that the build had"))
                .hint("build again with this value, or start without it")
                .hint(format!("to accept that, set `allow_fixed = true` under `[vars.{name}]`"))
        };
        match fixed.certain {
            true => problems.error(|| explain(Diagnostic::error(message))),
            false => problems.warning(|| explain(Diagnostic::warning(message))),
        }
    }
    if let Some(manifest) = manifest {
        super::unexplained::warn(values, config, manifest, &mut problems);
    }
    for (name, value) in &values.resolved.values {
        let public = values.is_public(name);
        // A default that the source spells out has been in every build of the app.
        let own = manifest.and_then(|it| it.vars.get(name)?.default_in_source());
        if own.is_some_and(|own| *own == *value.text) {
            continue;
        }
        if (public || values.declared.contains(name))
            && let Some((what, hint)) = stray_characters(value)
        {
            let warning = Diagnostic::warning(format!("`{name}` {what}"));
            problems.warning(|| values.mark(name, warning, "").hint(hint));
        }
        if public
            && !config.vars.get(name).is_some_and(|declaration| declaration.not_secret)
            && let Some(why) = secrets::suspicion(name, &value.text)
            && own.and_then(|own| secrets::suspicion(name, own)) != Some(why)
        {
            let warning =
                Diagnostic::warning(format!("`{name}` is public, but looks like a secret"));
            problems.warning(|| {
                (value.origin.mark(warning, why, false))
                    .hint("every visitor can read a public variable: keep secrets on a server")
                    .hint(format!("if it is none, set `not_secret = true` under `[vars.{name}]`"))
            });
        }
    }
}

fn check_declared(
    values: &Values,
    config: &Config,
    name: &str,
    declaration: &Declaration,
    check: impl Fn(&str) -> Result<(), Mismatch>,
    problems: &mut Problems,
) {
    let describe = |diagnostic: Diagnostic| match &declaration.description {
        Some(description) => diagnostic.hint(format!("{name}: {description}")),
        None => diagnostic,
    };
    match values.get(name) {
        None if declaration.is_required() && !values.resolved.failed.contains(name) => problems
            .error(|| {
                let error = Diagnostic::error(format!("`{name}` is required, but not set"));
                let error = describe(config.locate(error, &format!("vars.{name}.required")))
                    .hint("set it in the environment, or in a file named with `--env-file`");
                match declaration.required {
                    Required::AtStart => error.hint("the value that the build had does not count"),
                    _ => error,
                }
            }),
        // Compose and CI systems pass on a variable that nobody set as an empty one.
        Some("") if declaration.is_required() => problems.error(|| {
            let error = Diagnostic::error(format!("`{name}` is required, but empty"));
            describe(values.mark(name, error, "")).hint("give it a value")
        }),
        None | Some("") => {}
        Some(text) => {
            let Err(mismatch) = check(text) else { return };
            problems.error(|| {
                let mut error = Diagnostic::error(format!("`{name}` {}", mismatch.what));
                error = values.mark(name, error, &mismatch.why);
                let public = values.is_public(name);
                // The line, if there is one, may show only a reference.
                let typed_there = matches!(values.origin(name), Some(Origin::EnvFile { file, span, .. })
                    if file.text[span.clone()].contains(text));
                if public && !typed_there {
                    error = error.hint(format!("its value is {}", super::quoted(text)));
                }
                match mismatch.correction.filter(|_| public) {
                    Some(correction) => describe(error).hint(format!("write `{correction}`")),
                    None => describe(error).hint(mismatch.hint),
                }
            });
        }
    }
}

/// Characters around a value that are kept, but were hardly meant.
fn stray_characters(value: &Value) -> Option<(&'static str, &'static str)> {
    let text = &*value.text;
    let line = text.trim_end_matches(['\r', '\n']);
    let wrapped = |quote| {
        let inner = text.strip_prefix(quote).and_then(|rest| rest.strip_suffix(quote));
        inner.is_some_and(|inner| !inner.contains(quote))
    };
    if line.len() < text.len() && !line.contains('\n') {
        let hint = "it is kept; if `echo` or a Windows line end put it there, remove it";
        Some(("ends in a newline", hint))
    } else if matches!(value.origin, Origin::Process | Origin::Mounted(_) | Origin::NamedFile(_))
        && (wrapped('"') || wrapped('\''))
    {
        let hint = "they are part of the value; `docker run --env-file` does not remove them";
        Some(("is wrapped in quotes", hint))
    } else {
        None
    }
}
