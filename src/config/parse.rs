//! From the text of `unbake.toml` to a [`Config`], or to all that is wrong with it.

use std::{ops::Range, sync::Arc};

use serde::Deserialize;
use toml::{
    Spanned,
    de::{DeTable, DeValue, Deserializer},
};

use super::{Config, Source, source::place};
use crate::{
    diagnostic::{Diagnostic, Error, Problems, Report, Result, nearest},
    files::TextFile,
};

/// Each further error costs another pass over the file.
const MOST_ERRORS: usize = 20;

pub fn parse(file: TextFile) -> Result<Config> {
    let file = Arc::new(file);
    let mut root = DeTable::parse(&file.text).map_err(|_| syntax_errors(&file))?;
    keep_scalars_as_typed(root.get_mut(), &file.text);
    let source = Source::new(file.clone(), root.get_ref());

    // serde stops at the first error. Taking out what it stumbled over lets it find the next.
    let mut report = Report::default();
    let mut damaged_tables = Vec::new();
    for _ in 0..MOST_ERRORS {
        let error = match Config::deserialize(Deserializer::from(root.clone())) {
            Ok(config) => {
                let config = Config { path: Some(file.path.clone()), source, ..config };
                let mut problems = Problems::new(&mut report);
                for (name, declaration) in &config.vars {
                    let key = format!("vars.{name}");
                    let table = config.source.span(&key).map(|(_, span)| span);
                    if let Err((field, error)) = declaration.check_itself(name)
                        && !table.is_some_and(|table| damaged_tables.contains(&table))
                    {
                        problems.error(|| config.locate(error, &format!("{key}.{field}")));
                    }
                }
                drop(problems);
                return report.finish().map(|_| config);
            }
            Err(error) => error,
        };
        let span = error.span().unwrap_or_default();
        // A table that has lost a misspelt key now lacks the right one: that is no news.
        if !damaged_tables.contains(&span) {
            report.push(explain(error.message()).at(place(&file, span.clone()), ""));
        }
        match remove(root.get_mut(), &(0..0), &span) {
            Some(table) => damaged_tables.push(table),
            None => break,
        }
    }
    Err(Error(report.finish().unwrap_or_else(|error| error.0)))
}

/// The first error of each line. Later ones on a line only follow from it.
fn syntax_errors(file: &TextFile) -> Error {
    let (_, errors) = DeTable::parse_recoverable(&file.text);
    let mut diagnostics: Vec<_> = (errors.iter().take(MOST_ERRORS))
        .map(|error| {
            let (message, span) = (error.message(), error.span().unwrap_or_default());
            if let Some(diagnostic) = odd_space(file, &span) {
                return diagnostic;
            }
            let mut diagnostic =
                Diagnostic::error(format!("the config is not valid TOML: {message}"));
            if message.contains("escape") {
                diagnostic = diagnostic.hint("in 'single quotes', a backslash is just a backslash");
            } else if message.contains("quote") {
                diagnostic = diagnostic.hint("put text in straight quotes: `key = \"text\"`");
            }
            diagnostic.at(place(file, span), "")
        })
        .collect();
    let line = |diagnostic: &Diagnostic| diagnostic.place.as_ref().map(|place| place.line);
    diagnostics.sort_by_key(line);
    diagnostics.dedup_by_key(|diagnostic| line(diagnostic));
    Error(diagnostics)
}

/// Text copied from a web page or a chat has spaces that look like any other. The parser takes one
/// for part of the word beside it, and blames that word.
fn odd_space(file: &TextFile, error: &Range<usize>) -> Option<Diagnostic> {
    let is_odd = |c: char| {
        !c.is_ascii() && c.is_whitespace()
            || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
    };
    let before = &file.text[..file.text.floor_char_boundary(error.start)];
    let start = before.rfind('\n').map_or(0, |at| at + 1);
    let mut quote = None;
    let line = file.text[start..].lines().next()?;
    for (at, c) in line.char_indices() {
        match (quote, c) {
            (None, '#') => break,
            (None, '"' | '\'') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            (None, _) if is_odd(c) => {
                let what = match c {
                    '\u{a0}' | '\u{202f}' => "a no-break space",
                    _ if c.is_whitespace() => "an unusual space",
                    _ => "an invisible character",
                };
                let code = u32::from(c);
                let message =
                    format!("the config is not valid TOML: this is {what} (U+{code:04X})");
                let at = place(file, start + at..start + at + c.len_utf8());
                return Some(
                    Diagnostic::error(message).at(at, "").hint("type a plain space instead"),
                );
            }
            _ => {}
        }
    }
    None
}

/// Values are strings, so `default = 1.10` must not come out as `1.1`.
fn keep_scalars_as_typed(root: &mut DeTable, text: &str) {
    fn keep(value: &mut Spanned<DeValue>, text: &str) {
        let typed = text.get(value.span()).unwrap_or_default();
        match value.get_mut() {
            DeValue::Array(items) => items.iter_mut().for_each(|item| keep(item, text)),
            DeValue::String(_) | DeValue::Table(_) => {}
            scalar => *scalar = DeValue::String(typed.to_owned().into()),
        }
    }
    let Some(DeValue::Table(vars)) = root.get_mut("vars").map(Spanned::get_mut) else { return };
    for (_, declaration) in vars.iter_mut() {
        let DeValue::Table(fields) = declaration.get_mut() else { continue };
        for (key, value) in fields.iter_mut() {
            if ["default", "values"].contains(&key.get_ref().as_ref()) {
                keep(value, text);
            }
        }
    }
}

/// Takes the key or value at `span` out of `table`, and tells the span of the table that held it.
fn remove(table: &mut DeTable, own: &Range<usize>, span: &Range<usize>) -> Option<Range<usize>> {
    if let Some(inner) = table.iter_mut().find_map(|(_, value)| remove_inside(value, own, span)) {
        return Some(inner);
    }
    let found = table.iter().find(|(key, value)| key.span() == *span || value.span() == *span);
    let key = found?.0.get_ref().to_string();
    table.remove(key.as_str()).map(|_| own.clone())
}

fn remove_inside(
    value: &mut Spanned<DeValue>,
    holder: &Range<usize>,
    span: &Range<usize>,
) -> Option<Range<usize>> {
    let own = value.span();
    match value.get_mut() {
        DeValue::Table(table) => remove(table, &own, span),
        DeValue::Array(items) if items.iter().any(|item| item.span() == *span) => {
            *items = items.iter().filter(|item| item.span() != *span).cloned().collect();
            Some(holder.clone())
        }
        DeValue::Array(items) => {
            items.iter_mut().find_map(|item| remove_inside(item, holder, span))
        }
        _ => None,
    }
}

/// serde's message in the words of TOML, with the near key if there is one.
fn explain(message: &str) -> Diagnostic {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (start, noun) in [("unknown field", "key"), ("unknown variant", "choice")] {
        if message.starts_with(start) {
            let typed = quoted.next().unwrap_or_default();
            let known: Vec<_> = quoted.collect();
            let hint = match nearest(typed, known.iter().copied()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("the {noun}s here are `{}`", known.join("`, `")),
            };
            return Diagnostic::error(format!("unknown {noun} `{typed}`")).hint(hint);
        }
    }
    if message.starts_with("missing field") {
        let key = quoted.next().unwrap_or_default();
        return Diagnostic::error(format!("this table needs the key `{key}`"));
    }
    // What was found is left out: it may be a private value.
    let Some((found, expected)) =
        message.strip_prefix("invalid type: ").and_then(|m| m.rsplit_once(", expected "))
    else {
        return Diagnostic::error(message);
    };
    let (expected, hint) = match expected {
        "a sequence" if found == "map" => {
            ("a list", "a table of this kind has double brackets, as in `[[proxy]]`")
        }
        "a sequence" => ("a list", "write it in brackets, as in `[\"a\", \"b\"]`"),
        "a boolean" => ("true or false", "write it without quotes"),
        "a string" => ("a string", "put it in quotes"),
        "struct Declaration" => {
            ("a table", "write `[vars.NAME]`, and under it `default = \"value\"`")
        }
        other if other == "a map" || other.starts_with("struct") => {
            ("a table", "write `[name]` with keys under it, or `{ key = \"value\" }`")
        }
        other => return Diagnostic::error(format!("expected {other}")),
    };
    Diagnostic::error(format!("expected {expected}")).hint(hint)
}
