//! Which of an upstream's answers are compressed here, and what that does to their ETags.

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use memchr::memmem;

use crate::server::{files::names, gzip, list, reply::Response};

/// Ends a strong ETag whose bytes we have changed. A weak tag would fail the upstream's `If-Match`.
const MARK: &str = "-unbake-gzip\"";

pub fn compress(asked: &HeaderMap, response: &mut Response) {
    let is_changed = match response.status() {
        StatusCode::NOT_MODIFIED => {
            list::items(asked, header::IF_NONE_MATCH).any(|tag| tag.ends_with(MARK.as_bytes()))
        }
        _ => {
            gzip::is_worth_it(response)
                && may_change(asked, response)
                && gzip::compress(asked, response)
        }
    };
    if is_changed
        && let Some(etag) = response.headers_mut().get_mut(header::ETAG)
        && let [start @ .., b'"'] = etag.as_bytes()
        && start.starts_with(b"\"")
        && let Ok(marked) = [start, MARK.as_bytes()].concat().try_into()
    {
        *etag = marked;
    }
}

fn may_change(asked: &HeaderMap, response: &Response) -> bool {
    let mut is_text = false;
    for (name, value) in response.headers() {
        let text = || value.to_str().unwrap_or_default().to_ascii_lowercase();
        match name.as_str() {
            "content-type" => {
                let media_type = text();
                is_text = names::is_compressible(&media_type)
                    && !media_type.starts_with("text/event-stream");
            }
            "cache-control" if text().contains("no-transform") => return false,
            "x-accel-buffering" if value == "no" => return false,
            "content-encoding" | "content-range" | "content-digest" | "repr-digest" | "digest"
            | "content-md5" => return false,
            _ => {}
        }
    }
    // Another site could learn a secret in the answer from its compressed size (BREACH).
    is_text && asked.get("sec-fetch-site").is_none_or(|site| site != "cross-site")
}

/// A request's header, with each ETag in it as the upstream made it.
pub fn unmarked(name: &HeaderName, value: &HeaderValue) -> HeaderValue {
    let is_marked = matches!(*name, header::IF_MATCH | header::IF_NONE_MATCH)
        && memmem::find(value.as_bytes(), MARK.as_bytes()).is_some();
    let original = || value.to_str().ok()?.replace(MARK, "\"").try_into().ok();
    is_marked.then(original).flatten().unwrap_or_else(|| value.clone())
}
