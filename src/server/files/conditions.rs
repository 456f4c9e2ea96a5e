//! Conditional and range requests, after RFC 9110 sections 13 and 14.
//!
//! Files have no modification date here, as replicas would not agree on it. The RFC then has the
//! date conditions ignored, and a date in `If-Range` fail.

use std::ops::Range;

use http::{HeaderMap, HeaderValue, header};

use crate::server::list::items;

/// Most requests have none, and a look at each name is quicker than three look-ups.
pub fn has_any(headers: &HeaderMap) -> bool {
    headers
        .keys()
        .any(|name| matches!(*name, header::IF_MATCH | header::IF_NONE_MATCH | header::RANGE))
}

/// Whether `If-Match` lets the request through.
pub fn may_proceed(headers: &HeaderMap, is_current: impl Fn(&[u8]) -> bool) -> bool {
    !headers.contains_key(header::IF_MATCH)
        || items(headers, header::IF_MATCH).any(|tag| tag == b"*" || is_current(tag))
}

/// Whether `If-None-Match` names `etag`. Proxies that compress make a tag weak.
pub fn client_has(headers: &HeaderMap, etag: &HeaderValue) -> bool {
    let mut tags = items(headers, header::IF_NONE_MATCH);
    tags.any(|tag| tag == b"*" || without_weakness(tag) == without_weakness(etag.as_bytes()))
}

fn without_weakness(tag: &[u8]) -> &[u8] {
    tag.strip_prefix(b"W/").unwrap_or(tag)
}

#[derive(Debug, PartialEq, Eq)]
pub enum Wanted {
    Whole,
    Part(Range<u64>),
    Unsatisfiable,
}

pub fn wanted(headers: &HeaderMap, etag: &HeaderValue, len: u64) -> Wanted {
    let Some(range) = headers.get(header::RANGE) else { return Wanted::Whole };
    if headers.get(header::IF_RANGE).is_some_and(|tag| tag != etag) {
        return Wanted::Whole;
    }
    range.to_str().ok().and_then(|range| parse(range, len)).unwrap_or(Wanted::Whole)
}

/// `None` for a header that is to be ignored.
fn parse(header: &str, len: u64) -> Option<Wanted> {
    let (_, specs) =
        header.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes") && len > 0)?;
    let number = |text: &str| {
        let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| text.parse().unwrap_or(u64::MAX))
    };
    let mut ranges = Vec::new();
    for spec in specs.split(',').map(str::trim).filter(|spec| !spec.is_empty()) {
        ranges.push(match spec.split_once('-')? {
            ("", suffix) => len.saturating_sub(number(suffix)?)..len,
            (first, "") => number(first)?..len,
            (first, last) => {
                let (first, last) = (number(first)?, number(last)?);
                (first <= last).then_some(first..last.min(len - 1) + 1)?
            }
        });
    }
    ranges.first()?;
    ranges.retain(|range| range.start < len);
    ranges.sort_by_key(|range| range.start);
    let mut ranges = ranges.into_iter();
    let Some(first) = ranges.next() else { return Some(Wanted::Unsatisfiable) };
    // Ranges with a gap between them get the whole file, as the RFC allows.
    let join = |all: Range<u64>, next: Range<u64>| {
        (next.start <= all.end).then(|| all.start..all.end.max(next.end))
    };
    ranges.try_fold(first, join).map(Wanted::Part)
}

#[cfg(test)]
mod tests {
    use super::{Wanted::*, *};

    #[test]
    fn reads_ranges() {
        let cases = [
            ("bytes=0-0", Some(Part(0..1))),
            ("bytes=90-", Some(Part(90..100))),
            ("bytes=-10", Some(Part(90..100))),
            ("bytes=-500", Some(Part(0..100))),
            ("Bytes=5-99999999999999999999999", Some(Part(5..100))),
            ("bytes=10-19, 0-9, 500-", Some(Part(0..20))),
            ("bytes=100-", Some(Unsatisfiable)),
            ("bytes=-0", Some(Unsatisfiable)),
            ("bytes=0-1,5-6", None),
            ("bytes=9-1", None),
            ("bytes=+1-2", None),
            ("bytes=", None),
            ("lines=1-2", None),
        ];
        for (header, expected) in cases {
            assert_eq!(parse(header, 100), expected, "{header}");
        }
    }
}
