//! Places in JSON.

use std::ops::Range;

use serde::de::IgnoredAny;

use super::{Document, Layer, escape::unescape_string, js};

pub fn locate(document: &mut Document) {
    let strings = strings(&document.text);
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
    is_likely && is_valid(document, &strings(&document.text))
}

/// The text between the quotes of each string.
pub fn strings(text: &str) -> Vec<Range<usize>> {
    let (mut strings, mut open, mut skipped) = (Vec::new(), None, 0);
    for at in memchr::memchr2_iter(b'"', b'\\', text.as_bytes()) {
        match (text.as_bytes()[at], open) {
            _ if at < skipped => {}
            (b'\\', _) => skipped = at + 2,
            (_, None) => open = Some(at + 1),
            (_, Some(start)) => {
                strings.push(start..at);
                open = None;
            }
        }
    }
    strings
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
