//! `--csp-nonce`: a token in pages and headers that is a new random nonce in each response.

use std::{ops::Range, sync::OnceLock};

use http::{HeaderName, HeaderValue, header};
use memchr::memmem::Finder;

use super::{
    reply::{self, Response},
    units::Parsed,
};
use crate::splice::{self, Edit, Spliced};

#[derive(Clone, Debug)]
pub struct Token(Finder<'static>);

impl Token {
    pub fn parse(text: &str) -> Parsed<Self> {
        if text.len() < 5 || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a token of five or more characters with no space, such as `__NONCE__`");
        }
        Ok(Self(Finder::new(text).into_owned()))
    }

    /// One that no visitor and no upstream can know.
    pub fn secret() -> Self {
        Self(Finder::new(&random()).into_owned())
    }

    pub fn as_bytes(&self) -> &[u8] {
        self.0.needle()
    }

    pub fn is_in(&self, text: &[u8]) -> bool {
        self.0.find(text).is_some()
    }

    pub fn places(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.0.find_iter(text).map(|at| at..at + self.as_bytes().len())
    }

    /// The places in `page` that stand for the nonce. `edits` have made the page. A value that
    /// merely holds the token is text, but one that is written as a nonce counts: `nonce="${NONCE}"`.
    pub fn places_in_page(&self, page: &[u8], edits: &[Edit]) -> Vec<Range<usize>> {
        let (mut added, mut removed) = (0, 0);
        let in_page = edits.iter().map(|edit| {
            let start = edit.range.start + added - removed;
            (added, removed) = (added + edit.text.len(), removed + edit.range.len());
            Edit::new(start..start + edit.text.len(), "")
        });
        let values: Vec<_> = in_page.collect();
        let follows = |at: usize, lead: &str| {
            page[at.saturating_sub(lead.len())..at].eq_ignore_ascii_case(lead.as_bytes())
        };
        let is_nonce = |place: &Range<usize>| {
            !splice::overlaps(&values, place)
                || ["nonce=\"", "nonce='", "nonce-"].iter().any(|lead| follows(place.start, lead))
        };
        self.places(page).filter(is_nonce).collect()
    }

    /// `page`, with this token back in each place of `secret`. Where the page holds the token as
    /// text, the result has an edit, by which [`Self::places_in_page`] leaves it alone.
    pub fn restore(&self, page: &[u8], secret: &Self) -> Spliced {
        let (mut restored, mut edits, mut from) = (Vec::new(), Vec::new(), 0);
        for place in secret.places(page).map(Some).chain([None]) {
            let text = &page[from..place.as_ref().map_or(page.len(), |it| it.start)];
            let moved =
                self.places(text).map(|it| restored.len() + it.start..restored.len() + it.end);
            edits.extend(moved.map(|range| Edit::new(range, self.as_bytes().to_vec())));
            restored.extend_from_slice(text);
            if let Some(place) = place {
                restored.extend_from_slice(self.as_bytes());
                from = place.end;
            }
        }
        Spliced { edits, ..Spliced::generated(restored) }
    }

    pub fn replace(&self, text: &[u8], with: &[u8]) -> Vec<u8> {
        fill(text, self.places(text), with)
    }
}

/// `text`, with `with` at each of the `places`.
pub fn fill(text: &[u8], places: impl Iterator<Item = Range<usize>>, with: &[u8]) -> Vec<u8> {
    let (mut filled, mut from) = (Vec::with_capacity(text.len() + 8 * with.len()), 0);
    for place in places {
        filled.extend_from_slice(&text[from..place.start]);
        filled.extend_from_slice(with);
        from = place.end;
    }
    filled.extend_from_slice(&text[from..]);
    filled
}

pub fn random_bits() -> [u8; 16] {
    let mut bits = [0; 16];
    // No answer is better than a nonce that can be guessed.
    getrandom::fill(&mut bits).expect("the system has a source of randomness");
    bits
}

/// 128 bits in hex, which needs no escaping in any place.
pub fn random() -> [u8; 32] {
    let bits = random_bits();
    std::array::from_fn(|at| b"0123456789abcdef"[usize::from(bits[at / 2] >> (at % 2 * 4) & 15)])
}

/// The nonce of one response. Most need none, so it is drawn on first use.
#[derive(Default)]
pub struct Nonce(OnceLock<[u8; 32]>);

impl Nonce {
    pub fn get(&self) -> &[u8] {
        self.0.get_or_init(random)
    }

    pub fn is_drawn(&self) -> bool {
        self.0.get().is_some()
    }

    /// Keeps a page that has a nonce out of every cache, whatever the header rules say.
    pub fn seal(page: &mut Response) {
        let is_for_caches = |name: &&HeaderName| {
            matches!(name.as_str(), "etag" | "last-modified" | "expires")
                || reply::is_for_a_cdn(name)
        };
        let headers = page.headers_mut();
        while let Some(name) = headers.keys().find(is_for_caches).cloned() {
            headers.remove(name);
        }
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    }
}
