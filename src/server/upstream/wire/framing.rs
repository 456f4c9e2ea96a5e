//! Finds a body's bytes, and its end, in what an upstream sends after a head.

use bytes::{Buf, Bytes};
use http::HeaderMap;
use http_body::Frame;
use httparse::Status;

use super::{Broken, answer};

/// What comes next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// This many bytes, and at least one.
    Sized(u64),
    UntilClose,
    ChunkSize,
    /// This many bytes of a chunk, and then its line break.
    Chunk(u64),
    Trailers,
    Done,
}

impl Framing {
    /// Takes the next frame off `unread`. `None` at the end, or if more must be read first.
    pub fn next(&mut self, unread: &mut Bytes) -> Result<Option<Frame<Bytes>>, Broken> {
        while !unread.is_empty() {
            *self = match *self {
                Self::Done => break,
                Self::UntilClose => return Ok(Some(Frame::data(std::mem::take(unread)))),
                Self::Sized(left) | Self::Chunk(left @ 1..) => {
                    let data = unread.split_to(left.min(unread.len() as u64) as usize);
                    *self = match (*self, left - data.len() as u64) {
                        (Self::Sized(_), 0) => Self::Done,
                        (Self::Sized(_), left) => Self::Sized(left),
                        (_, left) => Self::Chunk(left),
                    };
                    return Ok(Some(Frame::data(data)));
                }
                Self::Chunk(0) => match &unread[..] {
                    [b'\r'] => break,
                    [b'\r', b'\n', ..] => {
                        unread.advance(2);
                        Self::ChunkSize
                    }
                    _ => return Err(Broken::NotHttp),
                },
                // httparse would read a line with no digit as the last chunk.
                Self::ChunkSize if !unread[0].is_ascii_hexdigit() => return Err(Broken::NotHttp),
                Self::ChunkSize => {
                    let parsed = httparse::parse_chunk_size(unread).or(Err(Broken::NotHttp))?;
                    let Status::Complete((line, size)) = parsed else { break };
                    unread.advance(line);
                    if size == 0 { Self::Trailers } else { Self::Chunk(size) }
                }
                Self::Trailers => {
                    let Some(trailers) = take_trailers(unread)? else { break };
                    *self = Self::Done;
                    return Ok((!trailers.is_empty()).then(|| Frame::trailers(trailers)));
                }
            };
        }
        Ok(None)
    }
}

fn take_trailers(unread: &mut Bytes) -> Result<Option<HeaderMap>, Broken> {
    // A line for each header is all the room that it can need.
    let lines = memchr::memchr_iter(b'\n', unread).take(answer::MOST_HEADERS).count();
    let mut lines = vec![httparse::EMPTY_HEADER; lines];
    let Status::Complete((len, lines)) = httparse::parse_headers(unread, &mut lines)? else {
        return Ok(None);
    };
    let trailers =
        lines.iter().map(|line| answer::field(line, unread)).collect::<Result<_, _>>()?;
    unread.advance(len);
    Ok(Some(trailers))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    /// The body, the trailers and what is left over, if `wire` arrives `step` bytes at a time.
    fn decode(wire: &[u8], step: usize) -> Result<Option<(Vec<u8>, usize, Bytes)>, Broken> {
        let (mut framing, mut unread) = (Framing::ChunkSize, Bytes::new());
        let (mut body, mut trailers) = (Vec::new(), 0);
        for piece in wire.chunks(step) {
            unread = [&unread, piece].concat().into();
            while let Some(frame) = framing.next(&mut unread)? {
                body.extend(frame.data_ref().into_iter().flatten());
                trailers += frame.trailers_ref().map_or(0, HeaderMap::len);
            }
        }
        Ok((framing == Framing::Done).then_some((body, trailers, unread)))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn chunks_come_out_whole_however_they_arrive(
            chunks in prop::collection::vec(("[0\r\na]{1,40}", "( ?;a=b)?"), 0..5),
            trailers in 0..3_usize,
            step in 1..60_usize,
        ) {
            let line = |(data, more): &(String, String)| format!("{:X}{more}\r\n{data}\r\n", data.len());
            let wire: String = chunks.iter().map(line).collect();
            let wire = format!("{wire}0\r\n{}\r\n", "Sum: 1\r\n".repeat(trailers));
            let body = chunks.into_iter().flat_map(|(data, _)| data.into_bytes()).collect();
            let whole = decode(format!("{wire}next").as_bytes(), step);
            prop_assert_eq!(whole, Ok(Some((body, trailers, "next".into()))));
            for cut in 0..wire.len() {
                prop_assert_eq!(decode(&wire.as_bytes()[..cut], step), Ok(None));
            }
        }
    }

    #[test]
    fn refuses_chunks_that_could_be_read_in_two_ways() {
        let sizes = ["", "+1", "-1", "0x1", " 1", "1 1", "10000000000000000"];
        let sizes = sizes.map(|size| format!("{size}\r\na\r\n0\r\n\r\n"));
        let others = ["1\na\r\n", "1\r\nab\r\n", "1\r\na\n0\r\n\r\n", "0\r\nno colon\r\n\r\n"];
        for wire in sizes.iter().map(String::as_str).chain(others) {
            assert_eq!(decode(wire.as_bytes(), 99), Err(Broken::NotHttp), "{wire:?}");
        }
    }
}
