//! Answers a browser that asks whether a page of another origin may fetch one of our files.

use http::{HeaderMap, HeaderValue, Method, StatusCode, header};

use super::{
    body::Body,
    reply::{self, Request, Response},
};

/// The answer, if `request` is a preflight, and the headers that `add` gives allow its origin.
pub fn preflight(request: &Request, add: impl FnOnce(&mut Response)) -> Option<Response> {
    let asked = Some(request.headers()).filter(|_| request.method() == Method::OPTIONS)?;
    let origin = asked.get(header::ACCESS_CONTROL_REQUEST_METHOD).and(asked.get(header::ORIGIN))?;
    let mut response = reply::response(StatusCode::NO_CONTENT, HeaderMap::new(), Body::empty());
    add(&mut response);
    let headers = response.headers_mut();
    headers.get(header::ACCESS_CONTROL_ALLOW_ORIGIN).filter(|it| *it == "*" || *it == origin)?;

    let reading = HeaderValue::from_static("GET, HEAD");
    headers.entry(header::ACCESS_CONTROL_ALLOW_METHODS).or_insert(reading);
    // No request header lets a client read more of a file than it can without.
    if let Some(wanted) = asked.get(header::ACCESS_CONTROL_REQUEST_HEADERS) {
        headers.entry(header::ACCESS_CONTROL_ALLOW_HEADERS).or_insert(wanted.clone());
    }
    headers.insert(header::CACHE_CONTROL, reply::NO_STORE);
    Some(response)
}
