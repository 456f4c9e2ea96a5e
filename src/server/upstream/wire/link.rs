//! One connection to an upstream, and what has been read from it.

use std::{
    mem,
    net::SocketAddr,
    pin::pin,
    task::{Context, Poll, Waker, ready},
};

use bytes::{Bytes, BytesMut};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};

use super::Broken;

const SMALLEST_READ: usize = 8 << 10;
const LARGEST_READ: usize = 256 << 10;
/// For what must be held until it is complete: a head, a chunk's first line, trailers.
const LARGEST_HELD: usize = 512 << 10;

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

pub struct Link {
    pub address: SocketAddr,
    pub(super) stream: Box<dyn Stream>,
    pub(super) unread: Bytes,
    /// Where the next read goes. While that is awaited, the unread bytes are at its start.
    space: BytesMut,
    /// Grows while reads fill it.
    read_size: usize,
}

impl Link {
    pub fn new(stream: impl Stream + 'static, address: SocketAddr) -> Box<Self> {
        let (stream, (unread, space)) = (Box::new(stream), Default::default());
        Box::new(Self { address, stream, unread, space, read_size: SMALLEST_READ })
    }

    /// Whether it is still open, and has sent nothing that the next request would take for its answer.
    pub fn is_quiet(&mut self) -> bool {
        let cx = &mut Context::from_waker(Waker::noop());
        self.unread.is_empty() && pin!(self.stream.read(&mut [0])).poll(cx).is_pending()
    }

    /// Frees what a large answer needed.
    pub fn shrink(&mut self) {
        if mem::replace(&mut self.read_size, SMALLEST_READ) > SMALLEST_READ {
            self.space = BytesMut::new();
        }
        if self.unread.is_empty() {
            self.unread = Bytes::new();
        }
    }

    /// Reads until `parse` can take something off the unread bytes. `None` if the upstream closes.
    pub(super) fn poll_parsed<T>(
        &mut self,
        cx: &mut Context<'_>,
        mut parse: impl FnMut(&mut Bytes) -> Result<Option<T>, Broken>,
    ) -> Poll<Result<Option<T>, Broken>> {
        loop {
            if !self.unread.is_empty()
                && let Some(parsed) = parse(&mut self.unread)?
            {
                return Poll::Ready(Ok(Some(parsed)));
            }
            if ready!(self.poll_read(cx))? == 0 {
                return Poll::Ready(Ok(None));
            }
        }
    }

    fn poll_read(&mut self, cx: &mut Context<'_>) -> Poll<Result<usize, Broken>> {
        if self.unread.len() >= LARGEST_HELD {
            return Poll::Ready(Err(Broken::TooLarge));
        }
        self.space.extend_from_slice(&mem::take(&mut self.unread));
        self.space.reserve(self.read_size);
        let read = ready!(pin!(self.stream.read_buf(&mut self.space)).poll(cx));
        let read = read.or(Err(Broken::Closed))?;
        if read >= self.read_size {
            self.read_size = LARGEST_READ.min(self.read_size * 2);
        }
        self.unread = self.space.split().freeze();
        Poll::Ready(Ok(read))
    }
}
