//! References in the strings of the config, and in a site's templates.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde::de::IgnoredAny;

use super::{COPY_LIMIT, VALUE_LIMIT, Values};
use crate::{
    diagnostic::{Diagnostic, Error, Result},
    syntax::references::{self, DEPTH_LIMIT, Outcome, Part, Syntax},
};

/// A text in which unset names became empty.
#[derive(Debug, Default)]
struct Expanded {
    text: String,
    /// The names that had neither a value nor a default.
    unset: Vec<String>,
}

/// How many bytes references have inserted into the config and the site so far.
#[derive(Debug, Default)]
pub(super) struct Inserted(AtomicUsize);

impl Clone for Inserted {
    fn clone(&self) -> Self {
        Self(self.0.load(Relaxed).into())
    }
}

/// Whether a string of the config refers to a name for which it gives no default.
pub(super) fn needs_a_value(text: &str) -> bool {
    Values::default().expand(text).is_err()
}

impl Values {
    /// Counts a value that a reference is about to insert, and refuses it past the limit.
    pub fn count_inserted(&self, value: &str) -> Result<(), Diagnostic> {
        self.inserted.0.fetch_add(value.len(), Relaxed);
        if !self.has_inserted_too_much() {
            return Ok(());
        }
        Err(Diagnostic::error("references expand to more than the limit of 64 MiB in all")
            .hint("refer to large values less often"))
    }

    /// The same values, with nothing counted as inserted yet.
    pub fn for_another_site(&self) -> Self {
        Self { inserted: Inserted::default(), ..self.clone() }
    }

    pub fn has_inserted_too_much(&self) -> bool {
        self.inserted.0.load(Relaxed) > COPY_LIMIT
    }

    /// Expands a string of the config. A bare `$` is text, and `$${` is a literal `${`.
    ///
    /// An unset name without a default is an error, except in [`Values::defaults`].
    pub fn expand(&self, text: &str) -> Result<String> {
        let Expanded { text: expanded, unset } = Expander::new(self, text, Syntax::Config)
            .run()
            .map_err(|error| match self.has_inserted_too_much() {
                // Every later string fails too, and a report keeps equal errors only once.
                true => error,
                false => self.config.locate_string(error, text),
            })?;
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

    /// Expands a string of the config that spells JSON, as `{"dir":"${DIR}"}` does, escaping the
    /// values that stand in its strings. `None` for any other string.
    pub fn expand_as_json(&self, text: &str) -> Option<String> {
        let expander = Expander::new(self, text, Syntax::Config);
        let json = Expander { json: Some(InJson::Code), ..expander }.run().ok()?.text;
        serde_json::from_str::<IgnoredAny>(&json).is_ok().then_some(json)
    }

    /// Expands a reference in a template. In its word, an unset `${A}` is empty and `$A` stays.
    pub fn expand_reference(&self, text: &str) -> Result<String, Diagnostic> {
        Ok(Expander::new(self, text, Syntax::Template).run()?.text)
    }
}

/// Where the JSON that was written so far ends.
#[derive(Clone, Copy, PartialEq)]
enum InJson {
    Code,
    String,
    Escape,
}

impl InJson {
    fn after(self, byte: u8) -> Self {
        match (self, byte) {
            (Self::Code, b'"') | (Self::Escape, _) => Self::String,
            (Self::String, b'"') => Self::Code,
            (Self::String, b'\\') => Self::Escape,
            _ => self,
        }
    }
}

struct Expander<'a> {
    values: &'a Values,
    source: &'a str,
    syntax: Syntax,
    /// `None` if values go in as they are.
    json: Option<InJson>,
    expanded: Expanded,
}

impl<'a> Expander<'a> {
    fn new(values: &'a Values, source: &'a str, syntax: Syntax) -> Self {
        Self { values, source, syntax, json: None, expanded: Expanded::default() }
    }

    fn run(mut self) -> Result<Expanded, Diagnostic> {
        let parts = references::parse(self.source, self.syntax).map_err(|_| {
            Diagnostic::error(format!("defaults nest deeper than the limit of {DEPTH_LIMIT}"))
        })?;
        self.append(&parts)?;
        self.expanded.unset.sort();
        self.expanded.unset.dedup();
        Ok(self.expanded)
    }

    fn append(&mut self, parts: &[Part]) -> Result<(), Diagnostic> {
        for part in parts {
            match part {
                Part::Text(text) => self.push(text),
                Part::Reference(it) => match it.outcome(self.values.get(it.name)) {
                    Outcome::Value(value) if self.json == Some(InJson::String) => {
                        self.values.count_inserted(value)?;
                        let string = serde_json::Value::from(value).to_string();
                        self.push(&string[1..string.len() - 1]);
                    }
                    Outcome::Value(value) => {
                        self.values.count_inserted(value)?;
                        self.push(value);
                    }
                    Outcome::Word(word) => self.append(word)?,
                    Outcome::Unset if it.braced => self.expanded.unset.push(it.name.to_owned()),
                    Outcome::Unset => self.push(&self.source[it.span.clone()]),
                },
                Part::Malformed { name, .. } => {
                    let error = Diagnostic::error(format!("cannot read the reference to `{name}`"))
                        .hint(references::forms_hint(name));
                    return Err(match self.syntax {
                        Syntax::Config => error.hint("`$${` is a literal `${`"),
                        _ => error,
                    });
                }
            }
            if self.expanded.text.len() > VALUE_LIMIT {
                return Err(Diagnostic::error("a string expands to more than the limit of 1 MiB")
                    .hint("shorten it, or what it refers to"));
            }
        }
        Ok(())
    }

    fn push(&mut self, text: &str) {
        self.json = self.json.map(|state| text.bytes().fold(state, InJson::after));
        self.expanded.text.push_str(text);
    }
}
