//! `${NAME}` and `${NAME:-default}` in the strings of the config.

use super::{
    VALUE_LIMIT, Values,
    references::{self, DEPTH_LIMIT, Outcome, Part, Syntax},
};
use crate::diagnostic::{Diagnostic, Error, Result};

/// A string of the config, in which unset names became empty.
#[derive(Debug, Default)]
pub struct Expanded {
    pub text: String,
    /// The names that had neither a value nor a default.
    pub unset: Vec<String>,
}

/// The names that a string of the config refers to, those in defaults too.
pub fn referenced_names(text: &str) -> Vec<&str> {
    references::parse(text, Syntax::Config)
        .map(|parts| references::names(&parts))
        .unwrap_or_default()
}

/// Whether a string of the config refers to a name for which it gives no default.
pub(super) fn needs_a_value(text: &str) -> bool {
    Values::default().expand(text).is_err()
}

impl Values {
    /// Expands a string of the config. A bare `$` is text, and `$${` is a literal `${`.
    ///
    /// An unset name without a default is an error, except in [`Values::defaults`].
    pub fn expand(&self, text: &str) -> Result<String> {
        let Expanded { text: expanded, unset } = self.expand_or_empty(text)?;
        if unset.is_empty() || self.is_for_build {
            return Ok(expanded);
        }
        let errors = unset.iter().map(|name| {
            let error = Diagnostic::error(format!("the config needs `{name}`, which is not set"))
                .hint(format!("set it, or give a default as in `${{{name}:-default}}`"));
            self.config.locate_string(error, text)
        });
        Err(Error(errors.collect()))
    }

    /// As [`Values::expand`], but leaves it to the caller what an unset name means.
    pub fn expand_or_empty(&self, text: &str) -> Result<Expanded> {
        let mut expanded = Expanded::default();
        references::parse(text, Syntax::Config)
            .map_err(|_| {
                Diagnostic::error(format!("defaults nest deeper than the limit of {DEPTH_LIMIT}"))
            })
            .and_then(|parts| self.append(&parts, &mut expanded))
            .map_err(|error| self.config.locate_string(error, text))?;
        expanded.unset.sort();
        expanded.unset.dedup();
        Ok(expanded)
    }

    fn append(&self, parts: &[Part], expanded: &mut Expanded) -> Result<(), Diagnostic> {
        for part in parts {
            match part {
                Part::Text(text) => expanded.text.push_str(text),
                Part::Reference(reference) => match reference.outcome(self.get(reference.name)) {
                    Outcome::Value(value) => expanded.text.push_str(value),
                    Outcome::Word(word) => self.append(word, expanded)?,
                    Outcome::Unset => expanded.unset.push(reference.name.to_owned()),
                },
                Part::Malformed { name, .. } => {
                    return Err(Diagnostic::error(format!(
                        "cannot read the reference to `{name}`"
                    ))
                    .hint(format!("write `${{{name}}}` or `${{{name}:-default}}`"))
                    .hint("`$${` is a literal `${`"));
                }
            }
            if expanded.text.len() > VALUE_LIMIT {
                return Err(Diagnostic::error("a string expands to more than the limit of 1 MiB")
                    .hint("shorten it, or what it refers to"));
            }
        }
        Ok(())
    }
}
