//! Writes a request to an upstream. Its framing is ours, whatever the headers claim.

use std::{
    future::poll_fn,
    io::Write,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderName, HeaderValue, Method, header};
use http_body::{Body as _, Frame};
use tokio::io::{AsyncWrite, AsyncWriteExt};

use crate::server::{body::Body, list};

/// Pieces that are ready share a write, up to about this size.
const GATHER: usize = 32 << 10;

/// A request's head, or some lines of one.
pub struct Head {
    text: Vec<u8>,
    /// Some servers refuse a POST that does not say that it has no body.
    states_length: bool,
    /// The names that `Trailer` announces.
    trailers: Vec<HeaderName>,
}

impl Head {
    /// `prefix` and `target` are from parsed URLs, which hold no space or line break.
    pub fn new(method: &Method, prefix: &str, target: &str) -> Self {
        let mut head = Self::lines();
        for part in [method.as_str(), " ", prefix, target, " HTTP/1.1\r\n"] {
            head.text.extend_from_slice(part.as_bytes());
        }
        head
    }

    /// For headers that [`Head::append`] adds to several requests.
    pub fn lines() -> Self {
        Self { text: Vec::with_capacity(1000), states_length: false, trailers: Vec::new() }
    }

    pub fn append(&mut self, lines: &Self) {
        self.text.extend_from_slice(&lines.text);
        self.states_length |= lines.states_length;
        self.trailers.extend_from_slice(&lines.trailers);
    }

    pub fn add(&mut self, name: &HeaderName, value: &HeaderValue) {
        match *name {
            header::CONTENT_LENGTH => return self.states_length = true,
            header::TRANSFER_ENCODING => return,
            header::TRAILER => {
                let names = list::split(value.as_bytes());
                self.trailers.extend(names.flat_map(HeaderName::from_bytes).filter(may_trail));
            }
            _ => {}
        }
        write_field(&mut self.text, name, value);
    }
}

/// Some servers merge trailers into the headers, where we have had the last word.
fn may_trail(name: &HeaderName) -> bool {
    use header::{AUTHORIZATION, CONTENT_LENGTH, HOST, TRANSFER_ENCODING};
    !matches!(*name, AUTHORIZATION | CONTENT_LENGTH | HOST | TRANSFER_ENCODING)
}

/// As `Content-Type`: some servers match names by case, and expect the usual one.
fn write_field(text: &mut Vec<u8>, name: &HeaderName, value: &HeaderValue) {
    let mut word = text.len();
    text.extend_from_slice(name.as_ref());
    while let Some(rest @ [_, ..]) = text.get_mut(word..) {
        rest[0].make_ascii_uppercase();
        word += rest.iter().position(|byte| *byte == b'-').unwrap_or(rest.len()) + 1;
    }
    text.extend_from_slice(b": ");
    text.extend_from_slice(value.as_bytes());
    text.extend_from_slice(b"\r\n");
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failed {
    /// The body broke off, or is not as long as it said.
    Body,
    Connection,
}

pub struct Upload {
    queued: Vec<u8>,
    /// How much of that has been written.
    sent: usize,
    /// `None` once it has ended.
    body: Option<Body>,
    /// What the body still owes. `None` if it goes in chunks.
    left: Option<u64>,
    trailers: Vec<HeaderName>,
}

impl Upload {
    pub fn new(Head { mut text, states_length, trailers }: Head, body: Body) -> Self {
        let body = Some(body).filter(|body| !body.is_end_stream());
        let left = body.as_ref().map_or(Some(0), |body| body.size_hint().exact());
        match left {
            Some(0) if !states_length => {}
            Some(length) => _ = write!(text, "Content-Length: {length}\r\n"),
            None => text.extend_from_slice(b"Transfer-Encoding: chunked\r\n"),
        }
        text.extend_from_slice(b"\r\n");
        Self { queued: text, sent: 0, body, left, trailers }
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        stream: &mut (impl AsyncWrite + Unpin),
    ) -> Poll<Result<(), Failed>> {
        loop {
            while self.queued.len() < GATHER
                && let Some(body) = &mut self.body
                && let Poll::Ready(frame) = Pin::new(body).poll_frame(cx)
            {
                self.queue(frame.transpose().or(Err(Failed::Body))?)?;
            }
            if self.queued.is_empty() {
                ready!(Pin::new(stream).poll_flush(cx)).or(Err(Failed::Connection))?;
                return if self.body.is_none() { Poll::Ready(Ok(())) } else { Poll::Pending };
            }
            match ready!(Pin::new(&mut *stream).poll_write(cx, &self.queued[self.sent..])) {
                Ok(sent @ 1..) => self.sent += sent,
                _ => return Poll::Ready(Err(Failed::Connection)),
            }
            if self.sent == self.queued.len() {
                self.queued.clear();
                self.sent = 0;
            }
        }
    }

    /// Sends the rest. If that fails, the upstream sees the connection end before the body does.
    pub async fn finish(mut self, mut stream: impl AsyncWrite + Unpin) {
        if poll_fn(|cx| self.poll(cx, &mut stream)).await.is_err() {
            let _ = stream.shutdown().await;
        }
    }

    /// `None` is the body's end.
    fn queue(&mut self, frame: Option<Frame<Bytes>>) -> Result<(), Failed> {
        let trailers = match frame.map(Frame::into_data) {
            Some(Ok(data)) => return self.queue_data(&data),
            Some(Err(frame)) => frame.into_trailers().ok(),
            None => None,
        };
        self.body = None;
        if let Some(left) = self.left {
            return if left == 0 { Ok(()) } else { Err(Failed::Body) };
        }
        self.queued.extend_from_slice(b"0\r\n");
        for (name, value) in trailers.iter().flatten() {
            if self.trailers.contains(name) {
                write_field(&mut self.queued, name, value);
            }
        }
        self.queued.extend_from_slice(b"\r\n");
        Ok(())
    }

    fn queue_data(&mut self, data: &[u8]) -> Result<(), Failed> {
        match &mut self.left {
            Some(left) => {
                *left = left.checked_sub(data.len() as u64).ok_or(Failed::Body)?;
                self.queued.extend_from_slice(data);
                // Its end is certain now, and the answer may come before the body reports it.
                self.body.take_if(|_| *left == 0);
            }
            // An empty chunk would be the last.
            None if data.is_empty() => {}
            None => {
                let _ = write!(self.queued, "{:x}\r\n", data.len());
                self.queued.extend_from_slice(data);
                self.queued.extend_from_slice(b"\r\n");
            }
        }
        Ok(())
    }
}
