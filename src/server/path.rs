//! A request's path, between its form on the wire and the names in a site.

use std::borrow::Cow;

use percent_encoding::{
    AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode,
};

/// What a browser never sends as it is.
const FOREIGN: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');
/// What a decoded path cannot hold when it is written into a URL again.
const IN_PATH: &AsciiSet = &FOREIGN.add(b'#').add(b'%').add(b'?').add(b'\\').add(b'{').add(b'}');
const IN_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub fn unescape(raw: &str) -> Cow<'_, str> {
    if raw.contains('%') { percent_decode_str(raw).decode_utf8_lossy() } else { raw.into() }
}

/// Decodes a path. `None` for one that no browser sends, and that an upstream might climb out of.
pub fn decode(raw: &str) -> Option<Cow<'_, str>> {
    if !raw.bytes().any(|byte| matches!(byte, b'%' | b'.' | 0)) {
        return raw.starts_with('/').then_some(raw.into());
    }
    let path = unescape(raw);
    // Windows also splits at a backslash, and Java servers read `..;` as `..`.
    let is_dots = |segment: &str| matches!(segment.split(';').next(), Some("." | ".."));
    let climbs = path.contains('.') && path.split(['/', '\\']).any(is_dots);
    (path.starts_with('/') && !climbs && !path.contains('\0')).then_some(path)
}

/// The name in a site that `raw` asks for.
///
/// Rules see `%2F` as part of a segment, so it must not reach into a folder. It becomes a NUL,
/// which no file's name holds.
pub fn file_name(raw: &str) -> Cow<'_, str> {
    let raw = raw.strip_prefix('/').unwrap_or(raw);
    if !raw.bytes().any(|byte| byte == b'%') {
        return raw.into();
    }
    unescape(&raw.replace("%2F", "%00").replace("%2f", "%00")).into_owned().into()
}

/// A path as a person wrote it, as a browser would send it. Its escapes stay.
pub fn encode_foreign(path: &str) -> Cow<'_, str> {
    utf8_percent_encode(path, FOREIGN).into()
}

pub fn encode_segment(text: &str) -> String {
    utf8_percent_encode(text, IN_SEGMENT).to_string()
}

/// `location` with `query` after its own, and before its fragment.
pub fn with_query(location: &str, query: Option<&str>) -> String {
    let Some(query) = query.filter(|query| !query.is_empty()) else { return location.into() };
    let (location, fragment) = location.split_at(location.find('#').unwrap_or(location.len()));
    let separator = if location.contains('?') { '&' } else { '?' };
    format!("{location}{separator}{query}{fragment}")
}

pub fn encode(path: &str) -> String {
    utf8_percent_encode(path, IN_PATH).to_string()
}

/// The rest of `path` below `mount`, with its leading slash.
pub fn below<'a>(path: &'a str, mount: &str) -> Option<&'a str> {
    path.starts_with(mount).then(|| &path[mount.len() - 1..])
}

pub fn merge_slashes(path: &str) -> String {
    let mut characters: Vec<_> = path.chars().collect();
    characters.dedup_by(|one, other| (*one, *other) == ('/', '/'));
    String::from_iter(characters)
}

/// With one leading slash. A browser reads `//name` as another host.
pub fn rooted(path: &str) -> String {
    format!("/{}", path.trim_start_matches(['/', '\\']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_every_spelling_of_a_climb() {
        for raw in ["/a/../b", "/a/%2e%2E/b", "/a%2f..%2fb", "/a/..%5cb", "/a/..;x/b", "/.", "*"] {
            assert_eq!(decode(raw), None, "{raw}");
        }
        assert_eq!(decode("/a..b/...%20c").as_deref(), Some("/a..b/... c"));
    }
}
