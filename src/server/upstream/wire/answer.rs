//! The head of an upstream's answer, and what it says about the body and the connection.

use std::{mem::MaybeUninit, time::Duration};

use bytes::{Buf, Bytes};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Response, StatusCode, header};
use httparse::{Header, ParserConfig, Status};

use super::{Broken, framing::Framing};
use crate::server::list;

pub const MOST_HEADERS: usize = 200;

pub struct Answer {
    /// Without `Transfer-Encoding`, and with `Content-Length` only if no body follows.
    pub head: Response<()>,
    pub framing: Framing,
    /// For how long the upstream takes another request on this connection, if it does.
    pub stays_open: Option<Duration>,
}

/// What the headers say about this one message.
#[derive(Default)]
struct Terms {
    length: Option<u64>,
    /// Set by any `Transfer-Encoding`.
    is_chunked: Option<bool>,
    closes: bool,
    keeps_alive: bool,
    idle_seconds: Option<u64>,
}

impl Answer {
    /// Takes a whole head off `unread`, after any interim ones such as `103 Early Hints`.
    pub fn parse(unread: &mut Bytes, method: &Method) -> Result<Option<Self>, Broken> {
        loop {
            let mut lines = [const { MaybeUninit::uninit() }; MOST_HEADERS];
            let mut parsed = httparse::Response::new(&mut []);
            let parser = ParserConfig::default();
            let Status::Complete(len) =
                parser.parse_response_with_uninit_headers(&mut parsed, unread, &mut lines)?
            else {
                return Ok(None);
            };
            let answer = match parsed.code {
                Some(100 | 102..=199) => None,
                _ => Some(Self::read(&parsed, unread, method)?),
            };
            unread.advance(len);
            if answer.is_some() {
                return Ok(answer);
            }
        }
    }

    /// By RFC 9112 sections 6.3 and 9.3.
    fn read(parsed: &httparse::Response, text: &Bytes, method: &Method) -> Result<Self, Broken> {
        let status = parsed.code.and_then(|code| StatusCode::from_u16(code).ok());
        let (status, is_old) = (status.ok_or(Broken::NotHttp)?, parsed.version == Some(0));
        let mut terms = Terms::default();
        let mut headers = HeaderMap::with_capacity(parsed.headers.len());
        for line in parsed.headers.iter() {
            let (name, value) = field(line, text)?;
            if terms.note(&name, line.value)? {
                headers.append(name, value);
            }
        }

        let is_tunnel = status == 101 || method == Method::CONNECT && status.is_success();
        let describes_only = method == Method::HEAD || status == StatusCode::NOT_MODIFIED;
        if let (true, None, Some(length)) = (describes_only, terms.is_chunked, terms.length) {
            headers.insert(header::CONTENT_LENGTH, length.into());
        }
        let framing = match (terms.is_chunked, terms.length) {
            _ if is_tunnel || describes_only || status == StatusCode::NO_CONTENT => Framing::Done,
            (Some(_), _) if is_old => return Err(Broken::NotHttp),
            (Some(true), _) => Framing::ChunkSize,
            (None, Some(0)) => Framing::Done,
            (None, Some(length)) => Framing::Sized(length),
            (Some(false), _) | (None, None) => Framing::UntilClose,
        };
        // An upstream that frames a message in two ways may not end it where we do.
        let is_doubtful = terms.is_chunked.is_some() && terms.length.is_some();
        let ends = is_tunnel || is_doubtful || framing == Framing::UntilClose;
        let stays_open = !ends && !terms.closes && (!is_old || terms.keeps_alive);
        let idle_time = terms.idle_seconds.map_or(Duration::MAX, Duration::from_secs);

        let mut head = Response::new(());
        (*head.status_mut(), *head.headers_mut()) = (status, headers);
        Ok(Self { head, framing, stays_open: stays_open.then_some(idle_time) })
    }
}

impl Terms {
    /// Whether the header is left for the caller.
    fn note(&mut self, name: &HeaderName, value: &[u8]) -> Result<bool, Broken> {
        let mut items = list::split(value);
        if name == header::CONTENT_LENGTH {
            for item in items {
                let length = number(item).ok_or(Broken::NotHttp)?;
                if self.length.replace(length).is_some_and(|other| other != length) {
                    return Err(Broken::NotHttp);
                }
            }
            return Ok(false);
        }
        if name == header::TRANSFER_ENCODING {
            self.is_chunked = items.next_back().map(|last| last.eq_ignore_ascii_case(b"chunked"));
            return Ok(false);
        }
        if name == header::CONNECTION {
            self.closes |= items.clone().any(|item| item.eq_ignore_ascii_case(b"close"));
            self.keeps_alive |= items.any(|item| item.eq_ignore_ascii_case(b"keep-alive"));
            // It may also name headers that stop at this hop.
            return Ok(value != b"keep-alive");
        }
        if name.as_str() == "keep-alive" {
            self.idle_seconds = items.find_map(|item| number(item.strip_prefix(b"timeout=")?));
            return Ok(false);
        }
        Ok(true)
    }
}

/// A header that httparse found in `text`.
pub fn field(line: &Header, text: &Bytes) -> Result<(HeaderName, HeaderValue), Broken> {
    let name = HeaderName::from_bytes(line.name.as_bytes()).ok();
    name.zip(HeaderValue::from_maybe_shared(text.slice_ref(line.value)).ok()).ok_or(Broken::NotHttp)
}

/// Digits alone, with no sign.
fn number(text: &[u8]) -> Option<u64> {
    text.first().filter(|first| first.is_ascii_digit())?;
    str::from_utf8(text).ok()?.parse().ok()
}
