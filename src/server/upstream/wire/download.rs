//! The body of an upstream's answer. Its connection returns to the pool only once it has ended.

use std::{
    io, mem,
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use tokio::task::AbortHandle;

use super::{Broken, Link, framing::Framing, link::Stream, upload::Upload};
use crate::server::upstream::pool::Lease;

pub struct Download {
    link: Option<Box<Link>>,
    framing: Framing,
    /// `None` if the connection is good for no other request.
    lease: Option<Lease>,
    /// Sends the rest of a request that was answered before its end.
    uploading: Option<AbortHandle>,
    is_broken: bool,
}

impl Download {
    pub(super) fn new(
        mut link: Box<Link>,
        framing: Framing,
        lease: Option<Lease>,
        unfinished: Option<Upload>,
    ) -> Self {
        let uploading = unfinished.map(|upload| {
            let stream = mem::replace(&mut link.stream, Box::new(tokio::io::empty()));
            let (reader, writer) = tokio::io::split(stream);
            link.stream = Box::new(tokio::io::join(reader, tokio::io::sink()));
            tokio::spawn(upload.finish(writer)).abort_handle()
        });
        Self { link: Some(link), framing, lease, uploading, is_broken: false }
    }

    /// All of the body, if it came with its head, as most small ones do.
    pub fn take_whole(&mut self) -> Option<Bytes> {
        let unread = &mut self.link.as_mut()?.unread;
        let len = match self.framing {
            Framing::Done => 0,
            Framing::Sized(len) if len <= unread.len() as u64 => len as usize,
            _ => return None,
        };
        self.framing = Framing::Done;
        Some(unread.split_to(len))
    }

    /// After `101 Switching Protocols`: the connection, and what has already come through it.
    pub fn into_tunnel(mut self) -> Option<(Box<dyn Stream>, Bytes)> {
        let link = self.link.take().filter(|_| self.uploading.is_none())?;
        Some((link.stream, link.unread))
    }

    fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Result<Option<Frame<Bytes>>, Broken>> {
        let (Some(link), framing) = (&mut self.link, &mut self.framing) else {
            return Poll::Ready(Err(Broken::Closed));
        };
        let next = link.poll_parsed(cx, |unread| {
            let frame = framing.next(unread)?;
            Ok((frame.is_some() || *framing == Framing::Done).then_some(frame))
        });
        Poll::Ready(match ready!(next)? {
            Some(frame) => Ok(frame),
            None if *framing == Framing::UntilClose => {
                *framing = Framing::Done;
                Ok(None)
            }
            None => Err(Broken::Closed),
        })
    }
}

impl Body for Download {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        if self.is_end_stream() {
            return Poll::Ready(None);
        }
        if self.is_broken {
            return Poll::Ready(Some(Err(Broken::Closed.into())));
        }
        if let Ok(frame) = ready!(self.poll_next(cx)) {
            return Poll::Ready(frame.map(Ok));
        }
        // What did come goes out first: a browser that gets no byte at all repeats even a POST.
        self.is_broken = true;
        cx.waker().wake_by_ref();
        Poll::Pending
    }

    fn is_end_stream(&self) -> bool {
        self.framing == Framing::Done
    }

    fn size_hint(&self) -> SizeHint {
        match self.framing {
            Framing::Sized(left) => SizeHint::with_exact(left),
            Framing::Done => SizeHint::with_exact(0),
            _ => SizeHint::new(),
        }
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        if !self.is_end_stream() {
            self.uploading.iter().for_each(AbortHandle::abort);
        } else if let Some((lease, link)) = self.lease.take().zip(self.link.take()) {
            lease.give_back(link);
        }
    }
}
