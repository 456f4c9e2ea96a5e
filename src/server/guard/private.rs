//! A CDN that stored a guarded answer would hand it to visitors who have no password.

use http::{HeaderMap, HeaderValue, header};

use crate::server::{list, reply};

/// Makes an answer `private`, and keeps how long the browser may reuse it.
pub fn keep_from_shared_caches(headers: &mut HeaderMap) {
    while let Some(name) = headers.keys().find(|name| reply::is_for_a_cdn(name)).cloned() {
        headers.remove(name);
    }
    let mut lines = headers.get_all(header::CACHE_CONTROL).into_iter();
    // Nearly every answer has one of these, and then nothing is allocated.
    let private = match (lines.next().map(HeaderValue::as_bytes), lines.next()) {
        (Some(b"no-cache"), None) => HeaderValue::from_static("private, no-cache"),
        (Some(b"public, max-age=31536000, immutable"), None) => {
            HeaderValue::from_static("private, max-age=31536000, immutable")
        }
        _ => with_private(headers),
    };
    headers.insert(header::CACHE_CONTROL, private);
}

fn with_private(headers: &HeaderMap) -> HeaderValue {
    let is_kept = |directive: &&[u8]| {
        let name = directive.split(|byte| *byte == b'=').next().unwrap_or_default();
        let is_for_shared_caches = ["public", "private", "s-maxage"]
            .iter()
            .any(|it| name.eq_ignore_ascii_case(it.as_bytes()));
        // `private="a, b"` has been split at its comma.
        !directive.is_empty() && !is_for_shared_caches && !directive.contains(&b'"')
    };
    let kept = list::items(headers, header::CACHE_CONTROL).filter(is_kept);
    let directives: Vec<_> = [&b"private"[..]].into_iter().chain(kept).collect();
    directives.join(&b", "[..]).try_into().unwrap_or(HeaderValue::from_static("private, no-store"))
}
