//! Values for a build that has none: a config that checks a required variable must still run.

use std::collections::BTreeMap;

use crate::config::Config;

#[derive(serde::Serialize)]
pub struct StandIn {
    pub value: String,
    pub required: bool,
}

pub fn of(_: &Config) -> BTreeMap<String, StandIn> {
    BTreeMap::new()
}
pub fn to_inject(_: &Config, _: &BTreeMap<String, StandIn>) -> Vec<String> {
    Vec::new()
}
