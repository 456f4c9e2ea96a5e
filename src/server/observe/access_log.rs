//! A line on stdout for each request.

use std::{
    borrow::Cow,
    io::Write,
    net::IpAddr,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Instant, SystemTime},
};

use http::{HeaderName, HeaderValue, Method, Uri, Version, header};
use ipnet::IpNet;
use serde::Serialize;

use super::{outlet::Outlet, warn};
use crate::server::{net::Client, nonce, proxy::forwarded, reply::Request, units::Parsed};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const LONGEST_REQUEST_ID: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogFormat {
    Text,
    Json,
}

impl LogFormat {
    pub fn parse(text: &str) -> Parsed<Option<Self>> {
        match text.to_ascii_lowercase().as_str() {
            "text" => Ok(Some(Self::Text)),
            "json" => Ok(Some(Self::Json)),
            "off" => Ok(None),
            _ => Err("`text`, `json` or `off`"),
        }
    }
}

pub struct AccessLog {
    format: LogFormat,
    outlet: Outlet,
}

impl AccessLog {
    pub fn new(format: LogFormat) -> Arc<Self> {
        Arc::new(Self { format, outlet: Outlet::new(std::io::stdout) })
    }

    pub fn dropped(&self) -> u64 {
        self.outlet.dropped.load(Relaxed)
    }

    pub fn flush(&self) {
        self.outlet.flush();
    }
}

/// A request under way. Dropping it writes its line.
pub struct Record {
    log: Arc<AccessLog>,
    began: Instant,
    client: IpAddr,
    method: Method,
    uri: Uri,
    version: Version,
    user_agent: Option<HeaderValue>,
    /// These three are only for the JSON format.
    host: Option<HeaderValue>,
    referer: Option<HeaderValue>,
    request_id: Option<HeaderValue>,
    pub status: u16,
    pub bytes: u64,
}

#[derive(Serialize)]
struct Line<'a> {
    time: &'a str,
    client: IpAddr,
    method: &'a str,
    /// Without the query, which often holds a token.
    path: &'a str,
    protocol: &'a str,
    status: u16,
    bytes: u64,
    duration_ms: f64,
    user_agent: &'a str,
    host: &'a str,
    referer: &'a str,
    request_id: &'a str,
}

impl Record {
    /// For the JSON format, this also gives `request` its id, which a backend then gets with it.
    pub fn new(
        log: Arc<AccessLog>,
        request: &mut Request,
        client: &Client,
        trusted: &[IpNet],
    ) -> Box<Self> {
        let (mut host, mut referer, mut request_id) = (None, None, None);
        if log.format == LogFormat::Json {
            host = forwarded::origin(request, client, trusted).0;
            referer = request.headers().get(header::REFERER).cloned();
            request_id = identify(request, forwarded::is_trusted(client.address, trusted));
        }
        Box::new(Self {
            log,
            began: Instant::now(),
            client: forwarded::visitor(request.headers(), client.address, trusted),
            host,
            referer,
            request_id,
            method: request.method().clone(),
            uri: request.uri().clone(),
            version: request.version(),
            user_agent: request.headers().get(header::USER_AGENT).cloned(),
            // What nginx logs when the client leaves before the answer.
            status: 499,
            bytes: 0,
        })
    }
}

/// Keeps the id that a trusted proxy sent, and else makes one up: a visitor could forge another's.
fn identify(request: &mut Request, is_trusted: bool) -> Option<HeaderValue> {
    let is_plain = |id: &&HeaderValue| {
        (1..=LONGEST_REQUEST_ID).contains(&id.len())
            && id.as_bytes().iter().all(u8::is_ascii_graphic)
    };
    let sent = request.headers().get(REQUEST_ID).filter(|id| is_trusted && is_plain(id)).cloned();
    let id = sent.or_else(|| HeaderValue::from_bytes(&nonce::random()).ok())?;
    request.headers_mut().insert(REQUEST_ID, id.clone());
    Some(id)
}

fn text_of(header: &Option<HeaderValue>) -> Cow<'_, str> {
    String::from_utf8_lossy(header.as_ref().map_or(b"", HeaderValue::as_bytes))
}

/// `url` without its query, its fragment and its login, any of which may hold a secret.
fn without_secrets(url: &str) -> String {
    let url = url.split(['?', '#']).next().unwrap_or_default();
    let Some((scheme, rest)) = url.split_once("://") else { return url.into() };
    let authority = rest.split('/').next().unwrap_or_default();
    format!("{scheme}://{}", &rest[authority.rfind('@').map_or(0, |at| at + 1)..])
}

impl Drop for Record {
    fn drop(&mut self) {
        let line = Line {
            time: &timestamp(SystemTime::now()),
            client: self.client,
            method: self.method.as_str(),
            path: self.uri.path(),
            protocol: match self.version {
                Version::HTTP_2 => "HTTP/2.0",
                Version::HTTP_10 => "HTTP/1.0",
                _ => "HTTP/1.1",
            },
            status: self.status,
            bytes: self.bytes,
            duration_ms: self.began.elapsed().as_micros() as f64 / 1000.0,
            user_agent: &text_of(&self.user_agent),
            host: &text_of(&self.host),
            referer: &without_secrets(&text_of(&self.referer)),
            request_id: &text_of(&self.request_id),
        };
        let mut text = Vec::with_capacity(256);
        // Writing to memory cannot fail.
        let _ = match self.log.format {
            LogFormat::Json => serde_json::to_writer(&mut text, &line).map_err(Into::into),
            LogFormat::Text => line.write_text(&mut text),
        };
        text.push(b'\n');
        if !self.log.outlet.send(&text) {
            warn("stdout is not read fast enough: access log lines are being dropped");
        }
    }
}

impl Line<'_> {
    fn write_text(&self, text: &mut Vec<u8>) -> std::io::Result<()> {
        let Self { time, client, method, protocol, status, bytes, duration_ms, user_agent, .. } =
            self;
        let path = self.path.escape_debug();
        write!(text, "{time} {client} \"{method} {path} {protocol}\" {status} {bytes} ")?;
        write!(text, "{duration_ms:.3}ms {user_agent:?}")
    }
}

/// RFC 3339 in UTC, rearranged from the HTTP date: `Sun, 06 Nov 1994 08:49:37 GMT`.
fn timestamp(time: SystemTime) -> String {
    let date = httpdate::fmt_http_date(time);
    let month = "JanFebMarAprMayJunJulAugSepOctNovDec".find(&date[8..11]).unwrap_or(0) / 3 + 1;
    let millis = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().subsec_millis();
    format!("{}-{month:02}-{}T{}.{millis:03}Z", &date[12..16], &date[5..7], &date[17..25])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_rfc_3339() {
        let time = SystemTime::UNIX_EPOCH + std::time::Duration::from_millis(784_111_777_042);
        assert_eq!(timestamp(time), "1994-11-06T08:49:37.042Z");
    }
}
