//! Which prerendered pages each variable reaches, as `build` and `check` show it.

use crate::{build::Manifest, table};

const MOST_ROUTES: usize = 5;

/// Empty unless a prerendered page of a Next.js server read a variable.
pub fn summary(manifest: &Manifest) -> String {
    let Some(details) = manifest.next.as_ref().filter(|it| !it.reach.is_empty()) else {
        return String::new();
    };
    let header = ["Variable", "Pages that another value renders again"].map(String::from);
    let rows = details.reach.iter().map(|(name, routes)| [name.clone(), listed(routes)]);
    let rows: Vec<_> = [header].into_iter().chain(rows).collect();
    let lines: String = table::lines(&rows).map(|line| format!("  {line}\n")).collect();
    format!("\n{lines}")
}

fn listed(routes: &[String]) -> String {
    match routes.split_at_checked(MOST_ROUTES) {
        Some((first, rest)) if !rest.is_empty() => {
            format!("{} and {} more", first.join(", "), rest.len())
        }
        _ => routes.join(", "),
    }
}
