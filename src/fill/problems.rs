//! What we say about tokens that cannot be filled. No message quotes a value, which may be private.

use super::{
    draft::Draft,
    places::{Kind, Refusal},
    tokens::reference::{Form, Reference, Style},
};
use crate::{
    diagnostic::{Diagnostic, Report},
    syntax::references::forms_hint,
    values::Values,
};

/// The error, and the label for its place.
pub fn refused(subject: &str, refusal: &Refusal, file: &str) -> (Diagnostic, &'static str) {
    let (message, label, hint) = match refusal {
        Refusal::Place(why) => (
            format!("{subject} cannot be written into `{file}`: {why}"),
            "no value can be escaped for this place",
            "move the token into a string, or build with `unbake build`, which needs no placeholders",
        ),
        Refusal::NotJson(why) => (
            format!("{subject} is not JSON: {why}"),
            "here the token stands for code",
            "give a JSON value, such as `{\"a\":1}`, `3` or `\"text\"`, or put the token in quotes",
        ),
        Refusal::Value(why) => (
            format!("{subject} does not fit its place in `{file}`: {why}"),
            "",
            "change the value, or move the token into a quoted string",
        ),
    };
    (Diagnostic::error(message).hint(hint), label)
}

pub fn unset(subject: &str, nothing: &str) -> Diagnostic {
    let nothing = if nothing.is_empty() { "empty".into() } else { format!("`{nothing}`") };
    Diagnostic::warning(format!("{subject} is not set, so its placeholder becomes {nothing}"))
        .hint("set it, or give it a `default` or `required = true` under `[vars]` in unbake.toml")
}

/// For a reference that stays in a template's result.
pub fn doubtful(reference: &Reference, style: Style, values: &Values) -> Diagnostic {
    let Reference { name, typed, form } = reference;
    let like_envsubst = "to fill every name as envsubst does, name this file with `--templates`";
    match form {
        Form::Malformed => {
            Diagnostic::warning(format!("cannot read the reference to `{name}`, so it stays"))
                .hint(forms_hint(name))
        }
        Form::Bare if reference.is_of_the_system(values) => {
            Diagnostic::warning(format!("`{typed}` stays, because `{name}` belongs to the system"))
                .hint(format!("to show its value to every visitor, write `${{{name}}}`"))
        }
        Form::Bare if values.get(name).is_none() => {
            let warning = Diagnostic::warning(format!("`{name}` is not set, so `{typed}` stays"))
                .hint(format!("set it; if it is optional, write `${{{name}:-}}`"));
            if style == Style::Cautious { warning.hint(like_envsubst) } else { warning }
        }
        _ => {
            Diagnostic::warning(format!("`{typed}` stays, because `{name}` has lower-case letters"))
                .hint(format!("to fill it, add `--var {name}` or `[vars.{name}]`"))
                .hint(like_envsubst)
        }
    }
}

pub fn template_expression(name: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "`${{{name}}}` stays, because in backticks it is the script's code"
    ))
    .hint("if it is a placeholder, put it in straight quotes")
}

pub fn escaped_markup(token: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "the value for `{token}` is escaped, so it shows as text, not as tags"
    ))
    .hint("to insert markup, add `raw = true` to its `[[replace]]` table; nothing is escaped then")
}

pub fn inside_name(token: &str, name: &str) -> Diagnostic {
    Diagnostic::warning(format!("the `[[replace]]` token `{token}` also replaces part of `{name}`"))
        .hint(format!("give `{name}` a table of its own, since the longer token wins"))
        .hint(format!("or use a token with clear ends, such as `__{token}__`"))
}

pub fn invalid_json(name: &str, why: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` is not valid JSON: {why}"))
        .hint("correct the template, since `JSON.parse` and `response.json()` refuse it")
}

/// Stands for the warnings about `subjects`, if there are any.
pub fn more_warnings(subjects: &[String]) -> Option<Diagnostic> {
    const NAMED: usize = 50;
    let named = subjects[..subjects.len().min(NAMED)].join(", ");
    let rest = if subjects.len() > NAMED { ", …" } else { "" };
    let message = format!("and {} more like these, about {named}{rest}", subjects.len());
    (!subjects.is_empty()).then(|| Diagnostic::warning(message))
}

pub fn unused_token(token: &str) -> Diagnostic {
    Diagnostic::warning(format!("the `[[replace]]` token `{token}` is in no file of the build"))
        .hint("check its spelling; a minifier removes comments, and may rename or drop code")
}

pub fn edited(name: &str, subjects: &[&str]) -> Diagnostic {
    let subjects = subjects.join(" and ");
    Diagnostic::error(format!("`{name}` was edited after it was filled, so {subjects} cannot change in it"))
        .hint("make the edit part of the build command: `unbake build -- sh -c 'npm run build && ./edit'`")
        .hint("or start with the values that the file was filled with")
}

/// Warns of the files that lost their placeholders by being edited after `apply --in-place`.
pub fn replaced_files(draft: &Draft, report: &mut Report) {
    let build = draft.build;
    let is_source = |name: &str| Kind::named(name).is_some_and(|kind| kind != Kind::SourceMap);
    for name in build.replaced.keys().filter(|name| is_source(name)) {
        if build.manifest.is_none() && !draft.changed.contains_key(name) {
            let message = format!(
                "`{name}` has changed since `apply --in-place` wrote it, and holds no placeholder"
            );
            let hint = "to change its values, copy the build into an empty folder";
            report.push(Diagnostic::warning(message).hint(hint));
        }
    }
}
