//! Whether a file survives values that were written into it as they are.

use std::ops::Range;

use super::{Found, Kind, js, json, locate};
use crate::parallel;

/// The indexes of the `values` in `bytes`, the file `name`, that break out of their places.
pub fn misread(name: &str, bytes: &[u8], values: &[Range<usize>]) -> Vec<usize> {
    if !is_for_browsers(name) {
        return Vec::new();
    }
    let values = values.iter().enumerate().filter(|(_, range)| !range.is_empty());
    let found = values.map(|(token, range)| Found { range: range.clone(), token, raw: false });
    let slots =
        with_deep_stack(|| locate(name, bytes, found.clone().collect())).unwrap_or_default();
    let misread = slots.into_iter().filter(|slot| {
        let value = String::from_utf8_lossy(&bytes[slot.range.clone()]);
        let ends_script = Kind::named(name) == Some(Kind::Html) && value.contains("</script");
        ends_script || slot.place.needs_escaping(&value)
    });
    misread.map(|slot| slot.token).collect()
}

/// False for a script or a JSON file that no browser could read.
pub fn parses(name: &str, text: &str) -> bool {
    match Kind::named(name) {
        Some(Kind::Js) => with_deep_stack(|| js::parse(text, |_| ()).is_ok()).unwrap_or(true),
        _ => json::flaw(name, text.as_bytes(), &[]).is_none(),
    }
}

fn is_for_browsers(name: &str) -> bool {
    matches!(Kind::named(name), Some(Kind::Js | Kind::Json | Kind::Html | Kind::Css | Kind::Xml))
}

/// Parsers recurse as deeply as a text nests.
fn with_deep_stack<R: Send>(work: impl Fn() -> R + Sync) -> Option<R> {
    parallel::filter_map("Reading", &[()], |()| Some(work())).pop()
}
