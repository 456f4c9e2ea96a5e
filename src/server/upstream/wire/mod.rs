//! HTTP/1.1 towards an upstream, parsed by httparse and driven by the request's own task.
//!
//! hyper's client runs each connection as a task behind two channels. That made a small proxied
//! answer cost more than it costs nginx, by about 13% of the server's time.

mod answer;
mod download;
mod framing;
mod link;
mod upload;

use std::{future::poll_fn, io, task::Poll};

use http::{Method, Response};

use self::{answer::Answer, upload::Upload};
pub use self::{
    download::Download,
    link::{Link, Stream},
    upload::Head,
};
use super::pool::Lease;
use crate::server::body::Body;

/// Why an exchange ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Broken {
    Closed,
    NotHttp,
    TooLarge,
}

impl Broken {
    /// Completes "the upstream …".
    pub fn why(self) -> &'static str {
        match self {
            Self::Closed => "closed the connection without an answer",
            Self::NotHttp => "answered with something that is not HTTP/1",
            Self::TooLarge => "answered with more than the limit of 200 headers or 512 KiB of them",
        }
    }
}

impl From<httparse::Error> for Broken {
    fn from(error: httparse::Error) -> Self {
        if error == httparse::Error::TooManyHeaders { Self::TooLarge } else { Self::NotHttp }
    }
}

impl From<Broken> for io::Error {
    fn from(_: Broken) -> Self {
        Self::new(io::ErrorKind::InvalidData, "the upstream broke off its answer")
    }
}

/// Sends a request, and waits for the head of its answer, which may come before the request's end.
pub async fn exchange(
    mut link: Box<Link>,
    lease: Lease,
    method: &Method,
    head: Head,
    body: Body,
) -> Result<Response<Download>, Broken> {
    let (mut upload, mut is_whole) = (Some(Upload::new(head, body)), false);
    let answer = poll_fn(|cx| {
        if let Some(Poll::Ready(sent)) = upload.as_mut().map(|it| it.poll(cx, &mut link.stream)) {
            // An upstream that stops reading may have said why, so only our own failure ends this.
            (upload, is_whole) = (None, sent.is_ok());
            if sent == Err(upload::Failed::Body) {
                return Poll::Ready(Err(Broken::Closed));
            }
        }
        link.poll_parsed(cx, |unread| Answer::parse(unread, method))
            .map(|parsed| parsed?.ok_or(Broken::Closed))
    });
    let Answer { head, framing, stays_open } = answer.await?;
    let lease = stays_open.filter(|_| is_whole).map(|time| lease.at_most(time));
    Ok(head.map(|()| Download::new(link, framing, lease, upload)))
}
