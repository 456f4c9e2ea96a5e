//! Which prerendered pages each variable reaches, as `build` and `check` show it.

use std::collections::BTreeMap;

use crate::{artifact::Manifest, table};

const MOST_ROUTES: usize = 5;

/// By variable, the prerendered pages that are rendered again when it changes.
pub fn reach(manifest: &Manifest) -> Option<BTreeMap<String, Vec<String>>> {
    let prerendered = manifest.prerendered.as_ref()?;
    // A server's libraries probe hundreds of names that nobody sets.
    let known = prerendered
        .vars
        .iter()
        .filter(|(name, reach)| reach.digest.is_some() || manifest.vars.contains_key(*name));
    let named = known.map(|(name, reach)| (name.clone(), reach.pages.clone()));
    let any = manifest.prefixes.iter().map(|it| (format!("{it}*"), prerendered.any_public.clone()));
    Some(named.chain(any).filter(|(_, pages)| !pages.is_empty()).collect())
}

/// Empty unless a prerendered page read a variable that `is_shown`.
pub fn summary(manifest: &Manifest, is_shown: impl Fn(&str) -> bool) -> String {
    let mut reach = reach(manifest).unwrap_or_default();
    reach.retain(|name, _| name.ends_with('*') || is_shown(name));
    if reach.is_empty() {
        return String::new();
    }
    let header = ["Variable", "Pages that another value renders again"].map(String::from);
    let rows = reach.iter().map(|(name, routes)| [name.clone(), listed(routes)]);
    let rows: Vec<_> = [header].into_iter().chain(rows).collect();
    let lines: String = table::lines(&rows).map(|line| format!("  {line}\n")).collect();
    format!("\n{lines}")
}

pub fn listed(routes: &[String]) -> String {
    match routes.split_at_checked(MOST_ROUTES) {
        Some((first, rest)) if !rest.is_empty() => {
            format!("{} and {} more", first.join(", "), rest.len())
        }
        _ => routes.join(", "),
    }
}
