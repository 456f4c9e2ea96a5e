//! What we say about tokens that cannot be filled. No message quotes a value, which may be private.

use std::ops::Range;

use super::{
    draft::Draft,
    fill::{Kind, Refusal, masked},
};
use crate::diagnostic::{Diagnostic, Place, Report};

pub fn place(name: &str, bytes: &[u8], range: &Range<usize>) -> Place {
    Place::new(name, &masked(bytes, []), range.clone())
}

pub fn refused(subject: &str, refusal: &Refusal, at: Place) -> Diagnostic {
    let file = &at.path;
    match refusal {
        Refusal::Place(why) => Diagnostic::error(format!("{subject} cannot be written into `{file}`: {why}"))
            .at(at, "no value can be escaped for this place")
            .hint("move the token into a string, or build with `unbake build`, which needs no placeholders"),
        Refusal::NotJson(why) => Diagnostic::error(format!("{subject} is not JSON: {why}"))
            .at(at, "here the token stands for code")
            .hint("give a JSON value, such as `{\"a\":1}`, `3` or `\"text\"`, or put the token in quotes"),
        Refusal::Value(why) => Diagnostic::error(format!("{subject} does not fit its place in `{file}`: {why}"))
            .at(at, "")
            .hint("change the value, or move the token into a quoted string"),
    }
}

pub fn unset(subject: &str, nothing: &str, at: Place) -> Diagnostic {
    let nothing = if nothing.is_empty() { "empty".into() } else { format!("`{nothing}`") };
    Diagnostic::warning(format!("{subject} is not set, so its placeholder becomes {nothing}"))
        .at(at, "")
        .hint("set it, or give it a `default` or `required = true` under `[vars]` in unbake.toml")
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
            let hint = "any values in it stay as they are: to start afresh, copy the build into an empty folder";
            report.push(Diagnostic::warning(message).hint(hint));
        }
    }
}
