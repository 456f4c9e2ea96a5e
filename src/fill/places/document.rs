//! A text in which parsers mark the place of each token.

use std::{borrow::Cow, ops::Range};

use super::{Kind, Layer, Place, css, html, js, json, xml};

/// How far one language may be nested in others, as JSON in a string in a script in a page.
const MAX_DEPTH: usize = 8;

/// `bytes` as text of the same length, with each of `tokens` turned into a plain name.
///
/// A token such as `%VITE_N%` or `${PORT}` is not valid code, and a name is valid wherever a value
/// is. Bytes that are not UTF-8 are hidden in the same way: what we insert is ASCII, so it suits
/// any of the usual encodings.
pub fn masked(bytes: &[u8], tokens: impl IntoIterator<Item = Range<usize>>) -> String {
    // No escape sequence, digit or flag uses this letter.
    const MASK: u8 = b'q';
    let mut bytes = bytes.to_vec();
    if bytes.starts_with("\u{feff}".as_bytes()) {
        bytes[..3].fill(b' ');
    }
    tokens.into_iter().for_each(|range| bytes[range].fill(MASK));
    String::from_utf8(bytes).unwrap_or_else(|error| {
        let mut text = String::with_capacity(error.as_bytes().len());
        for chunk in error.as_bytes().utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().map(|_| char::from(MASK)));
        }
        text
    })
}

/// Undoes the escapes of an outer language.
pub type Decode = fn(&str) -> Cow<'_, str>;

pub fn verbatim(text: &str) -> Cow<'_, str> {
    Cow::Borrowed(text)
}

pub struct Document {
    pub text: String,
    /// The tokens, in order.
    pub spans: Vec<Range<usize>>,
    places: Vec<Place>,
    depth: usize,
}

impl Document {
    pub fn new(text: String, spans: Vec<Range<usize>>) -> Self {
        Self { text, places: vec![Place::default(); spans.len()], spans, depth: 0 }
    }

    /// The place of each token. One that no parser accounts for is refused.
    pub fn places(mut self, kind: Kind) -> Vec<Place> {
        let all = 0..self.text.len();
        match kind {
            _ if self.depth > MAX_DEPTH => self.refuse("it is nested too deeply"),
            Kind::Html => html::locate(&mut self),
            Kind::Js => js::locate(&mut self),
            Kind::Json => json::locate(&mut self),
            Kind::Css => css::locate(&mut self),
            Kind::Xml => xml::locate(&mut self),
            Kind::SourceMap => self.wrap(all, Layer::String('"')),
            Kind::Headers => self.wrap(all, Layer::Line),
            Kind::Redirects => self.wrap(all, Layer::Field),
            Kind::Yaml => self.wrap_each(all, quoted_lines()),
            Kind::Text if json::is_document(&self, false) => json::locate(&mut self),
            Kind::Text => self.wrap(all, Layer::Text),
            Kind::Flight | Kind::Binary => self.refuse("the file is binary"),
        }
        self.refuse("it is part of a name or of the syntax");
        self.places
    }

    /// The indexes of the tokens that lie inside `range`.
    pub fn within(&self, range: &Range<usize>) -> Range<usize> {
        let first = self.spans.partition_point(|span| span.start < range.start);
        first..self.spans.partition_point(|span| span.end <= range.end).max(first)
    }

    pub fn holds_token(&self, range: &Range<usize>) -> bool {
        !self.within(range).is_empty()
    }

    /// Adds an outer layer to the place of each token inside `range`.
    pub fn wrap(&mut self, range: Range<usize>, layer: Layer) {
        self.wrap_each(range, |_, _| layer.clone());
    }

    /// The same, with a layer that depends on the text of `range` before and after the token.
    pub fn wrap_each(&mut self, range: Range<usize>, mut layer: impl FnMut(&str, &str) -> Layer) {
        for at in self.within(&range) {
            let span = &self.spans[at];
            let before = self.text.get(range.start..span.start).unwrap_or_default();
            let after = self.text.get(span.end..range.end).unwrap_or_default();
            self.places[at].wrap(layer(before, after));
        }
    }

    /// Gives `layer` to each token that has no place yet.
    pub fn wrap_rest(&mut self, layer: &Layer) {
        let unplaced = self.places.iter_mut().filter(|place| **place == Place::default());
        unplaced.for_each(|place| place.wrap(layer.clone()));
    }

    pub fn refuse(&mut self, why: impl Into<String>) {
        self.wrap_rest(&Layer::Nowhere(why.into()));
    }

    /// The decoded text of `range`, as a document of its own.
    pub fn inner(&self, range: &Range<usize>, decode: Decode) -> Self {
        let slice = |range: Range<usize>| self.text.get(range).unwrap_or_default();
        let (mut text, mut spans, mut from) = (String::new(), Vec::new(), range.start);
        for span in &self.spans[self.within(range)] {
            text.push_str(&decode(slice(from..span.start)));
            spans.push(text.len()..text.len() + span.len());
            text.push_str(slice(span.clone()));
            from = span.end;
        }
        text.push_str(&decode(slice(from..range.end)));
        Self { depth: self.depth + 1, ..Self::new(text, spans) }
    }

    /// Finds the inner layers of the tokens in `range`, which holds a text of another kind.
    pub fn nest(&mut self, range: &Range<usize>, kind: Kind, decode: Decode) {
        if self.holds_token(range) {
            let places = self.inner(range, decode).places(kind);
            self.within(range).zip(places).for_each(|(at, place)| self.places[at] = place);
        }
    }

    /// Nests `range` as JSON if that is what it holds. `is_parsed` says that the app parses it.
    pub fn nest_json(&mut self, range: &Range<usize>, decode: Decode, is_parsed: bool) {
        if self.holds_token(range) && json::is_document(&self.inner(range, decode), is_parsed) {
            self.nest(range, Kind::Json, decode);
        }
    }
}

/// The places in YAML or TOML, from the quotes on each line. Each call reads on from the last.
fn quoted_lines() -> impl FnMut(&str, &str) -> Layer {
    let (mut read, mut quote, mut is_escaped) = (0, None, false);
    move |before, _| {
        for &byte in before.as_bytes().get(read..).unwrap_or_default() {
            match (quote, byte, std::mem::take(&mut is_escaped)) {
                (_, b'\n', _) => quote = None,
                (_, _, true) => {}
                (Some(b'"'), b'\\', _) => is_escaped = true,
                (None, b'"' | b'\'', _) => quote = Some(byte),
                (Some(open), ..) if open == byte => quote = None,
                _ => {}
            }
        }
        read = before.len();
        if quote == Some(b'"') { Layer::YamlString } else { Layer::YamlPlain }
    }
}
