//! Passes one request to an upstream, and its answer back.

use std::{pin::pin, sync::Arc};

use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, Uri, Version, header};
use http_body::Body as _;
use hyper::upgrade::OnUpgrade;
use ipnet::IpNet;
use tokio::time::timeout;

use super::{
    HostHeader, Route, Target, forwarded, rewrite,
    streams::{Busy, Progress, Relay, tunnel},
};
use crate::server::{
    body::Body,
    net::Client,
    path,
    reply::{self, Request, Response},
    upstream::{Download, Failure, Head},
};

/// A request as any of a route's targets is to get it.
struct Outgoing {
    method: Method,
    /// The path and query, without a target's prefix.
    target: String,
    /// `None` for the target's own.
    host: Option<HeaderValue>,
    has_authorization: bool,
    /// Whether `Origin` becomes the target's.
    hides_origin: bool,
    /// Every other header.
    lines: Head,
}

impl Outgoing {
    fn head(&self, Target { upstream, prefix, .. }: &Target) -> Head {
        let mut head = Head::new(&self.method, prefix, &self.target);
        head.add(&header::HOST, self.host.as_ref().unwrap_or(&upstream.authority));
        if let (Some(credentials), false) = (&upstream.credentials, self.has_authorization) {
            head.add(&header::AUTHORIZATION, credentials);
        }
        if self.hides_origin
            && let Ok(origin) = upstream.origin.parse()
        {
            head.add(&header::ORIGIN, &origin);
        }
        head.append(&self.lines);
        head
    }
}

/// All that is kept of a request while it waits for an upstream.
pub struct Prepared {
    outgoing: Outgoing,
    body: Body,
    progress: Option<Arc<Progress>>,
    upgrade: Option<OnUpgrade>,
}

type Answer<'a> = (http::Response<Download>, &'a Target);

impl Route {
    /// `instead` is the path and query to ask for, if a `_redirects` rule has chosen them.
    /// `None` if the path that results is not one to send.
    pub fn prepare(
        &self,
        request: &mut Request,
        instead: Option<String>,
        client: &Client,
        trusted: &[IpNet],
    ) -> Option<Prepared> {
        let target = self.target(request.uri(), instead)?;
        let upgrade = request.extensions_mut().remove::<OnUpgrade>();
        let upgrade = upgrade.filter(|_| forwarded::is_websocket(request.headers()));
        let outgoing = self.outgoing(request, target, upgrade.is_some(), client, trusted);
        // They share hyper's read buffer, which it would have to replace while we wait.
        request.headers_mut().clear();
        *request.uri_mut() = Uri::default();
        let (body, progress) = match request.body_mut().take_if(|body| !body.is_end_stream()) {
            Some(body) => {
                let progress = Progress::new();
                (Body::stream(Relay { body, watcher: progress.clone() }), Some(progress))
            }
            None => (Body::empty(), None),
        };
        Some(Prepared { outgoing, body, progress, upgrade })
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
    fn target(&self, asked: &Uri, instead: Option<String>) -> Option<String> {
        let rewritten = || {
            let path = rewrite::apply(&self.rewrites, asked.path())?;
            Some(path::with_query(&path, asked.query()))
        };
        let text = |uri: &Uri| match uri.query() {
            Some(query) => [uri.path(), "?", query].concat(),
            None => uri.path().into(),
        };
        let Some(other) = instead.or_else(rewritten) else { return Some(text(asked)) };
        // Cutting `/api` from `/api../x` makes a climb that was not there.
        other.parse().ok().filter(|uri: &Uri| path::decode(uri.path()).is_some()).as_ref().map(text)
    }

    fn outgoing(
        &self,
        request: &mut Request,
        target: String,
        is_upgrade: bool,
        client: &Client,
        trusted: &[IpNet],
    ) -> Outgoing {
        let (method, is_http2) = (request.method().clone(), request.version() == Version::HTTP_2);
        let asked_host = forwarded::host(request.uri(), request.headers());
        let headers = request.headers_mut();
        forwarded::remove_hop_by_hop(headers);
        if is_http2 {
            forwarded::join_cookies(headers);
        }
        if is_upgrade {
            add_upgrade(headers);
        }
        // As Create React App does, but a request from another site must not pass for the app's.
        let site = || self.headers.get("sec-fetch-site").or(headers.get("sec-fetch-site"));
        let may_hide_origin = self.takes_the_rest
            && matches!(self.host, HostHeader::Target)
            && site().is_none_or(|site| site == "same-origin");
        let host = match (self.headers.get(header::HOST), &self.host) {
            (Some(set), _) => Some(set).filter(|set| !set.is_empty()),
            (None, HostHeader::Fixed(host)) => Some(host),
            (None, HostHeader::Preserve) => asked_host.as_ref(),
            (None, HostHeader::Target) => None,
        };

        let (mut lines, mut has_authorization, mut hides_origin) = (Head::lines(), false, false);
        let mut add = |name: &HeaderName, value: &HeaderValue| match *name {
            header::HOST => {}
            header::ORIGIN if may_hide_origin => hides_origin = true,
            _ => {
                has_authorization |= name == header::AUTHORIZATION;
                lines.add(name, value);
            }
        };
        forwarded::with_client(headers, asked_host.as_ref(), client, trusted, |name, value| {
            // We have told the client to go on by the time that we read its body.
            if name != header::EXPECT && !self.headers.contains_key(name) {
                add(name, value);
            }
        });
        for (name, value) in self.headers.iter().filter(|(_, value)| !value.is_empty()) {
            add(name, value);
        }
        Outgoing { method, target, host: host.cloned(), has_authorization, hides_origin, lines }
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
            let head = || outgoing.head(target);
            match target.upstream.send(&client.worker.pool, &outgoing.method, head, body).await {
                Ok(response) => return Ok((response, target)),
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
        Err(last.unwrap_or_else(|| Failure::new("has no address")))
    }

    fn pass_back(&self, answer: Answer, upgrade: Option<OnUpgrade>, client: &Client) -> Response {
        let (response, target) = answer;
        let (mut parts, mut body) = response.into_parts();
        let upgrade = upgrade.filter(|_| forwarded::is_websocket(&parts.headers));
        forwarded::remove_hop_by_hop(&mut parts.headers);
        if parts.headers.keys().any(|name| name == header::LOCATION)
            && let Some(location) = parts.headers.get_mut(header::LOCATION)
            && let Some(ours) = relocated(location, target)
        {
            *location = ours;
        }
        if self.takes_the_rest {
            // Else the Back button may show the cached data in place of the page at the same URL.
            parts.headers.append(header::VARY, HeaderValue::from_static("Accept"));
        }
        let body = if parts.status == StatusCode::SWITCHING_PROTOCOLS {
            let Some((ours, theirs)) = upgrade.zip(body.into_tunnel()) else {
                return self.fail(Failure::new("switched protocols unasked"), client);
            };
            add_upgrade(&mut parts.headers);
            tokio::spawn(tunnel(ours, theirs, client.activity.wait()));
            Body::empty()
        } else if let Some(whole) = body.take_whole() {
            whole.into()
        } else {
            Body::stream(Relay { body, watcher: Busy::new(&client.activity) })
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
