//! The config as it was typed, so that a later problem can point at its key.

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    sync::Arc,
};

use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use crate::{
    diagnostic::{Diagnostic, Place},
    files::TextFile,
    syntax::{PUBLIC_PREFIXES, referenced_names},
};

/// Empty where there is no config file.
#[derive(Clone, Debug, Default)]
pub struct Source {
    file: Option<Arc<TextFile>>,
    index: Arc<Index>,
}

#[derive(Debug, Default)]
struct Index {
    /// Each value by its path, such as `proxy.0.target`.
    keys: HashMap<String, Range<usize>>,
    /// Where each string with a reference first stands.
    strings: HashMap<String, Range<usize>>,
    referenced: BTreeSet<String>,
}

impl Index {
    fn add(&mut self, path: String, value: &Spanned<DeValue>) {
        match value.get_ref() {
            DeValue::Table(table) => {
                table
                    .iter()
                    .for_each(|(key, value)| self.add(format!("{path}.{}", key.get_ref()), value));
            }
            DeValue::Array(items) => {
                items
                    .iter()
                    .enumerate()
                    .for_each(|(at, item)| self.add(format!("{path}.{at}"), item));
            }
            DeValue::String(text) if text.contains("${") => {
                self.strings.entry(text.to_string()).or_insert(value.span());
                self.referenced.extend(referenced_names(text).into_iter().map(str::to_owned));
            }
            _ => {}
        }
        self.keys.insert(path, value.span());
    }
}

impl Source {
    pub(super) fn new(file: Arc<TextFile>, root: &DeTable) -> Self {
        let mut index = Index::default();
        root.iter().for_each(|(key, value)| index.add(key.get_ref().to_string(), value));
        Self { file: Some(file), index: index.into() }
    }

    /// The file, and the span of the value at `path` or else of the nearest table around it.
    pub fn span(&self, path: &str) -> Option<(Arc<TextFile>, Range<usize>)> {
        let mut paths = std::iter::successors(Some(path), |path| Some(path.rsplit_once('.')?.0));
        Some((self.file.clone()?, paths.find_map(|path| self.index.keys.get(path))?.clone()))
    }

    /// Points `diagnostic` at the string `text`, if the config holds it and it has a reference.
    pub fn locate_string(&self, diagnostic: Diagnostic, text: &str) -> Diagnostic {
        match self.file.as_ref().zip(self.index.strings.get(text)) {
            Some((file, span)) => diagnostic.at(place(file, span.clone()), ""),
            None => diagnostic,
        }
    }

    /// The names that the config's strings refer to.
    pub fn referenced(&self) -> &BTreeSet<String> {
        &self.index.referenced
    }
}

/// The place of `span`, without its line if that may hold the default of a private variable.
///
/// It goes by the text, because the file may not be valid TOML.
pub(super) fn place(file: &TextFile, span: Range<usize>) -> Place {
    let text = &file.text;
    let start = text.floor_char_boundary(span.start);
    let mut lines =
        text[..text[start..].find('\n').map_or(text.len(), |at| start + at)].rsplit('\n');
    let line = lines.next().unwrap_or_default().trim_start();
    let table = lines.find(|line| line.trim_start().starts_with('[')).unwrap_or_default();
    let key = line.split('=').next().unwrap_or_default().trim();
    let owner = format!("{table}{key}");
    let is_private =
        owner.contains("vars") && !PUBLIC_PREFIXES.iter().any(|prefix| owner.contains(prefix));
    let holds_no_value =
        line.starts_with('[') || ["type", "required", "pattern", "description"].contains(&key);
    let place = Place::new(file.path.display(), text, span);
    if is_private && !holds_no_value { place.without_text() } else { place }
}
