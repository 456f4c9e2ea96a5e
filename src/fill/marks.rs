//! What a captured build's marks stand for.

use std::{collections::BTreeMap, ops::Range};

use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::{base::Base, places::ascii_json};
use crate::{
    artifact::{Build, Manifest, applied::Digest, manifest::Meaning},
    values::Values,
};

/// What the look-ups in a bundle read.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    pub env: BTreeMap<String, String>,
    prefix: String,
    base: String,
}

pub struct MarkValue {
    pub token: String,
    /// For messages.
    pub subject: String,
    pub value: String,
    /// Whether `value` is the bundler's text for a variable that is not set.
    pub is_unset: bool,
    pub variables: Vec<String>,
}

impl MarkValue {
    pub fn digest(&self) -> String {
        Digest::of(&self.value)
    }
}

/// The value of each of the manifest's marks, in their order.
pub fn values(build: &Build, values: &Values, base: &Base) -> Vec<MarkValue> {
    let Some(manifest) = &build.manifest else { return Vec::new() };
    let marks = manifest.marks.iter().map(|mark| {
        let plain = |subject: &str, value: &str| MarkValue {
            token: mark.token.clone(),
            subject: subject.into(),
            value: value.into(),
            is_unset: false,
            variables: Vec::new(),
        };
        match &mark.meaning {
            Meaning::Var { name, unset, or } => {
                let tied = base.tied.as_ref().filter(|(tied, _)| tied == name);
                let value = tied.map(|(_, value)| value.as_str()).or(values.get(name));
                let value = value.filter(|value| !(*or && value.is_empty()));
                let mark = plain(&format!("`{name}`"), value.unwrap_or(unset));
                MarkValue { is_unset: value.is_none(), variables: vec![name.clone()], ..mark }
            }
            Meaning::BasePrefix => plain("the base path", &base.prefix),
            Meaning::BaseSpelled => plain("the base path", &base.spelled),
            Meaning::State => {
                let state = state(manifest, values, base);
                let json = ascii_json(&serde_json::to_string(&state).unwrap_or_default());
                MarkValue {
                    variables: state.env.into_keys().collect(),
                    ..plain("the app's values", &json)
                }
            }
        }
    });
    marks.collect()
}

fn state(manifest: &Manifest, values: &Values, base: &Base) -> State {
    let tied = base.tied.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let sent = values.iter().chain(tied).filter(|(name, _)| values.is_sent(name, manifest));
    State {
        env: sent.map(|(name, value)| (name.into(), value.into())).collect(),
        prefix: base.prefix.clone(),
        base: base.spelled.clone(),
    }
}

/// The states that an earlier run wrote into `text`. Unlike other marks, they can be found again
/// in a file that was edited or copied after that.
pub fn filled_states(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    memmem::find_iter(text, r#"{"env":{"#).filter_map(|start| {
        let mut states = serde_json::Deserializer::from_slice(&text[start..]).into_iter::<State>();
        states.next()?.ok().map(|_| start..start + states.byte_offset())
    })
}
