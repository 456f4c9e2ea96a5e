//! All public variables at once, as a published file, a token or a captured app may ask for them.

use std::net::IpAddr;

use serde_json::{Map, Value};

use super::draft::Draft;
use crate::{
    config::Config,
    diagnostic::{Diagnostic, Report},
    values::Values,
};

pub fn all(values: &Values) -> Map<String, Value> {
    let public = values.iter().filter(|(name, _)| values.is_public(name));
    public.map(|(name, value)| (name.into(), value.into())).collect()
}

/// For each Service, Kubernetes sets variables under its name. One that is called `public-api` gets
/// `PUBLIC_API_SERVICE_HOST` and others, which have a public prefix by accident.
pub fn warn_of_services(config: &Config, values: &Values, draft: &Draft, report: &mut Report) {
    let manifest = draft.build.manifest.as_ref();
    let takes_all = config.publish.iter().any(|table| table.values.is_none())
        || config.replace.iter().any(|table| table.value.is_none())
        || manifest.is_some_and(|manifest| !manifest.whole_env.is_empty());
    let is_named = |name: &str| {
        values.declared().contains(name)
            || values.is_referenced(name)
            || manifest.is_some_and(|manifest| manifest.vars.contains_key(name))
    };
    for (name, value) in values.iter().filter(|(name, _)| takes_all && values.is_public(name)) {
        if let Some(service) = name.strip_suffix("_SERVICE_HOST")
            && value.parse::<IpAddr>().is_ok()
            && !is_named(name)
            && let Some(file) = draft.site.filled.get(name).and_then(|files| files.first())
        {
            let service = service.to_ascii_lowercase().replace('_', "-");
            report.push(
                Diagnostic::warning(format!(
                    "`{name}` is published in `{file}`, but looks like the cluster address that Kubernetes sets for a Service `{service}`"
                ))
                .hint("set `enableServiceLinks: false` in the pod's spec, or name each value to publish")
                .hint(format!("if it is meant for browsers, add `[vars.{name}]` to unbake.toml")),
            );
        }
    }
}
