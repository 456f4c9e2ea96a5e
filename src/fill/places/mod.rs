//! Puts values where tokens stand, each escaped for its place.
//!
//! [`Plan::new`] finds the places with a parser for the file's kind, and [`Plan::edits`] turns
//! values into edits. Nothing is printed again, so the bytes around a token stay as they are.

mod css;
mod declarations;
mod document;
mod escape;
mod flight;
pub mod html;
pub mod js;
mod json;
mod outline;
mod template;
#[cfg(test)]
mod tests;
pub mod unescaped;
mod xml;

use std::ops::Range;

use bytes::Bytes;

use crate::splice::Edit;
pub use declarations::Declarations;
use document::Document;
pub use document::masked;
pub use escape::{Layer, Place, Refusal, ascii_json, unescape_string};
pub use json::flaw as json_flaw;
pub use template::Template;

/// What decides how a file is parsed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Html,
    Js,
    Json,
    Css,
    Xml,
    SourceMap,
    /// A React Server Components payload.
    Flight,
    /// `_headers`, where a line break would start another rule.
    Headers,
    /// `_redirects`, where a space would start another field.
    Redirects,
    /// Double-quoted strings take backslash escapes, and the rest takes only plain words.
    Yaml,
    Text,
    Binary,
}

impl Kind {
    /// The kind that the name alone tells.
    pub fn named(name: &str) -> Option<Self> {
        let file = name.rsplit('/').next().unwrap_or(name);
        let extension = file.rsplit_once('.').map_or(file, |(_, extension)| extension);
        Some(match extension.to_ascii_lowercase().as_str() {
            "html" | "htm" => Self::Html,
            "js" | "mjs" | "cjs" => Self::Js,
            "json" | "jsonc" | "json5" | "jsonld" | "webmanifest" | "importmap" => Self::Json,
            "css" => Self::Css,
            "svg" | "xml" | "xhtml" | "rss" | "atom" | "xsl" => Self::Xml,
            "map" => Self::SourceMap,
            "rsc" => Self::Flight,
            "_headers" => Self::Headers,
            "_redirects" => Self::Redirects,
            "yaml" | "yml" | "toml" => Self::Yaml,
            _ => return None,
        })
    }

    fn sniffed(bytes: &[u8]) -> Self {
        let start = bytes.trim_ascii_start();
        let opens = |text: &str| {
            start.get(..text.len()).is_some_and(|it| it.eq_ignore_ascii_case(text.as_bytes()))
        };
        if memchr::memchr(0, bytes).is_some() {
            Self::Binary
        } else if opens("<?xml") || opens("<svg") {
            Self::Xml
        } else if opens("<!doctype html") || opens("<html") {
            Self::Html
        } else {
            Self::Text
        }
    }
}

/// A token in a file.
#[derive(Clone, Debug)]
pub struct Found<T> {
    pub range: Range<usize>,
    pub token: T,
    /// Whether its value is code that the operator wrote, to go in as it is.
    pub raw: bool,
}

#[derive(Clone, Debug)]
pub struct Slot<T> {
    pub range: Range<usize>,
    pub token: T,
    pub place: Place,
    /// The rest of a token that is cut in pieces, as across the scripts of a streamed page.
    rest: Vec<Range<usize>>,
}

/// A byte count in the file, which covers some slots and so must follow their values.
#[derive(Clone, Debug)]
struct Count {
    pieces: Vec<Range<usize>>,
    count: usize,
    /// Each slot's index, and how much of the count its token is.
    slots: Vec<(usize, usize)>,
}

/// Where the tokens of one file stand.
#[derive(Clone, Debug)]
pub struct Plan<T> {
    pub slots: Vec<Slot<T>>,
    counts: Vec<Count>,
}

/// What goes into a slot.
pub struct Filling {
    /// The value, escaped for the slot's place.
    pub text: Bytes,
    /// The length of the value itself.
    pub length: usize,
}

impl Filling {
    pub fn new(place: &Place, value: &str) -> Result<Self, Refusal> {
        Ok(Self { text: place.escape(value)?.into(), length: value.len() })
    }
}

impl<T> Plan<T> {
    /// `find` lists the tokens in a text, in order and without overlaps. A file with none is not
    /// parsed.
    pub fn new(name: &str, bytes: &[u8], find: impl Fn(&[u8]) -> Vec<Found<T>>) -> Self {
        let mut plan = Self { slots: Vec::new(), counts: Vec::new() };
        let named = Kind::named(name);
        // A static export of Next.js has its payloads in `.txt` files.
        if named == Some(Kind::Flight) || name.ends_with(".txt") && flight::is_payload(bytes) {
            flight::Payload::whole(bytes).plan(&find, &mut plan);
            return plan;
        }
        let mut found = find(bytes);
        if named == Some(Kind::Html)
            && let Some(payload) = flight::Payload::in_page(bytes)
        {
            found.retain(|found| !payload.covers(&found.range));
            payload.plan(&find, &mut plan);
        }
        plan.slots.extend(locate(name, bytes, found));
        plan
    }

    /// The edits, in order. A slot for which `fill` gives `None` keeps its token.
    pub fn edits(&self, fill: impl FnMut(&Slot<T>) -> Option<Filling>) -> Vec<Edit> {
        let fillings: Vec<_> = self.slots.iter().map(fill).collect();
        let mut edits = Vec::with_capacity(fillings.len());
        let mut put = |first: &Range<usize>, rest: &[Range<usize>], text: Bytes| {
            edits.push(Edit::new(first.clone(), text));
            edits.extend(rest.iter().map(|range| Edit::new(range.clone(), "")));
        };
        for (slot, filling) in self.slots.iter().zip(&fillings) {
            if let Some(filling) = filling {
                put(&slot.range, &slot.rest, filling.text.clone());
            }
        }
        for Count { pieces, count, slots } in &self.counts {
            let new = slots.iter().fold(*count, |count, &(slot, token)| {
                fillings[slot].as_ref().map_or(count, |filling| count - token + filling.length)
            });
            if let (true, Some((first, rest))) = (new != *count, pieces.split_first()) {
                put(first, rest, format!("{new:x}").into());
            }
        }
        edits.sort_by_key(|edit| edit.range.start);
        edits
    }
}

/// Gives each token its place, with the parser for the kind of the file `name`.
fn locate<T>(name: &str, bytes: &[u8], found: Vec<Found<T>>) -> Vec<Slot<T>> {
    if found.is_empty() {
        return Vec::new();
    }
    let kind = Kind::named(name).unwrap_or_else(|| Kind::sniffed(bytes));
    // Code inside a source map is the text of a source.
    let is_raw = |found: &Found<T>| found.raw && !matches!(kind, Kind::SourceMap | Kind::Binary);
    let mut places = vec![Place::default(); found.len()];
    if !found.iter().all(is_raw) {
        // A comment that stands for raw code may be where no name could be.
        let is_comment = |found: &Found<T>| {
            let text = &bytes[found.range.clone()];
            found.raw && [&b"//"[..], b"/*", b"<!--"].iter().any(|it| text.starts_with(it))
        };
        let hidden = found.iter().filter(|it| !is_comment(it)).map(|it| it.range.clone());
        let spans = found.iter().map(|it| it.range.clone()).collect();
        places = Document::new(masked(bytes, hidden), spans).places(kind);
    }
    let slots = found.into_iter().zip(places).map(|(found, place)| Slot {
        place: if is_raw(&found) && !place.is_name() { Place::default() } else { place },
        range: found.range,
        token: found.token,
        rest: Vec::new(),
    });
    slots.collect()
}
