//! The labels that tell an operator which variables an image takes. None holds a value.

use std::collections::BTreeMap;

use serde_json::json;

use crate::{
    artifact::Manifest,
    config::{Config, Declaration},
};

pub fn labels(config: &Config, manifest: Option<&Manifest>) -> BTreeMap<String, String> {
    let read = manifest.iter().flat_map(|manifest| manifest.vars.keys());
    let names = read.chain(config.vars.keys()).chain(config.source.referenced());
    let undeclared = Declaration::default();
    let variables = names.map(|name| {
        let declaration = config.vars.get(name).unwrap_or(&undeclared);
        let mut label =
            json!({ "type": declaration.kind(), "required": declaration.is_required() });
        if let Some(description) = &declaration.description {
            label["description"] = description.as_str().into();
        }
        (format!("unbake.var.{name}"), label.to_string())
    });
    variables.chain([("unbake.version".into(), env!("CARGO_PKG_VERSION").into())]).collect()
}
