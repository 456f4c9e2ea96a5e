//! A request's path, between its form on the wire and the names in a site.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

/// What a decoded path cannot hold when it is written into a URL again.
const IN_PATH: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'\\')
    .add(b'`')
    .add(b'{')
    .add(b'}');

/// Decodes a path. `None` for one that no browser sends, and that an upstream might climb out of.
pub fn decode(raw: &str) -> Option<Cow<'_, str>> {
    let path = percent_decode_str(raw).decode_utf8_lossy();
    // Windows also splits at a backslash, and Java servers read `..;` as `..`.
    let is_dots = |segment: &str| matches!(segment.split(';').next(), Some("." | ".."));
    let climbs =
        path.split(['/', '\\']).any(|segment| segment.starts_with('.') && is_dots(segment));
    (path.starts_with('/') && !climbs && !path.contains('\0')).then_some(path)
}

pub fn encode(path: &str) -> String {
    utf8_percent_encode(path, IN_PATH).to_string()
}

/// The rest of `path` below `mount`, with its leading slash.
pub fn below<'a>(path: &'a str, mount: &str) -> Option<&'a str> {
    path.starts_with(mount).then(|| &path[mount.len() - 1..])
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
