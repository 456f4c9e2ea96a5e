//! A TCP connection, to a client or to an upstream, that writes in the cheapest way for each size.

use std::{
    io::{self, IoSlice},
    net::Shutdown,
    pin::Pin,
    sync::Weak,
    task::{Context, Poll, ready},
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf},
    net::{
        TcpStream,
        tcp::{OwnedReadHalf, OwnedWriteHalf},
    },
};

use super::batch::Writer;

pub struct Stream {
    reader: OwnedReadHalf,
    writer: Writer,
}

impl Stream {
    pub fn new(stream: TcpStream) -> Self {
        let (reader, writer) = stream.into_split();
        Self { reader, writer: Writer::new(writer) }
    }

    pub fn socket(&self) -> Weak<OwnedWriteHalf> {
        self.writer.socket()
    }

    pub async fn peek(&mut self, start: &mut [u8]) -> io::Result<usize> {
        self.reader.peek(start).await
    }
}

/// By `sendmsg`, which is cheaper than tokio's `writev`, and large files by `sendfile`.
fn send(stream: &TcpStream, slices: &[IoSlice<'_>]) -> io::Result<usize> {
    let socket = SockRef::from(stream);
    #[cfg(target_os = "linux")]
    for (index, slice) in slices.iter().enumerate() {
        let Some(part) = crate::server::files::twin::find(slice) else { continue };
        if index > 0 {
            // The head waits to share a packet with the file, which the next call sends.
            let more = rustix::net::SendFlags::MORE.bits().cast_signed();
            return socket.send_vectored_with_flags(&slices[..index], more);
        }
        if let Some(sent) = part.send(stream) {
            return sent;
        }
    }
    socket.send_vectored(slices)
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if let Some(held) = self.writer.hold(slices) {
            return Poll::Ready(Ok(held));
        }
        let stream = ready!(self.writer.poll_direct(cx))?;
        loop {
            ready!(stream.poll_write_ready(cx))?;
            match stream.try_io(Interest::WRITABLE, || send(stream, slices)) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                sent => return Poll::Ready(sent),
            }
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// What the writer holds leaves by itself.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let stream = ready!(self.writer.poll_direct(cx))?;
        Poll::Ready(SockRef::from(stream).shutdown(Shutdown::Write))
    }
}
