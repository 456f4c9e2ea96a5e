//! A manifest's `next`: what only a Next.js build has.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Details {
    /// `basePath` from next.config: empty, or `/docs`.
    pub base_path: String,
    /// The variable that next.config takes it from, if a start can choose another.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base_variable: Option<Variable>,
    /// The revision of the code that a server's build carries. The oldest stored builds have none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) revision: Option<u32>,
    /// The exported site, relative to the build's folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub export: Option<String>,
    /// The copy of the build's folder inside standalone output, relative to the original.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standalone: Option<String>,
    /// The exported pages that read variables while they were prerendered, with those variables.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub frozen_pages: BTreeMap<String, Vec<String>>,
    /// What earlier releases wrote in place of the manifest's `prerendered`.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) reach: BTreeMap<String, Vec<String>>,
    /// The files in `public/` that follow at start: those that pages write, or that hold the base.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub made_again: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Variable {
    pub name: String,
    pub spelling: Spelling,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Spelling {
    /// `/shop`
    Path,
    /// `shop`
    Name,
    /// `https://example.com/shop`
    Url,
}
