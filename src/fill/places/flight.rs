//! Places in a React Server Components payload, as a file or inside a Next.js page.
//!
//! A payload is a series of rows. Most are `id:` and a tag and JSON, up to a line break. Long text
//! is `id:T`, its length in hex, a comma and the bare text, so that length must follow a value.

use std::{borrow::Cow, ops::Range};

use base64::prelude::*;
use memchr::{memchr, memmem};

use super::{Count, Document, Found, Kind, Layer, Place, Plan, Slot, escape, json, masked};

pub struct Payload<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// In a page: the bytes that spell each byte of the payload. Empty for those in base64.
    spelling: Option<Vec<Range<usize>>>,
    /// In a page: the strings that hold the payload.
    strings: Vec<Range<usize>>,
}

struct Row {
    tag: Option<u8>,
    /// Where its length is written, if it has one.
    length: Option<Range<usize>>,
    body: Range<usize>,
}

pub fn is_payload(bytes: &[u8]) -> bool {
    let is_json = |row: &Row| {
        serde_json::from_slice::<serde::de::IgnoredAny>(&bytes[row.body.clone()]).is_ok()
    };
    // Row 0 is the root, which every payload has.
    memmem::find(bytes, b"0:").is_some()
        && row_at(bytes, 0).is_some_and(|(row, _)| row.length.is_some() || is_json(&row))
}

/// The row that starts at `start`, and where the next one does.
fn row_at(bytes: &[u8], start: usize) -> Option<(Row, usize)> {
    const COUNTED: &[u8] = b"TAOobUSsLlGgMmV";
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|it| it.is_ascii_hexdigit()).count();
    let colon = digits(start);
    let first = *bytes.get(colon + 1).filter(|_| bytes[colon] == b':')?;
    if COUNTED.contains(&first) {
        let length = colon + 2..digits(colon + 2);
        let count = usize::from_str_radix(str::from_utf8(&bytes[length.clone()]).ok()?, 16).ok()?;
        let body = length.end + 1..(length.end + 1).checked_add(count)?;
        let next = body.end;
        return (next <= bytes.len())
            .then_some((Row { tag: Some(first), length: Some(length), body }, next));
    }
    let end = memchr(b'\n', &bytes[colon..]).map_or(bytes.len(), |at| colon + at);
    let tag = Some(first).filter(u8::is_ascii_uppercase);
    // A hint has a second letter for its kind.
    let body = colon + 1 + usize::from(tag.is_some()) + usize::from(first == b'H');
    Some((Row { tag, length: None, body: body.min(end)..end }, bytes.len().min(end + 1)))
}

impl<'a> Payload<'a> {
    pub fn whole(bytes: &'a [u8]) -> Self {
        Self { bytes: Cow::Borrowed(bytes), spelling: None, strings: Vec::new() }
    }

    /// The payload in the scripts of `page`. It is cut into strings anywhere, also inside a token.
    pub fn in_page(page: &[u8]) -> Option<Self> {
        const PUSH: &str = "self.__next_f.push([";
        memmem::find(page, PUSH.as_bytes())?;
        let page = masked(page, []);
        let (mut bytes, mut spelling, mut strings) = (Vec::new(), Vec::new(), Vec::new());
        for (at, _) in page.match_indices(PUSH) {
            let start = at + PUSH.len() + 3;
            match page.get(start - 3..start) {
                Some("1,\"") => {
                    let mut at = start;
                    while !page[at..].starts_with('"') {
                        let (c, length) = escape::first_char(&page[at..])?;
                        bytes.extend(c.encode_utf8(&mut [0; 4]).bytes());
                        spelling.resize(bytes.len(), at..at + length);
                        at += length;
                    }
                    strings.push(start..at);
                }
                Some("3,\"") => {
                    bytes.extend(BASE64_STANDARD.decode(page[start..].split('"').next()?).ok()?);
                    spelling.resize(bytes.len(), 0..0);
                }
                _ => {}
            }
        }
        Some(Self { bytes: Cow::Owned(bytes), spelling: Some(spelling), strings })
    }

    /// Whether this range of the page is part of the payload.
    pub fn covers(&self, range: &Range<usize>) -> bool {
        let next = self.strings.partition_point(|string| string.end <= range.start);
        self.strings.get(next).is_some_and(|string| string.start < range.end)
    }

    /// The ranges of the file that spell `range` of the payload.
    fn pieces(&self, range: Range<usize>) -> Vec<Range<usize>> {
        let Some(spelling) = &self.spelling else { return vec![range] };
        let mut pieces: Vec<Range<usize>> = Vec::new();
        for byte in &spelling[range] {
            match pieces.last_mut() {
                Some(last) if (last.start..=last.end).contains(&byte.start) => last.end = byte.end,
                _ => pieces.push(byte.clone()),
            }
        }
        pieces
    }

    /// Searches row by row: nothing parts a text row's last word from the next row's id.
    fn tokens<T>(&self, find: impl Fn(&[u8]) -> Vec<Found<T>>) -> Vec<Found<T>> {
        let (mut found, mut start) = (Vec::new(), 0);
        while start < self.bytes.len() {
            let end = row_at(&self.bytes, start).map_or(self.bytes.len(), |(_, next)| next);
            let in_row = find(&self.bytes[start..end]).into_iter();
            found.extend(
                in_row
                    .map(|it| Found { range: start + it.range.start..start + it.range.end, ..it }),
            );
            start = end;
        }
        found
    }

    /// Adds the payload's tokens to `plan`.
    pub fn plan<T>(&self, find: impl Fn(&[u8]) -> Vec<Found<T>>, plan: &mut Plan<T>) {
        let found = self.tokens(find);
        if found.is_empty() {
            return;
        }
        let spans: Vec<_> = found.iter().map(|found| found.range.clone()).collect();
        let mut document = Document::new(masked(&self.bytes, spans.clone()), spans);
        let mut start = 0;
        while let Some((row, next)) = row_at(&self.bytes, start) {
            start = next;
            if !document.holds_token(&row.body) {
                continue;
            }
            match row.length {
                Some(length) if row.tag == Some(b'T') => {
                    let slots = document.within(&row.body);
                    let slots = slots.map(|at| (plan.slots.len() + at, found[at].range.len()));
                    let (pieces, count) = (self.pieces(length), row.body.len());
                    plan.counts.push(Count { pieces, count, slots: slots.collect() });
                    document.wrap(row.body, Layer::Text);
                }
                Some(_) => {}
                None => json_row(&mut document, &row),
            }
        }
        for (found, mut place) in found.into_iter().zip(document.places(Kind::Flight)) {
            let mut rest = self.pieces(found.range);
            if rest.iter().any(Range::is_empty) {
                place = Place::default();
                place.wrap(Layer::Nowhere("it is in a binary part of the page's payload".into()));
            } else if self.spelling.is_some() {
                place.wrap(Layer::String('"'));
            }
            plan.slots.push(Slot { range: rest.remove(0), token: found.token, place, rest });
        }
    }
}

fn json_row(document: &mut Document, row: &Row) {
    let text = document.text.get(row.body.clone()).unwrap_or_default();
    for string in Vec::from_iter(json::strings(text)) {
        let string = row.body.start + string.start..row.body.start + string.end;
        let Some(first) = document.spans[document.within(&string)].first().cloned() else {
            continue;
        };
        let is_key = document.text[string.end + 1..].starts_with(':');
        if row.tag.is_none() && first.start == string.start && !is_key {
            document.wrap(first, Layer::FlightStart);
        }
        document.nest_json(&string, escape::unescape_string, false);
        document.wrap(string, Layer::String('"'));
    }
}
