//! Compresses an answer that is made for one request, while it flows.

use std::{
    io::{self, Write},
    mem,
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::{HeaderMap, HeaderValue, header};
use http_body::{Body as _, Frame};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{
    body::Body,
    files::accepted,
    reply::{self, Response},
};
use crate::compression::{self, Encoding, GzEncoder};

/// Less than this fits into one packet as it is.
const SMALLEST: u64 = 1 << 10;
/// An encoder takes about 300 KB. Past this many at once, answers go out as they are.
static ENCODERS: Semaphore = Semaphore::const_new(128);

pub fn is_worth_it(response: &Response) -> bool {
    response.body().size_hint().exact().is_none_or(|len| len >= SMALLEST)
}

/// Compresses the text in `response`, if the client can read that.
pub fn compress(asked: &HeaderMap, response: &mut Response) -> bool {
    reply::vary(response, "Accept-Encoding");
    let accepts = accepted(asked).contains(&Encoding::Gzip);
    let Some(Ok(permit)) = accepts.then(|| ENCODERS.try_acquire()) else { return false };
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("gzip"));
    headers.remove(header::CONTENT_LENGTH);
    headers.remove(header::ACCEPT_RANGES);
    let body = mem::replace(response.body_mut(), Body::empty());
    let encoder = Some(compression::gzip(3));
    *response.body_mut() =
        Body::stream(Gzip { body, encoder, is_flushed: true, last: None, _permit: permit });
    true
}

struct Gzip {
    body: Body,
    /// `None` once the body has ended.
    encoder: Option<GzEncoder<Vec<u8>>>,
    is_flushed: bool,
    /// The trailers, which follow the encoder's last bytes.
    last: Option<Frame<Bytes>>,
    _permit: SemaphorePermit<'static>,
}

impl http_body::Body for Gzip {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let this = self.get_mut();
        let data = |bytes: Vec<u8>| Poll::Ready(Some(Ok(Frame::data(bytes.into()))));
        while let Some(encoder) = &mut this.encoder {
            match Pin::new(&mut this.body).poll_frame(cx)? {
                Poll::Pending if this.is_flushed => return Poll::Pending,
                // Nothing waits here while the source is quiet.
                Poll::Pending => {
                    encoder.flush()?;
                    this.is_flushed = true;
                }
                Poll::Ready(Some(frame)) if frame.is_data() => {
                    encoder.write_all(&frame.into_data().unwrap_or_default())?;
                    this.is_flushed = false;
                }
                Poll::Ready(last) => {
                    encoder.try_finish()?;
                    let end = mem::take(encoder.get_mut());
                    (this.encoder, this.last) = (None, last);
                    return data(end);
                }
            }
            if !encoder.get_ref().is_empty() {
                return data(mem::take(encoder.get_mut()));
            }
        }
        Poll::Ready(this.last.take().map(Ok))
    }
}
