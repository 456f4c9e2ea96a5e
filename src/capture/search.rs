//! Searches the output for the values that the build saw. No look-up leaves one there, so a value
//! that the sources do not spell out was written by a plugin, PostCSS or a later step.

use std::{
    cell::LazyCell,
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
    time::SystemTime,
};

use aho_corasick::{AhoCorasick, MatchKind};
use memchr::memmem;

use super::{marks::may_hold_marks, outputs::Output, project};
use crate::{config::is_bool, syntax::BASE_PATH_VARIABLE};

/// Bundlers import these without listing them as modules.
const STYLES: [&str; 7] = ["css", "scss", "sass", "less", "styl", "pcss", "svg"];

/// Whether a file that holds `value` is unlikely to do so by chance. A bundle holds most words.
pub fn is_distinctive(value: &str, in_bundle: bool) -> bool {
    let is_word = value.chars().all(|c| c.is_ascii_alphabetic());
    let is_number = value.chars().all(|c| c.is_ascii_digit() || c == '.');
    let is_name = value.starts_with(char::is_uppercase) || !value.is_ascii();
    match (is_word, is_number) {
        _ if is_bool(value) => false,
        (true, _) => value.len() >= 12 || !in_bundle && is_name && value.len() >= 4,
        (_, true) => value.len() >= 7,
        _ => value.len() >= 6,
    }
}

/// The ways in which a program would write `value` into a file.
pub fn spellings(value: &str) -> BTreeSet<String> {
    let json = serde_json::to_string(value).unwrap_or_default();
    let json = json.get(1..json.len() - 1).unwrap_or_default();
    [value, json, &html_escape::encode_double_quoted_attribute(value)].map(String::from).into()
}

/// Whether `range` of `text` does not begin or end in the middle of a word or a number.
pub fn stands_alone(text: &[u8], range: &std::ops::Range<usize>) -> bool {
    let joins = |at: usize| match (at.checked_sub(1).map(|before| text[before]), text.get(at)) {
        (Some(a), Some(b)) => {
            a.is_ascii_digit() && b.is_ascii_digit()
                || a.is_ascii_alphabetic() && b.is_ascii_alphabetic()
        }
        _ => false,
    };
    !joins(range.start) && !joins(range.end)
}

/// The first of `files` that holds each variable's value. The build began at `start`.
pub fn search(
    files: &BTreeMap<String, PathBuf>,
    output: &Output,
    start: SystemTime,
) -> BTreeMap<String, String> {
    let base = output.manifest.base.as_ref().and_then(|base| base.variable.as_ref());
    let mut wanted: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for (name, seen) in &output.values {
        let is_base = name == BASE_PATH_VARIABLE || base.is_some_and(|it| it.name == *name);
        if is_distinctive(&seen.value, false) && !is_base {
            for spelling in spellings(&seen.value) {
                wanted.entry(spelling).or_default().push(name);
            }
        }
    }
    let mut found = BTreeMap::new();
    let searcher =
        AhoCorasick::builder().match_kind(MatchKind::LeftmostLongest).build(wanted.keys());
    let (Ok(searcher), false) = (searcher, wanted.is_empty()) else { return found };
    let wanted: Vec<_> = wanted.iter().collect();
    let own = LazyCell::new(|| {
        let older = project::files(&output.root).filter(|(_, written)| *written <= start);
        older.map(|(path, _)| path).collect::<Vec<_>>()
    });
    let count = |path: &Path, value: &str| {
        fs::read(path).map_or(0, |text| memmem::find_iter(&text, value).count())
    };
    let mut is_in_sources = BTreeMap::new();

    let is_rendered = |name: &str| output.manifest.is_prerendered(name);
    for (file, path) in files.iter().filter(|(name, _)| may_hold_marks(name) && !is_rendered(name))
    {
        let is_bundle = output.manifest.hashed.contains(file) || output.chunks.contains(file);
        // Without the list of modules, as after a replay, a hit in a bundle says nothing.
        if is_bundle && output.sources.is_empty() {
            continue;
        }
        let text = output.read(path).unwrap_or_default();
        let mut hits = BTreeMap::new();
        for hit in searcher.find_iter(&text).filter(|hit| stands_alone(&text, &hit.range())) {
            *hits.entry(hit.pattern().as_usize()).or_insert(0) += 1;
        }
        for (at, times) in hits {
            let (value, names) = wanted[at];
            let is_spelled_out = if is_bundle {
                let is_style = |path: &&PathBuf| {
                    STYLES.iter().any(|it| path.extension().is_some_and(|own| own == *it))
                };
                !is_distinctive(value, true)
                    || *is_in_sources.entry(at).or_insert_with(|| {
                        let package = output.root.join("package.json");
                        let sources = output.sources.iter().chain([&package]);
                        let mut sources = own.iter().filter(is_style).chain(sources);
                        sources.any(|source| count(source, value) > 0)
                    })
            } else {
                // A page's template, or a file that was copied.
                let name = Path::new(file).file_stem();
                let is_template = |path: &Path| {
                    path.extension().is_some_and(|it| it == "html" || it == "ejs")
                        && crate::artifact::is_page(file)
                };
                let mut models = own.iter().filter(|it| it.file_stem() == name || is_template(it));
                models.any(|model| count(model, value) >= times)
            };
            for name in names.iter().filter(|_| !is_spelled_out) {
                found.entry((*name).to_owned()).or_insert_with(|| file.clone());
            }
        }
    }
    found
}
