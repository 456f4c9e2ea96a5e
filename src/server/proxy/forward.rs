//! Passes one request to an upstream, and its answer back.

use std::{pin::pin, sync::Arc};

use http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, Version, header, request::Parts};
use http_body::Body as _;
use hyper::{body::Incoming, upgrade::OnUpgrade};
use ipnet::IpNet;
use tokio::time::timeout;

use super::{
    HostHeader, Route, Target, forwarded, rewrite,
    streams::{Download, Progress, Relay, tunnel},
};
use crate::server::{
    body::Body,
    net::Client,
    path,
    reply::{self, Request, Response},
    upstream::{Failure, Lease},
};

/// A request as any of a route's targets is to get it.
struct Outgoing {
    method: Method,
    /// The path and query, without a target's prefix.
    uri: Uri,
    headers: HeaderMap,
}

/// All that is kept of a request while it waits for an upstream.
pub struct Prepared {
    outgoing: Outgoing,
    body: Body,
    progress: Option<Arc<Progress>>,
    upgrade: Option<OnUpgrade>,
}

type Answer<'a> = (http::Response<Incoming>, Lease, &'a Target);

impl Route {
    /// `instead` is the path and query to ask for, if a `_redirects` rule has chosen them.
    /// `None` if the path that results is not one to send.
    pub fn prepare(
        &self,
        request: Request,
        instead: Option<String>,
        client: &Client,
        trusted: &[IpNet],
    ) -> Option<Prepared> {
        let (mut parts, body) = request.into_parts();
        let upgrade = parts.extensions.remove::<OnUpgrade>();
        let upgrade = upgrade.filter(|_| forwarded::is_websocket(&parts.headers));
        let (method, uri) = (parts.method.clone(), self.uri(&parts.uri, instead)?);
        let mut headers = self.request_headers(parts, &body, client, trusted);
        if upgrade.is_some() {
            add_upgrade(&mut headers);
        }
        let progress = (!body.is_end_stream()).then(Progress::new);
        let body = match progress.clone() {
            Some(watcher) => Body::stream(Relay { body, watcher }),
            None => Body::empty(),
        };
        Some(Prepared { outgoing: Outgoing { method, uri, headers }, body, progress, upgrade })
    }

    pub async fn forward(&self, prepared: &mut Prepared, client: &Client) -> Response {
        let Prepared { outgoing, body, progress, upgrade } = prepared;
        let mut sending = pin!(self.send(outgoing, body, client));
        let mut left = Some(self.timeout);
        while let Some(time) = left {
            match timeout(time, sending.as_mut()).await {
                Ok(Ok(answer)) => return self.pass_back(answer, upgrade.take(), client),
                Ok(Err(_)) if progress.as_ref().is_some_and(|upload| upload.is_broken()) => {
                    return reply::status(StatusCode::BAD_REQUEST);
                }
                Ok(Err(failure)) => return reply::status(failure.status),
                Err(_) => left = progress.as_ref().and_then(|it| it.time_left(self.timeout)),
            }
        }
        if progress.as_ref().is_some_and(|upload| upload.waits_for_client()) {
            return reply::status(StatusCode::REQUEST_TIMEOUT);
        }
        self.fail(Failure::timeout(format!("gave no answer within {:?}", self.timeout)), client)
    }

    /// Only a path and a query: no part of a request chooses the host.
    fn uri(&self, asked: &Uri, instead: Option<String>) -> Option<Uri> {
        let rewritten = || {
            let path = rewrite::apply(&self.rewrites, asked.path())?;
            Some(path::with_query(&path, asked.query()))
        };
        match instead.or_else(rewritten) {
            // Cutting `/api` from `/api../x` makes a climb that was not there.
            Some(text) => text.parse().ok().filter(|uri: &Uri| path::decode(uri.path()).is_some()),
            None => asked.path_and_query().cloned().map(Uri::from),
        }
    }

    fn request_headers(
        &self,
        Parts { uri, version, mut headers, .. }: Parts,
        body: &Incoming,
        client: &Client,
        trusted: &[IpNet],
    ) -> HeaderMap {
        let host = forwarded::host(&uri, &headers);
        forwarded::remove_hop_by_hop(&mut headers);
        // We have told the client to go on by the time that we read its body.
        headers.remove(header::EXPECT);
        if version == Version::HTTP_2 {
            forwarded::join_cookies(&mut headers);
        }
        // The framing is ours: the upstream must not be able to read the body's end differently.
        if !body.is_end_stream() {
            headers.remove(header::CONTENT_LENGTH);
            match body.size_hint().exact() {
                Some(length) => headers.insert(header::CONTENT_LENGTH, length.into()),
                None => {
                    headers.insert(header::TRANSFER_ENCODING, HeaderValue::from_static("chunked"))
                }
            };
        }
        match (&self.host, &host) {
            (HostHeader::Fixed(host), _) | (HostHeader::Preserve, Some(host)) => {
                headers.insert(header::HOST, host.clone())
            }
            _ => headers.remove(header::HOST),
        };
        forwarded::describe_client(&mut headers, host, client, trusted);
        for (name, value) in &self.headers {
            match value.is_empty() {
                true => headers.remove(name),
                false => headers.insert(name, value.clone()),
            };
        }
        headers
    }

    /// Tries the targets in turn, for as long as the request can be sent again.
    async fn send(
        &self,
        outgoing: &Outgoing,
        body: &mut Body,
        client: &Client,
    ) -> Result<Answer<'_>, Failure> {
        let mut last = None;
        for target in self.targets.in_turn() {
            let Some(uri) = prefixed(&target.prefix, &outgoing.uri) else { continue };
            let head = || self.head(outgoing, &uri, target);
            match target.upstream.send(&client.worker.pool, head, body).await {
                Ok((response, lease)) => return Ok((response, lease, target)),
                Err(failure) => {
                    client.worker.shared.events.upstream_failed(&self.label, &failure.why);
                    if !failure.can_retry {
                        return Err(failure);
                    }
                    target.note_failure();
                    last = Some(failure);
                }
            }
        }
        Err(last
            .unwrap_or_else(|| Failure { status: StatusCode::URI_TOO_LONG, ..Failure::new("") }))
    }

    fn head(&self, outgoing: &Outgoing, uri: &Uri, target: &Target) -> http::Request<()> {
        let (upstream, mut headers) = (&target.upstream, outgoing.headers.clone());
        headers.entry(header::HOST).or_insert_with(|| upstream.authority.clone());
        if let Some(credentials) = &upstream.credentials {
            headers.entry(header::AUTHORIZATION).or_insert_with(|| credentials.clone());
        }
        // As Create React App does, but a request from another site must not pass for the app's.
        if self.takes_the_rest
            && matches!(self.host, HostHeader::Target)
            && headers.contains_key(header::ORIGIN)
            && headers.get("sec-fetch-site").is_none_or(|site| site == "same-origin")
            && let Ok(origin) = upstream.origin.parse()
        {
            headers.insert(header::ORIGIN, origin);
        }
        let mut head = http::Request::new(());
        (*head.method_mut(), *head.uri_mut()) = (outgoing.method.clone(), uri.clone());
        *head.headers_mut() = headers;
        head
    }

    fn pass_back(&self, answer: Answer, upgrade: Option<OnUpgrade>, client: &Client) -> Response {
        let (response, lease, target) = answer;
        let (mut parts, body) = response.into_parts();
        let is_switching = parts.status == StatusCode::SWITCHING_PROTOCOLS;
        let theirs = parts.extensions.remove::<OnUpgrade>();
        let theirs = theirs.filter(|_| forwarded::is_websocket(&parts.headers));
        if parts.headers.contains_key(header::TRANSFER_ENCODING) {
            parts.headers.remove(header::CONTENT_LENGTH);
        }
        forwarded::remove_hop_by_hop(&mut parts.headers);
        if let Some(location) = parts.headers.get_mut(header::LOCATION)
            && let Some(ours) = relocated(location, target)
        {
            *location = ours;
        }
        if self.takes_the_rest {
            // Else the Back button may show the cached data in place of the page at the same URL.
            parts.headers.append(header::VARY, HeaderValue::from_static("Accept"));
        }
        let body = match upgrade.zip(theirs) {
            _ if !is_switching => {
                Body::stream(Relay { body, watcher: Download::new(lease, &client.activity) })
            }
            Some((ours, theirs)) => {
                add_upgrade(&mut parts.headers);
                tokio::spawn(tunnel(ours, theirs, client.activity.wait()));
                Body::empty()
            }
            None => return self.fail(Failure::new("switched protocols unasked"), client),
        };
        reply::response(parts.status, parts.headers, body)
    }

    fn fail(&self, failure: Failure, client: &Client) -> Response {
        client.worker.shared.events.upstream_failed(&self.label, &failure.why);
        reply::status(failure.status)
    }
}

fn add_upgrade(headers: &mut HeaderMap) {
    headers.insert(header::CONNECTION, HeaderValue::from_static("Upgrade"));
    headers.insert(header::UPGRADE, HeaderValue::from_static("websocket"));
}

fn prefixed(prefix: &str, uri: &Uri) -> Option<Uri> {
    if prefix.is_empty() { Some(uri.clone()) } else { format!("{prefix}{uri}").parse().ok() }
}

/// A redirect to the target's own address, as a path on ours: the visitor cannot reach the target.
fn relocated(location: &HeaderValue, target: &Target) -> Option<HeaderValue> {
    let location = location.to_str().ok()?;
    let path = match location.strip_prefix(&target.upstream.origin) {
        Some(path) => path,
        None if location.starts_with("//") || target.prefix.is_empty() => return None,
        None => location,
    };
    let rest = path.strip_prefix(&target.prefix)?;
    let is_whole = rest.is_empty() || rest.starts_with(['/', '?', '#']);
    is_whole.then(|| path::rooted(rest).parse().ok())?
}
