//! Headers whose value is a list, separated by commas.

use http::{HeaderMap, HeaderName};

/// The items of one line.
pub fn split(line: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    line.split(|byte| *byte == b',').map(<[u8]>::trim_ascii)
}

/// The items of every line that has `name`.
pub fn items(headers: &HeaderMap, name: HeaderName) -> impl DoubleEndedIterator<Item = &[u8]> {
    headers.get_all(name).into_iter().flat_map(|line| split(line.as_bytes()))
}
