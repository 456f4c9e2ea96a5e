//! Answers that are no file: refusals and redirects.

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, Uri, header};

use super::{body::Body, list, path};

/// The proxy takes the body out.
pub type Request = http::Request<Option<hyper::body::Incoming>>;
pub type Response = http::Response<Body>;

pub const NO_STORE: HeaderValue = HeaderValue::from_static("no-store");
pub const NO_CACHE: HeaderValue = HeaderValue::from_static("no-cache");
pub const NOSNIFF: HeaderValue = HeaderValue::from_static("nosniff");

/// A line of text that no cache may keep: the next deployment may well have the answer.
pub fn plain(status: StatusCode, text: impl Into<Bytes>) -> Response {
    let text = text.into();
    let mut headers = HeaderMap::new();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    headers.insert(header::CONTENT_LENGTH, text.len().into());
    headers.insert(header::CACHE_CONTROL, NO_STORE);
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, NOSNIFF);
    response(status, headers, text.into())
}

pub fn response(status: StatusCode, headers: HeaderMap, body: Body) -> Response {
    let mut response = Response::new(body);
    (*response.status_mut(), *response.headers_mut()) = (status, headers);
    response
}

/// An answer that says no more than its status.
pub fn status(status: StatusCode) -> Response {
    plain(status, format!("{status}\n"))
}

pub fn not_found() -> Response {
    status(StatusCode::NOT_FOUND)
}

pub fn bad_path() -> Response {
    plain(StatusCode::BAD_REQUEST, "400 Bad Request: the path holds `.`, `..` or a NUL\n")
}

pub fn not_allowed() -> Response {
    let mut response = status(StatusCode::METHOD_NOT_ALLOWED);
    response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
    response
}

/// A `location` that is a path stays one, so the scheme, host and port are those that the client used.
pub fn redirect(request: &Request, status: StatusCode, location: &str) -> Response {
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

/// Adds `name` to what the answer varies on. Some caches read only one `Vary` line.
pub fn vary(response: &mut Response, name: &str) {
    let headers = response.headers_mut();
    if list::items(headers, header::VARY).any(|it| it.eq_ignore_ascii_case(name.as_bytes())) {
        return;
    }
    let mut line = Vec::with_capacity(64);
    for known in list::items(headers, header::VARY) {
        line.extend_from_slice(known);
        line.extend_from_slice(b", ");
    }
    line.extend_from_slice(name.as_bytes());
    if let Ok(line) = HeaderValue::from_bytes(&line) {
        headers.insert(header::VARY, line);
    }
}

/// Whether a CDN or a caching proxy obeys this header before `Cache-Control`.
pub fn is_for_a_cdn(name: &HeaderName) -> bool {
    let name = name.as_str();
    matches!(name, "surrogate-control" | "edge-control" | "x-accel-expires")
        || name.ends_with("-cache-control")
}

pub fn set_path(request: &mut Request, path: &str) {
    let mut parts = request.uri().clone().into_parts();
    parts.path_and_query = path::with_query(path, request.uri().query()).parse().ok();
    if let Ok(uri) = Uri::from_parts(parts) {
        *request.uri_mut() = uri;
    }
}

/// Whether the method is one that a file can answer.
pub fn reads(request: &Request) -> bool {
    matches!(*request.method(), Method::GET | Method::HEAD)
}
