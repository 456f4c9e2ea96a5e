//! Values for the workers of earlier releases.
//!
//! A page has its values from when it was loaded. A worker that an old tab starts later loads
//! today's `unbake-env.js`, which must then hold that release's variables too.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    draft::Draft,
    marks::{State, filled_states},
    places::ascii_json,
};
use crate::{
    artifact::{Manifest, is_env_file, is_page},
    diagnostic::Result,
    site::Site,
    splice::Spliced,
    values::Values,
};

#[derive(Clone, Debug, Default)]
pub struct EarlierVariables {
    env: BTreeMap<String, String>,
    /// How those releases' files begin: `globalThis.NAME=`. The name differs between apps.
    assignments: BTreeSet<String>,
    /// Those that were filled into their other files, and so are not set in vain.
    filled: BTreeSet<String>,
}

/// A filled `unbake-env.js`: the text before the state, the state, and the text after it.
fn parts(text: &[u8]) -> Option<(&str, State, &str)> {
    let (place, text) = (filled_states(text).next()?, str::from_utf8(text).ok()?);
    let state = serde_json::from_str(&text[place.clone()]).ok()?;
    Some((&text[..place.start], state, &text[place.end..]))
}

impl EarlierVariables {
    /// Adds the variables of `earlier`, which was configured with today's environment. Of two
    /// releases, add the later one first.
    pub fn add(&mut self, earlier: &Site, today: Option<&Manifest>, values: &Values) {
        let is_asset = |file: &String| !is_env_file(file) && !is_page(file);
        let filled = earlier.filled.iter().filter(|(_, files)| files.iter().any(is_asset));
        self.filled.extend(filled.map(|(name, _)| name.clone()));
        // A plain build has no such file, so the earlier release's own is served.
        let Some(today) = today else { return };
        let files = earlier.files.iter().filter(|(name, _)| is_env_file(name));
        for text in files.filter_map(|(_, file)| file.read().ok()) {
            let Some((before, state, _)) = parts(&text) else { continue };
            let assigned = before.split("globalThis.").skip(1);
            self.assignments.extend(assigned.map(|rest| format!("globalThis.{rest}")));
            for (name, value) in state.env {
                // Today's own workers must get what they would get alone, even if that is nothing.
                let is_todays = values.is_sent(&name, today);
                // A release may move a key out of the browser, to a proxy rule or to its renderer.
                let is_now_private = !values.is_public(&name)
                    && (today.vars.contains_key(&name)
                        || values.declared().contains(&name)
                        || values.is_referenced(&name));
                if !is_todays && !is_now_private {
                    let value = values.get(&name).map_or(value, String::from);
                    self.env.entry(name).or_insert(value);
                }
            }
        }
    }

    /// Adds them to each `unbake-env.js` of the draft, whose marks have been filled.
    pub(super) fn write(&self, draft: &mut Draft) -> Result<()> {
        draft.note_filled("an earlier release", &self.filled);
        if self.assignments.is_empty() && self.env.is_empty() {
            return Ok(());
        }
        let files: Vec<_> = draft.changed.keys().filter(|it| is_env_file(it)).cloned().collect();
        for file in files {
            let text = draft.current(&file)?.unwrap_or_default();
            let Some((before, mut state, after)) = parts(&text) else { continue };
            let others = self.assignments.iter().filter(|it| !before.contains(it.as_str()));
            let others: String = others.map(String::as_str).collect();
            if others.is_empty() && self.env.is_empty() {
                continue;
            }
            state.env.extend(self.env.clone());
            let state = ascii_json(&serde_json::to_string(&state).unwrap_or_default());
            draft.note_filled(&file, self.env.keys());
            draft
                .changed
                .insert(file, Spliced::generated([before, &others, &state, after].concat()));
        }
        Ok(())
    }
}
