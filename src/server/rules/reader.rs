//! Turns the strings of the config into values, and keeps every problem with its place.

use std::fmt::Display;

use crate::{
    config::Config,
    diagnostic::{Diagnostic, Report},
    server::units::Parsed,
    values::Values,
};

pub struct Reader<'a> {
    pub config: &'a Config,
    pub values: &'a Values,
    pub report: &'a mut Report,
}

/// One table of the config, such as the second `[[proxy]]`.
pub struct Table<'a> {
    pub reader: Reader<'a>,
    /// Names the table in messages. It holds no value of a variable.
    pub label: String,
    key: String,
}

/// `origin` names the setting. Its text stays out of the message: it may be a private value.
pub fn invalid(origin: &str, expected: &str) -> Diagnostic {
    Diagnostic::error(format!("{origin} has a value that cannot be used"))
        .hint(format!("write {expected}"))
}

impl Reader<'_> {
    pub fn expand(&mut self, text: &str) -> Option<String> {
        self.report.keep(self.values.expand(text))
    }

    /// For a setting that is not in the config.
    pub fn parsed<T>(&mut self, origin: &str, parsed: Parsed<T>) -> Option<T> {
        self.report.keep(parsed.map_err(|expected| invalid(origin, expected)))
    }

    /// The `[[kind]]` at `index`, which is for `path`.
    pub fn table(&mut self, kind: &str, index: usize, path: &str) -> Table<'_> {
        Table {
            reader: Reader { config: self.config, values: self.values, report: self.report },
            label: format!("the `[[{kind}]]` for `{path}`"),
            key: format!("{kind}.{index}"),
        }
    }
}

impl Table<'_> {
    pub fn push(&mut self, key: &str, diagnostic: Diagnostic) {
        let located = self.reader.config.locate(diagnostic, &format!("{}.{key}", self.key));
        self.reader.report.push(located);
    }

    pub fn parsed<T>(&mut self, key: &str, parsed: Parsed<T>) -> Option<T> {
        if let Err(expected) = &parsed {
            self.push(key, invalid(&format!("`{key}` in {}", self.label), expected));
        }
        parsed.ok()
    }

    pub fn read<T>(
        &mut self,
        key: &str,
        text: &str,
        parse: impl FnOnce(&str) -> Parsed<T>,
    ) -> Option<T> {
        let text = self.reader.expand(text)?;
        self.parsed(key, parse(text.trim()))
    }

    /// A key that may be left out. An empty value, as from `${NAME:-}`, leaves it out too.
    pub fn optional<T>(
        &mut self,
        key: &str,
        text: &Option<impl Display>,
        parse: impl FnOnce(&str) -> Parsed<T>,
    ) -> Option<T> {
        let parse = |text: &str| (!text.is_empty()).then(|| parse(text)).transpose();
        self.read(key, &text.as_ref()?.to_string(), parse)?
    }
}
