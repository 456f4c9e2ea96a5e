//! What depends on the bytes of a changed file, and so must follow it.

pub mod hashes;
mod ngsw;
mod source_map;
mod workbox;

use std::collections::BTreeSet;

use super::{base::Base, draft::Draft};
use crate::artifact::hex;
use crate::diagnostic::Result;
use hashes::Integrity;
use workbox::Precache;
pub use workbox::without_precache;

/// A chunk's hash is in the runtime, the runtime's in the page, and the page's in the worker. Only
/// workers that list each other make a chain that has no end.
const MAX_ROUNDS: usize = 32;

pub fn follow(draft: &mut Draft, base: &Base) -> Result<()> {
    if draft.changed.is_empty() {
        return Ok(());
    }
    source_map::follow_inline(draft)?;
    let precaches = Precache::find_all(draft, base)?;
    let integrity = Integrity::find(draft)?;
    let mut changed: BTreeSet<_> = draft.changed.keys().cloned().collect();
    for _ in 0..MAX_ROUNDS {
        let mut next = integrity.follow(draft, &changed)?;
        for precache in &precaches {
            next.extend(precache.follow(draft, &changed)?);
        }
        changed = next;
        if changed.is_empty() {
            break;
        }
    }
    source_map::follow_files(draft)?;
    ngsw::follow(draft, base)
}
