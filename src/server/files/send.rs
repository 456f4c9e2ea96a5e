//! Makes the answer to one request from a file's content.

use std::{io, sync::Arc};

use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use http_body_util::BodyExt;

use super::{
    accepted,
    cache::Cache,
    conditions::{self, Wanted},
    content::{Content, Payload, Variant},
};
use crate::{
    compression::Encoding,
    server::{
        body::Body,
        gzip,
        nonce::{self, Nonce},
        reply::{self, Request, Response},
    },
};

impl Content {
    /// Conditions and ranges apply only to status 200.
    pub async fn send(
        &self,
        request: &Request,
        mut status: StatusCode,
        nonce: &Nonce,
        cache: &Arc<Cache>,
    ) -> io::Result<Response> {
        if !self.nonces.is_empty() {
            return self.send_with_nonce(request, status, nonce, cache).await;
        }
        let (asked, is_get) = (request.headers(), request.method() == Method::GET);
        let mut accepted = accepted(asked);
        let mut part = None;
        if status == StatusCode::OK && conditions::has_any(asked) {
            if let Some(response) = check_conditions(self, asked, accepted) {
                return Ok(response);
            }
            match conditions::wanted(asked, &self.plain().etag, self.len) {
                // Offsets count plain bytes, which are the same on every replica.
                Wanted::Part(range) if is_get => (part, accepted) = (Some(range), &[]),
                Wanted::Unsatisfiable if is_get => return Ok(unsatisfiable(self.len)),
                _ => {}
            }
        }
        let (variant, payload) = self.choose(accepted, cache).ok_or(io::ErrorKind::NotFound)?;
        let mut headers = variant.headers.clone();
        if status != StatusCode::OK {
            headers.remove(header::ETAG);
            headers.remove(header::ACCEPT_RANGES);
            headers.insert(header::CACHE_CONTROL, reply::NO_STORE);
        }
        if let Some(part) = &part {
            status = StatusCode::PARTIAL_CONTENT;
            let range = format!("bytes {}-{}/{}", part.start, part.end - 1, self.len);
            headers
                .extend(HeaderValue::try_from(range).map(|range| (header::CONTENT_RANGE, range)));
        }
        let body = if request.method() == Method::HEAD {
            headers.insert(header::CONTENT_LENGTH, payload.len().into());
            Body::empty()
        } else {
            match (payload, part) {
                (Payload::Memory(bytes), None) => bytes.into(),
                (payload, part) => Box::pin(payload.into_body(part, cache)).await?,
            }
        };
        Ok(reply::response(status, headers, body))
    }

    /// Always the whole page: a 304 or a part would pair one nonce with another.
    async fn send_with_nonce(
        &self,
        request: &Request,
        status: StatusCode,
        nonce: &Nonce,
        cache: &Arc<Cache>,
    ) -> io::Result<Response> {
        let (variant, payload) = self.choose(&[], cache).ok_or(io::ErrorKind::NotFound)?;
        let page = match payload {
            Payload::Memory(bytes) => bytes,
            other => Box::pin(async { other.into_body(None, cache).await?.collect().await })
                .await?
                .to_bytes(),
        };
        let page = nonce::fill(&page, self.nonces.iter().cloned(), nonce.get());
        let mut headers = variant.headers.clone();
        if request.method() == Method::HEAD {
            headers.insert(header::CONTENT_LENGTH, page.len().into());
        }
        let mut response = reply::response(status, headers, bytes::Bytes::from(page).into());
        if gzip::is_worth_it(&response) {
            gzip::compress(request.headers(), &mut response);
        }
        Ok(response)
    }
}

fn check_conditions(
    content: &Content,
    asked: &HeaderMap,
    accepted: &[Encoding],
) -> Option<Response> {
    let is_current = |tag: &[u8]| content.variants.iter().any(|variant| variant.etag == tag);
    if !conditions::may_proceed(asked, is_current) {
        return Some(reply::status(StatusCode::PRECONDITION_FAILED));
    }
    asked.get(header::IF_NONE_MATCH)?;
    // Any coding that the client can read will do, even one that only another replica has made.
    let readable = accepted.iter().filter_map(|coding| content.variant(*coding));
    let mut variants = readable.chain([content.plain()]);
    variants.find(|variant| conditions::client_has(asked, &variant.etag)).map(not_modified)
}

fn not_modified(variant: &Variant) -> Response {
    let mut headers = variant.headers.clone();
    headers.remove(header::CONTENT_TYPE);
    headers.remove(header::CONTENT_ENCODING);
    reply::response(StatusCode::NOT_MODIFIED, headers, Body::empty())
}

fn unsatisfiable(len: u64) -> Response {
    let mut response = reply::plain(StatusCode::RANGE_NOT_SATISFIABLE, "");
    let range = HeaderValue::try_from(format!("bytes */{len}"));
    response.headers_mut().extend(range.map(|range| (header::CONTENT_RANGE, range)));
    response
}
