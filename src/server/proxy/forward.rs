//! Passes one request to an upstream, and its answer back.

use std::{pin::pin, sync::Arc};

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, Uri, Version, header};
use http_body::Body as _;
use hyper::upgrade::OnUpgrade;
use ipnet::IpNet;
use tokio::time::timeout;

use super::{
    HostHeader, Route, Target, compress, forwarded,
    relocate::{self, Exchange},
    rewrite,
    streams::{Busy, Progress, Relay, tunnel},
};
use crate::server::{
    body::Body,
    net::Client,
    path,
    reply::{self, Request, Response},
    upstream::{Download, Failure},
};

/// Who asks, and by which way.
pub struct Caller<'a> {
    pub client: &'a Client,
    pub trusted: &'a [IpNet],
    /// What a proxy in front has cut off the path, with no slash at its end.
    pub cut_off: &'a str,
}

/// A request on its way to one of a route's targets.
struct Outgoing<'a> {
    route: &'a Route,
    request: &'a Request,
    caller: &'a Caller<'a>,
    /// The path and query, without a target's prefix.
    uri: Uri,
    is_upgrade: bool,
    /// Set if it has a body.
    upload: Option<Arc<Progress>>,
    is_chunked: bool,
}

impl Route {
    /// `instead` is the path and query to ask for, if a `_redirects` rule has chosen them.
    /// An error is the status for an upstream that gave no answer.
    pub async fn forward(
        &self,
        request: &mut Request,
        instead: Option<String>,
        caller: &Caller<'_>,
    ) -> Result<Response, StatusCode> {
        if let Some(refusal) = refuse_ambiguous(request) {
            return Ok(closing(refusal));
        }
        let Some(uri) = self.uri(request.uri(), instead) else { return Ok(reply::bad_path()) };
        let upgrade = request.extensions_mut().remove::<OnUpgrade>();
        let upgrade = upgrade.filter(|_| forwarded::is_websocket(request.headers()));
        forwarded::remove_hop_by_hop(request.headers_mut());
        if request.version() == Version::HTTP_2 {
            forwarded::join_cookies(request.headers_mut());
        }
        let (mut body, mut upload) = (Body::empty(), None);
        if let Some(incoming) = request.body_mut().take_if(|body| !body.is_end_stream()) {
            if incoming.size_hint().lower() > self.options.max_body {
                return Ok(closing(reply::status(StatusCode::PAYLOAD_TOO_LARGE)));
            }
            let watcher = Progress::new(self.options.max_body);
            upload = Some(watcher.clone());
            body = Body::stream(Relay { body: incoming, watcher });
        }
        let (is_upgrade, is_chunked) = (upgrade.is_some(), body.size_hint().exact().is_none());
        let outgoing =
            Outgoing { route: self, request, caller, uri, is_upgrade, upload, is_chunked };

        let (limit, upload) = (self.options.timeout, outgoing.upload.as_deref());
        let mut sending = pin!(outgoing.send(&mut body));
        let mut left = Some(limit);
        while let Some(time) = left {
            match timeout(time, sending.as_mut()).await {
                Ok(Ok((answer, target))) => return outgoing.pass_back(answer, target, upgrade),
                Ok(Err(status)) if status.is_server_error() => return Err(status),
                Ok(Err(status)) => return Ok(closing(reply::status(status))),
                Err(_) => left = upload.and_then(|it| it.time_left(limit)),
            }
        }
        if upload.is_some_and(Progress::waits_for_client) {
            return Ok(closing(reply::status(StatusCode::REQUEST_TIMEOUT)));
        }
        Err(outgoing.fail(&Failure::timeout(format!("gave no answer within {limit:?}"))))
    }

    /// Only a path and a query: no part of a request chooses the host.
    fn uri(&self, asked: &Uri, instead: Option<String>) -> Option<Uri> {
        let rewritten = || {
            let path = rewrite::apply(&self.rewrites, asked.path())?;
            Some(path::with_query(&path, asked.query()))
        };
        let only_path = |uri: &Uri| uri.path_and_query().cloned().map(Uri::from);
        let Some(other) = instead.or_else(rewritten) else { return only_path(asked) };
        // Cutting `/api` from `/api../x` makes a climb that was not there.
        only_path(&other.parse().ok().filter(|uri: &Uri| path::decode(uri.path()).is_some())?)
    }
}

impl<'a> Outgoing<'a> {
    /// Tries the targets in turn, for as long as the request can be sent again.
    async fn send(
        &self,
        body: &mut Body,
    ) -> Result<(http::Response<Download>, &'a Target), StatusCode> {
        let mut status = StatusCode::BAD_GATEWAY;
        for target in self.route.targets.in_turn() {
            let uri = match target.prefix.as_str() {
                "" => self.uri.clone(),
                prefix => {
                    format!("{prefix}{}", self.uri).parse().or(Err(StatusCode::URI_TOO_LONG))?
                }
            };
            let head = || (uri.clone(), self.headers(target));
            let pool = &self.caller.client.worker.pool;
            let failure = match target.upstream.send(pool, self.request.method(), head, body).await
            {
                Ok(response) => return Ok((response, target)),
                Err(failure) => failure,
            };
            if let Some(clients_fault) = self.upload.as_ref().and_then(|it| it.fault()) {
                return Err(clients_fault);
            }
            status = self.fail(&failure);
            if !failure.can_retry {
                break;
            }
            target.note_failure();
        }
        Err(status)
    }

    fn headers(&self, Target { upstream, .. }: &Target) -> HeaderMap {
        let (route, asked) = (self.route, self.request.headers());
        let asked_host = forwarded::host(self.request.uri(), asked);
        let host = match (route.headers.get(header::HOST), &route.options.host) {
            (Some(set), _) => Some(set).filter(|set| !set.is_empty()),
            (None, HostHeader::Fixed(host)) => Some(host),
            (None, HostHeader::Preserve) => asked_host.as_ref(),
            (None, HostHeader::Target) => None,
        };
        // As Create React App does, but a request from another site must not pass for the app's.
        let site = || route.headers.get("sec-fetch-site").or(asked.get("sec-fetch-site"));
        let hides_origin = route.takes_the_rest
            && matches!(route.options.host, HostHeader::Target)
            && site().is_none_or(|site| site == "same-origin");

        let mut headers = HeaderMap::with_capacity(asked.len() + route.headers.len() + 6);
        headers.insert(header::HOST, host.unwrap_or(&upstream.authority).clone());
        let mut add = |name: &HeaderName, value: &HeaderValue| match *name {
            header::HOST => {}
            // hyper frames a body by its true length. Some servers refuse a POST that states none.
            header::CONTENT_LENGTH if self.upload.is_some() => {}
            header::CONTENT_LENGTH => _ = headers.insert(name, HeaderValue::from_static("0")),
            header::ORIGIN if hides_origin => _ = headers.insert(name, upstream.origin.clone()),
            _ => _ = headers.append(name, compress::unmarked(name, value)),
        };
        let Caller { client, trusted, .. } = self.caller;
        forwarded::with_client(asked, asked_host.as_ref(), client, trusted, |name, value| {
            // We have told the client to go on by the time that we read its body.
            if name != header::EXPECT && !route.headers.contains_key(name) {
                add(name, value);
            }
        });
        for (name, value) in route.headers.iter().filter(|(_, value)| !value.is_empty()) {
            add(name, value);
        }
        if let Some(credentials) = &upstream.credentials {
            headers.entry(header::AUTHORIZATION).or_insert_with(|| credentials.clone());
        }
        // Else hyper would take a GET of unknown length to have no body.
        if self.is_chunked {
            headers.insert(header::TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
        }
        if self.is_upgrade {
            add_upgrade(&mut headers);
        }
        headers
    }

    fn pass_back(
        &self,
        answer: http::Response<Download>,
        target: &Target,
        upgrade: Option<OnUpgrade>,
    ) -> Result<Response, StatusCode> {
        let (mut parts, body) = answer.into_parts();
        let (status, activity) = (parts.status, &self.caller.client.activity);
        let upgrade = upgrade.filter(|_| forwarded::is_websocket(&parts.headers));
        forwarded::remove_hop_by_hop(&mut parts.headers);
        if relocate::is_needed(&parts.headers) {
            self.exchange(target).relocate(&mut parts.headers);
        }
        let body = if status == StatusCode::SWITCHING_PROTOCOLS {
            let ends = upgrade.zip(parts.extensions.remove::<OnUpgrade>());
            let (ours, theirs) =
                ends.ok_or_else(|| self.fail(&Failure::new("switched protocols unasked")))?;
            add_upgrade(&mut parts.headers);
            tokio::spawn(tunnel(ours, theirs, activity.wait()));
            Body::empty()
        } else if body.is_end_stream() {
            Body::empty()
        } else {
            // It may have been a list. hyper writes the length that it has read.
            parts.headers.remove(header::CONTENT_LENGTH);
            Body::stream(Relay { body, watcher: Busy::new(activity) })
        };
        let mut response = reply::response(status, parts.headers, body);
        if self.route.takes_the_rest {
            // Else the Back button may show the cached data in place of the page at the same URL.
            reply::vary(&mut response, "Accept");
        }
        if self.route.options.compresses {
            compress::compress(self.request.headers(), &mut response);
        }
        match self.upload.as_ref().map(|upload| upload.is_whole()) {
            Some(true) => activity.upload_complete(),
            Some(false) if status.as_u16() >= 300 => return Ok(closing(response)),
            _ => {}
        }
        Ok(response)
    }

    fn exchange<'e>(&'e self, target: &'e Target) -> Exchange<'e> {
        let Caller { client, trusted, cut_off } = self.caller;
        let (visitors_host, visitor_has_https) = forwarded::origin(self.request, client, trusted);
        let (route, asked, sent) = (self.route, self.request.uri().path(), self.uri.path());
        Exchange { route, target, asked, sent, cut_off, visitors_host, visitor_has_https }
    }

    fn fail(&self, failure: &Failure) -> StatusCode {
        self.caller.client.worker.shared.events.upstream_failed(&self.route.label, &failure.why);
        failure.status
    }
}

/// Refuses, as nginx does, a request that a backend might read otherwise than we do (RFC 9112).
fn refuse_ambiguous(request: &Request) -> Option<Response> {
    let lines = |name| {
        let mut lines = request.headers().get_all(name).into_iter().map(HeaderValue::as_bytes);
        (lines.next(), lines.next())
    };
    let is_host = |host: &[u8]| {
        !host.is_empty()
            && host.iter().all(|byte| byte.is_ascii_graphic() && !b"/\\@".contains(byte))
    };
    let has_one_host = match lines(header::HOST) {
        (Some(host), other) => is_host(host) && other.is_none(),
        // HTTP/1.0 needs none, and HTTP/2 has it in the URI.
        (None, _) => request.version() != Version::HTTP_11,
    };
    if !has_one_host {
        let text = "400 Bad Request: there must be exactly one valid `Host`\n";
        return Some(reply::plain(StatusCode::BAD_REQUEST, text));
    }
    match lines(header::TRANSFER_ENCODING) {
        (None, _) => None,
        (Some(coding), None) if coding.eq_ignore_ascii_case(b"chunked") => None,
        // We would undo only the chunks, and the backend would take the rest for the plain body.
        _ => {
            let text = "501 Not Implemented: the only `Transfer-Encoding` is `chunked`\n";
            Some(reply::plain(StatusCode::NOT_IMPLEMENTED, text))
        }
    }
}

fn add_upgrade(headers: &mut HeaderMap) {
    headers.insert(header::CONNECTION, HeaderValue::from_static("Upgrade"));
    headers.insert(header::UPGRADE, HeaderValue::from_static("websocket"));
}

/// For a request that is not read to its end. hyper leaves the header out in HTTP/2.
fn closing(mut response: Response) -> Response {
    response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    response
}
