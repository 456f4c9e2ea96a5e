//! A page whose tokens are located once, and filled for each request.

use std::ops::Range;

use bytes::Bytes;

use super::{Filling, Found, Place, Plan, Refusal, masked};
use crate::{
    diagnostic::{self, Report, Result},
    fill::{derived::hashes::InlineCode, problems, tokens::literals},
    site::hashes::{self, Hashes},
    splice::{Edit, splice},
};

#[derive(Debug)]
pub struct Template {
    page: Bytes,
    plan: Plan<usize>,
    code: InlineCode,
    /// The hashes that the page itself names, as in a CSP meta tag.
    references: Vec<Range<usize>>,
}

impl Template {
    /// Locates `tokens` in the page `name`. One that stands where no value can is an error.
    pub fn parse(name: &str, page: Bytes, tokens: &[&str]) -> Result<Self> {
        let searcher = literals(tokens)?;
        let plan = Plan::new(name, &page, |text| {
            let found = searcher.find_iter(text).filter(|it| !it.is_empty());
            found
                .map(|it| Found { range: it.range(), token: it.pattern().as_usize(), raw: false })
                .collect()
        });
        let mut report = Report::default();
        for slot in plan.slots.iter().filter(|slot| !slot.place.is_name()) {
            if let Err(refusal @ Refusal::Place(_)) = slot.place.escape(slot.place.nothing()) {
                let what = format!("`{}`", tokens[slot.token]);
                let (error, label) = problems::refused(&what, &refusal, name);
                let at = diagnostic::Place::new(name, &masked(&page, []), slot.range.clone());
                report.push(error.at(at, label));
            }
        }
        report.finish()?;
        let code = InlineCode::around(&page, plan.slots.iter().map(|slot| slot.range.clone()));
        Ok(Self { references: hashes::references(&page).collect(), code, plan, page })
    }

    /// The page, with the `value` of each token's index. These values may come from visitors: one
    /// that cannot stand in its place, or that is a script URL, becomes nothing.
    ///
    /// Also gives how the hashes of its inline scripts and styles changed.
    pub fn render_with_hashes<'v>(&self, value: impl Fn(usize) -> &'v str) -> (Vec<u8>, Hashes) {
        let mut edits = self.edits(value);
        let mut hashes = Hashes::default();
        self.code.hash(&self.page, &edits, &mut hashes);
        crate::splice::merge(&mut edits, hashes.edits(&self.page, self.references.iter().cloned()));
        (splice(&self.page, &edits), hashes)
    }

    fn edits<'v>(&self, value: impl Fn(usize) -> &'v str) -> Vec<Edit> {
        let fill = |place: &Place, value: &str| Filling::new(place, value).ok();
        self.plan.edits(|slot| {
            let place = Some(&slot.place).filter(|place| !place.is_name())?;
            Some(value(slot.token))
                .filter(|value| !(place.is_link() && runs_code(value)))
                .and_then(|value| fill(place, value))
                .or_else(|| fill(place, place.nothing()))
        })
    }
}

fn runs_code(link: &str) -> bool {
    url::Url::parse(link).is_ok_and(|url| match url.scheme() {
        "data" => !url.path().starts_with("image/") || url.path().starts_with("image/svg"),
        scheme => scheme == "javascript" || scheme == "vbscript",
    })
}
