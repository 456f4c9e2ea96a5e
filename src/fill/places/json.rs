//! Places in JSON.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::{Document, Layer, escape::unescape_string, js};
use crate::splice::{Edit, splice};

pub fn locate(document: &mut Document) {
    let strings = strings_with_tokens(document);
    if !is_valid(document, &strings) {
        // Settings files often have comments or trailing commas.
        return js::locate_expression(document);
    }
    for string in strings {
        document.nest_json(&string, unescape_string, false);
        document.wrap(string, Layer::String('"'));
    }
    document.wrap_rest(&Layer::Json { parenthesized: false });
}

/// Whether a text that might be anything is JSON.
///
/// Unless the app is known to parse it, it must have a quote in it: `[TOKEN]` is more likely the
/// prefix of a log line than an array.
pub fn is_document(document: &Document, is_parsed: bool) -> bool {
    let text = document.text.trim_start();
    let is_likely = match is_parsed {
        true => text.starts_with(['{', '[', '"']),
        false => text.starts_with(['{', '[']) && text.contains('"'),
    };
    is_likely && is_valid(document, &strings_with_tokens(document))
}

/// The text between the quotes of each string.
pub fn strings(text: &str) -> impl Iterator<Item = Range<usize>> {
    let (mut open, mut skipped) = (None, 0);
    memchr::memchr2_iter(b'"', b'\\', text.as_bytes()).filter_map(move |at| {
        match (text.as_bytes()[at], open) {
            _ if at < skipped => {}
            (b'\\', _) => skipped = at + 2,
            (_, None) => open = Some(at + 1),
            (_, Some(_)) => return Some(open.take()?..at),
        }
        None
    })
}

fn strings_with_tokens(document: &Document) -> Vec<Range<usize>> {
    strings(&document.text).filter(|string| document.holds_token(string)).collect()
}

/// Where in `source`, and why, the file `name` is not the strict JSON that its name promises, once
/// it has its `edits`.
pub fn flaw(name: &str, source: &[u8], edits: &[Edit]) -> Option<(usize, &'static str)> {
    let extension = name.rsplit_once('.')?.1.to_ascii_lowercase();
    ["json", "jsonld", "webmanifest", "importmap"].contains(&&*extension).then_some(())?;
    let mut json = splice(source, edits);
    if json.starts_with("\u{feff}".as_bytes()) {
        json[..3].fill(b' ');
    }
    let error = serde_json::from_slice::<IgnoredAny>(&json).err()?;
    let lines = json.split_inclusive(|byte| *byte == b'\n').take(error.line().saturating_sub(1));
    let at = (lines.map(<[u8]>::len).sum::<usize>() + error.column()).saturating_sub(1);
    let (before, rest) = json.split_at(at.min(json.len()));
    let (mut at, why) = match (before.trim_ascii_end(), rest) {
        _ if error.is_eof() => (at, "it ends too early"),
        (kept @ [.., b','], [b'}' | b']', ..]) => (kept.len() - 1, "it has a trailing comma"),
        (_, [b'/', b'/' | b'*', ..]) => (at, "it has a comment"),
        (_, [b'\'', ..]) => (at, "it has single quotes"),
        _ => (at, "this is not its syntax"),
    };
    for Edit { range, text } in edits {
        if range.start < at {
            at = (at + range.len()).saturating_sub(text.len()).max(range.start);
        }
    }
    Some((at, why))
}

/// Whether the text is JSON once each token outside a string is a value.
fn is_valid(document: &Document, strings: &[Range<usize>]) -> bool {
    let (mut json, mut from) = (Vec::with_capacity(document.text.len()), 0);
    for span in &document.spans {
        let next = strings.partition_point(|string| string.end < span.end);
        if strings.get(next).is_none_or(|string| string.start > span.start) {
            json.extend(&document.text.as_bytes()[from..span.start]);
            json.extend(b"[]");
            from = span.end;
        }
    }
    json.extend(&document.text.as_bytes()[from..]);
    serde_json::from_slice::<IgnoredAny>(&json).is_ok()
}
