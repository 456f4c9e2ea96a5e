//! Answers that are no file: refusals and redirects.

use bytes::Bytes;
use http::{HeaderValue, Method, StatusCode, header};

use super::body::Body;

pub type Request = http::Request<hyper::body::Incoming>;
pub type Response = http::Response<Body>;

pub const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");
pub const NO_CACHE: HeaderValue = HeaderValue::from_static("no-cache");
pub const NOSNIFF: HeaderValue = HeaderValue::from_static("nosniff");

/// A line of text that no cache may keep: the next deployment may well have the answer.
pub fn plain(status: StatusCode, text: impl Into<Bytes>) -> Response {
    let text = text.into();
    let length = text.len();
    let mut response = Response::new(text.into());
    *response.status_mut() = status;
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    headers.insert(header::CONTENT_LENGTH, length.into());
    headers.insert(header::CACHE_CONTROL, NO_STORE);
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, NOSNIFF);
    response
}

pub fn not_found() -> Response {
    plain(StatusCode::NOT_FOUND, "404 Not Found\n")
}

pub fn bad_path() -> Response {
    plain(StatusCode::BAD_REQUEST, "400 Bad Request: the path holds `.`, `..` or a NUL\n")
}

pub fn not_allowed() -> Response {
    let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "405 Method Not Allowed\n");
    response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    response
}

/// Sends the client to `location` with the query that it came with.
///
/// A path stays a path, so the scheme, host and port are those that the client used.
pub fn redirect(request: &Request, status: StatusCode, location: &str) -> Response {
    let (location, fragment) = location.split_at(location.find('#').unwrap_or(location.len()));
    let location = match request.uri().query().filter(|query| !query.is_empty()) {
        Some(query) if location.contains('?') => format!("{location}&{query}{fragment}"),
        Some(query) => format!("{location}?{query}{fragment}"),
        None => format!("{location}{fragment}"),
    };
    // After a 301 or 302 a browser would turn a POST into a GET.
    let status = match status {
        _ if reads(request) => status,
        StatusCode::MOVED_PERMANENTLY => StatusCode::PERMANENT_REDIRECT,
        StatusCode::FOUND => StatusCode::TEMPORARY_REDIRECT,
        _ => status,
    };
    let Ok(location) = HeaderValue::try_from(location) else { return bad_path() };
    let mut response = plain(status, "");
    response.headers_mut().insert(header::LOCATION, location);
    response
}

/// Whether the method is one that a file can answer.
pub fn reads(request: &Request) -> bool {
    matches!(*request.method(), Method::GET | Method::HEAD)
}
