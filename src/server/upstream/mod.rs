//! The client side: requests to another server, for the proxy and for a page's data.
//!
//! An upstream's address often comes from a private variable, so no message here names it.

mod connect;
mod link;
mod pool;
mod resolve;
mod trust;

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use base64::{Engine, prelude::BASE64_STANDARD};
use http::{HeaderMap, HeaderValue, Method, Request, Response, StatusCode, Uri};
use http_body::Body as _;
use percent_encoding::percent_decode_str;
use rustls_pki_types::ServerName;
use url::{Host, Position, Url};

pub use self::{link::Download, pool::Pool, resolve::look_up, trust::Trust};
use self::{pool::Lease, resolve::Resolver};
use super::{body::Body, units::Parsed};

/// One scheme, host and port.
pub struct Upstream {
    /// Its connections' key in a pool. They are never shared with another trust or another reload.
    id: u64,
    /// As in `https://api.example:8443`.
    pub origin: HeaderValue,
    pub authority: HeaderValue,
    /// The URL's user and password, as an `Authorization` header.
    pub credentials: Option<HeaderValue>,
    resolver: Arc<Resolver>,
    tls: Option<(Arc<Trust>, ServerName<'static>)>,
}

#[derive(Debug)]
pub struct Failure {
    pub status: StatusCode,
    /// Completes "the upstream …".
    pub why: String,
    /// The request is still whole, and it does no harm to send it elsewhere.
    pub can_retry: bool,
}

impl Failure {
    pub fn new(why: impl Into<String>) -> Self {
        Self { status: StatusCode::BAD_GATEWAY, why: why.into(), can_retry: true }
    }

    pub fn timeout(why: impl Into<String>) -> Self {
        Self { status: StatusCode::GATEWAY_TIMEOUT, ..Self::new(why) }
    }
}

/// An absolute `http` or `https` URL. `ws` and `wss` stand for those.
pub fn parse_url(text: &str) -> Parsed<Url> {
    const EXPECTED: &str = "a URL with its scheme, such as `http://backend:3000`";
    let (scheme, rest) = text.split_once("://").ok_or(EXPECTED)?;
    let scheme = match scheme.to_ascii_lowercase().as_str() {
        "http" | "ws" => "http",
        "https" | "wss" => "https",
        _ => return Err(EXPECTED),
    };
    // With no host, the parser would take the path's first segment for one.
    if rest.starts_with(['/', '\\']) || rest.contains(char::is_whitespace) {
        return Err(EXPECTED);
    }
    Url::parse(&format!("{scheme}://{rest}")).or(Err(EXPECTED))
}

impl Upstream {
    pub fn new(url: &Url, trust: &Arc<Trust>) -> Parsed<Self> {
        const EXPECTED: &str = "a URL with a valid host name";
        static IDS: AtomicU64 = AtomicU64::new(0);
        let host = match url.host().ok_or(EXPECTED)? {
            Host::Ipv6(address) => address.to_string(),
            host => host.to_string(),
        };
        let tls = match url.scheme() {
            "https" => Some((trust.clone(), host.clone().try_into().or(Err(EXPECTED))?)),
            _ => None,
        };
        let authority = &url[Position::BeforeHost..Position::AfterPort];
        Ok(Self {
            id: IDS.fetch_add(1, Relaxed),
            origin: format!("{}://{authority}", url.scheme()).parse().or(Err(EXPECTED))?,
            authority: authority.parse().or(Err(EXPECTED))?,
            credentials: credentials(url),
            resolver: Resolver::new(host, url.port_or_known_default().ok_or(EXPECTED)?),
            tls,
        })
    }

    pub fn is_https(&self) -> bool {
        self.tls.is_some()
    }

    /// Sends the request that `head` makes, and waits for the answer's head.
    ///
    /// After a failure that [can be retried](Failure::can_retry), `body` is as it was.
    pub async fn send(
        &self,
        pool: &Arc<Pool>,
        method: &Method,
        head: impl Fn() -> (Uri, HeaderMap),
        body: &mut Body,
    ) -> Result<Response<Download>, Failure> {
        self.resolver.keep_current().await;
        let can_retry = body.is_end_stream() && method.is_idempotent();
        let mut idle = pool.take(self.id, can_retry, |address| self.resolver.still_has(address));
        let request = |body: &mut Body| {
            let mut request = Request::new(mem::replace(body, Body::empty()));
            *request.method_mut() = method.clone();
            (*request.uri_mut(), *request.headers_mut()) = head();
            request
        };
        loop {
            let is_reused = idle.is_some();
            let mut link = match idle.take() {
                Some(link) => link,
                None => Box::pin(self.connect()).await?,
            };
            let sent = link.sender.try_send_request(request(body));
            let mut error = match sent.await {
                Ok(response) => {
                    let lease = Lease::new(pool.clone(), self.id, response.headers());
                    let is_refusal = response.status().as_u16() >= 300;
                    return Ok(response.map(|body| Download::new(body, link, lease, is_refusal)));
                }
                Err(error) => error,
            };
            let is_unsent = error.take_message().map(|unsent| *body = unsent.into_body()).is_some();
            let (error, can_retry) = (error.into_error(), can_retry || is_unsent);
            // An upstream may close an idle connection just as we use it.
            if !is_reused || !can_retry || error.is_parse() {
                return Err(Failure { can_retry, ..error.into() });
            }
        }
    }
}

fn credentials(url: &Url) -> Option<HeaderValue> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
    let pair: Vec<_> = percent_decode_str(&pair).collect();
    format!("Basic {}", BASE64_STANDARD.encode(pair)).try_into().ok()
}
