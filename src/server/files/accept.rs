//! Which content coding a client wants.

use http::{HeaderMap, HeaderName, HeaderValue, header};

use crate::compression::Encoding;

/// The compressed codings that the client likes no less than none, best first.
pub fn accepted(headers: &HeaderMap) -> &'static [Encoding] {
    let mut lines = headers.get_all(header::ACCEPT_ENCODING).into_iter();
    match [lines.next(), lines.next()].map(|line| line.map(HeaderValue::as_bytes)) {
        [None, _] => return &[],
        // What browsers send.
        [Some(b"gzip, deflate, br" | b"gzip, deflate, br, zstd"), None]
        | [Some(b"gzip, deflate, br, zstd, dcb, dcz"), None] => {
            return &Encoding::SERVED;
        }
        _ => {}
    }
    let (mut brotli, mut gzip, mut identity, mut any) = (None, None, None, None);
    for (name, weight) in weighted(headers, header::ACCEPT_ENCODING) {
        let is = |known: &str| name.eq_ignore_ascii_case(known);
        match () {
            () if is("br") => brotli = Some(weight),
            () if is("gzip") || is("x-gzip") => gzip = Some(weight),
            () if is("identity") => identity = Some(weight),
            () if is("*") => any = Some(weight),
            () => {}
        }
    }
    let [brotli, gzip, identity] = [brotli, gzip, identity].map(|q| q.or(any).unwrap_or(0.0));
    match [brotli, gzip].map(|weight| weight > 0.0 && weight >= identity) {
        [true, true] if gzip > brotli => &[Encoding::Gzip, Encoding::Brotli],
        [true, true] => &[Encoding::Brotli, Encoding::Gzip],
        [true, false] => &[Encoding::Brotli],
        [false, true] => &[Encoding::Gzip],
        [false, false] => &[],
    }
}

/// The items of a header such as `Accept`, each with its `q`.
pub fn weighted(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = (&str, f32)> {
    let lines = headers.get_all(name).into_iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(|line| line.split(',')).map(|item| {
        let Some((name, parameters)) = item.split_once(';') else { return (item.trim(), 1.0) };
        let mut parameters = parameters.split(';').filter_map(|pair| pair.split_once('='));
        let weight = parameters.find(|(key, _)| key.trim().eq_ignore_ascii_case("q"));
        (name.trim(), weight.map_or(1.0, |(_, weight)| weight.trim().parse().unwrap_or(0.0)))
    })
}

#[cfg(test)]
mod tests {
    use super::{Encoding::*, *};

    #[test]
    fn negotiates_by_weight() {
        let cases: [(&str, &[Encoding]); 9] = [
            ("gzip, deflate, br, zstd", &[Brotli, Gzip]),
            ("br;q=0.5, GZIP", &[Gzip, Brotli]),
            ("br;q=0, gzip", &[Gzip]),
            ("gzip ; q=0.000", &[]),
            ("*", &[Brotli, Gzip]),
            ("*;q=0, gzip;q=0.1", &[Gzip]),
            ("identity, gzip;q=0.5", &[]),
            ("brotli, gzipped", &[]),
            ("", &[]),
        ];
        for (line, expected) in cases {
            let headers = HeaderMap::from_iter([(header::ACCEPT_ENCODING, line.parse().unwrap())]);
            assert_eq!(accepted(&headers), expected, "{line}");
        }
    }
}
