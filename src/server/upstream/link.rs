//! One HTTP/1.1 connection to an upstream, which hyper speaks on, and the body of its answer.

use std::{
    io::{self, IoSlice},
    net::SocketAddr,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http_body::{Frame, SizeHint};
use hyper::{body::Incoming, client::conn::http1};
use hyper_util::rt::TokioIo;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    task::AbortHandle,
};

use super::{Failure, pool::Lease};
use crate::server::{body::Body, net};

const MOST_HEADERS: usize = 200;
const LARGEST_HEAD: usize = 512 << 10;

pub struct Link {
    pub address: SocketAddr,
    pub sender: http1::SendRequest<Body>,
    task: AbortHandle,
}

impl Link {
    pub async fn new<S>(stream: S, address: SocketAddr) -> Result<Self, Failure>
    where
        S: AsyncRead + AsyncWrite + Unpin + Send + 'static,
    {
        let (sender, connection) = http1::Builder::new()
            // Some servers match names by case, and expect the usual one.
            .title_case_headers(true)
            .max_headers(MOST_HEADERS)
            .max_header_size(LARGEST_HEAD)
            .max_buf_size(LARGEST_HEAD)
            .handshake(TokioIo::new(stream))
            .await?;
        // A failure reaches the request that it hits.
        let task = tokio::spawn(connection.with_upgrades()).abort_handle();
        Ok(Self { address, sender, task })
    }
}

impl From<hyper::Error> for Failure {
    fn from(error: hyper::Error) -> Self {
        Self::new(if error.is_parse_too_large() {
            "answered with more than the limit of 200 headers or 512 KiB of them"
        } else if error.is_parse() {
            "answered with something that is not HTTP/1"
        } else {
            "closed the connection without an answer"
        })
    }
}

/// A socket on which a failed write does not end the exchange: an upstream that has stopped reading
/// may have said why, as with a 413. Reading finds that answer, or else the same failure.
pub struct Heeding(pub net::Stream);

impl AsyncRead for Heeding {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Heeding {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.0).poll_write_vectored(cx, slices));
        Poll::Ready(written.or_else(|_| Ok(slices.iter().map(|slice| slice.len()).sum())))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(cx)
    }
}

/// An answer's body. When it is dropped, its connection returns to the pool if it can be used again.
pub struct Download {
    body: Incoming,
    link: Option<(Link, Lease)>,
    /// Whether the rest of the request, if it is still under way, is of no use to the upstream.
    is_refusal: bool,
    failure: Option<hyper::Error>,
}

impl Download {
    pub(super) fn new(body: Incoming, link: Link, lease: Lease, is_refusal: bool) -> Self {
        Self { body, link: Some((link, lease)), is_refusal, failure: None }
    }
}

impl http_body::Body for Download {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        if let Some(failure) = self.failure.take() {
            return Poll::Ready(Some(Err(failure)));
        }
        match ready!(Pin::new(&mut self.body).poll_frame(cx)) {
            // What did come goes out first: a browser that gets no byte at all repeats even a POST.
            Some(Err(failure)) => {
                self.failure = Some(failure);
                cx.waker().wake_by_ref();
                Poll::Pending
            }
            frame => Poll::Ready(frame),
        }
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        match self.link.take() {
            // hyper is ready only once both messages have ended.
            Some((link, lease)) if link.sender.is_ready() => lease.give_back(link),
            Some((link, _)) if self.is_refusal => link.task.abort(),
            _ => {}
        }
    }
}
