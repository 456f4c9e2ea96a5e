//! Holds what is set against what the app reads: typing errors, and names that nobody set.

use std::collections::{BTreeMap, BTreeSet};

use super::Values;
use crate::{
    artifact::{Build, Manifest, manifest::Fixed},
    diagnostic::{Diagnostic, Problems, Report},
    syntax::BASE_PATH_VARIABLE,
};

/// Every name on one side is compared with every name on the other, so each side is bounded.
const MOST_NAMES: usize = 500;
const LONGEST_NAME: usize = 100;

/// The files that use each variable: sources for a captured build, else the filled output.
pub type Uses = BTreeMap<String, BTreeSet<String>>;

/// What the manifest lists, together with what `fill` filled.
pub fn uses(manifest: Option<&Manifest>, filled: &Uses) -> Uses {
    let mut uses = filled.clone();
    for (name, var) in manifest.iter().flat_map(|manifest| &manifest.vars) {
        uses.entry(name.clone()).or_default().extend(var.files.iter().cloned());
    }
    uses
}

/// The warning for a variable of a plain build that has neither a placeholder nor a template.
pub fn no_way_in(name: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` has no effect: nothing in this build takes its value"))
        .hint("build with `unbake build -- npm run build`, so that values can change at start")
}

impl Values {
    /// Like [`Self::review`], and warns about values that have no way into the site.
    pub fn review_site(&self, build: &Build, filled: &Uses, report: &mut Report) {
        let manifest = build.manifest.as_ref();
        let misspelt = self.review_names(manifest, filled, report);
        let is_for_the_app = |name: &str| match manifest {
            Some(manifest) => manifest.has_prefix(name),
            // Hosts set names such as `PUBLIC_IP` for themselves.
            None => self.is_public(name) && !name.starts_with("PUBLIC_"),
        };
        let is_known_to_build = |name: &str, value: &str| {
            manifest.is_some_and(|manifest| {
                let base = manifest.base.as_ref().and_then(|base| base.variable.as_ref());
                manifest.vars.contains_key(name)
                    || base.is_some_and(|variable| variable.name == name)
                    || manifest.unexplained_read(name).is_some()
                    // Such pages list the variables, so they may use any name.
                    || manifest.prerendered.as_ref().is_some_and(|it| !it.any_public.is_empty())
                    || manifest.dev_only.contains(name)
                    || manifest.unread.get(name) == Some(&Fixed::digest(value))
            })
        };
        let mut problems = Problems::new(report);
        for (name, value) in self.iter().filter(|(name, _)| is_for_the_app(name)) {
            let has_way = filled.contains_key(name) || self.is_named_by_settings(name);
            if has_way || is_known_to_build(name, value) || misspelt.contains(name) {
                continue;
            }
            let warning = match manifest {
                Some(_) => {
                    Diagnostic::warning(format!("`{name}` has no effect: the app does not read it"))
                        .hint("check its spelling, or start without it")
                }
                None => no_way_in(name),
            };
            problems.warning(|| self.mark(name, warning, ""));
        }
    }

    /// Warns about near misses, and about public names that are read but neither set nor declared.
    ///
    /// `filled` is [`crate::site::Site::filled`], or empty where there is no site.
    pub fn review(&self, manifest: Option<&Manifest>, filled: &Uses, report: &mut Report) {
        self.review_names(manifest, filled, report);
    }

    /// Returns the names that it took for typing errors.
    fn review_names(
        &self,
        manifest: Option<&Manifest>,
        filled: &Uses,
        report: &mut Report,
    ) -> BTreeSet<&str> {
        let uses = uses(manifest, filled);
        let mut misspelt = BTreeSet::new();
        let mut problems = Problems::new(report);
        let is_given = |name: &str| self.origin(name).is_some_and(|origin| origin.is_given());
        // An app that reads the env object whole is sent every public name, misspelt ones too.
        let is_read = |name: &str| match manifest.filter(|_| self.is_public(name)) {
            Some(manifest) => manifest.vars.contains_key(name),
            None => uses.contains_key(name),
        };
        let is_known = |name: &str| is_read(name) || self.is_named_by_settings(name);

        let mut strays: Vec<_> = (self.iter().map(|(name, _)| name))
            .filter(|name| name.len() <= LONGEST_NAME && is_given(name) && !is_known(name))
            .collect();
        strays.sort_by_key(|name| !self.is_public(name));
        strays.truncate(MOST_NAMES);
        let read = uses.keys().filter(|name| self.is_public(name) || filled.contains_key(*name));
        let wanted: BTreeSet<_> =
            read.chain(&self.declared).filter(|name| !is_given(name)).collect();
        for name in wanted.into_iter().take(MOST_NAMES) {
            for stray in strays.iter().filter(|stray| self.nearly_matches(stray, name)) {
                misspelt.insert(*stray);
                problems.warning(|| {
                    let message = format!("`{stray}` is set, but the app reads `{name}`");
                    self.mark(stray, Diagnostic::warning(message), "")
                        .hint(format!("rename it to `{name}`"))
                });
            }
        }

        for (name, files) in &uses {
            // `fill` speaks for placeholders, but an unset mark is no news to it.
            let captured = manifest.and_then(|manifest| manifest.vars.get(name));
            let is_missing = self.is_public(name)
                && self.get(name).is_none()
                && captured.map_or(!filled.contains_key(name), |var| {
                    // A fixed place has the value that the build had.
                    !var.optional
                        && var.rule.is_none()
                        && var.fixed.as_ref().is_none_or(|fixed| fixed.digest.is_none())
                })
                && !self.declared.contains(name)
                && !self.resolved.failed.contains(name)
                && name != BASE_PATH_VARIABLE;
            // A dependency has many switches that nobody sets.
            let own = files.iter().find(|file| !file.split('/').any(|it| it == "node_modules"));
            if let Some(file) = own.filter(|_| is_missing) {
                problems.warning(|| {
                    Diagnostic::warning(format!("`{name}` is not set, but {file} reads it")).hint(
                        format!("set it; if it is optional, add `[vars.{name}]` to unbake.toml"),
                    )
                });
            }
        }
        misspelt
    }

    fn is_named_by_settings(&self, name: &str) -> bool {
        self.declared.contains(name) || self.is_referenced(name) || name == BASE_PATH_VARIABLE
    }

    fn nearly_matches(&self, stray: &str, name: &str) -> bool {
        let (stray, name) =
            (stray.trim().to_ascii_uppercase().replace(['-', '.'], "_"), name.to_ascii_uppercase());
        let (stray_stem, stem) = (self.publicity.stem(&stray), self.publicity.stem(&name));
        if stray == name {
            return true;
        }
        if stray_stem == stem {
            // `HOME`, `PORT` and `NODE_VERSION` are in every container, and not meant for the app.
            let is_system =
                !stem.contains('_') || stem.starts_with("NODE_") || stem.starts_with("NGINX_");
            return stray_stem != stray || !is_system;
        }
        let letters = |name: &str| name.replace(|c: char| c.is_ascii_digit(), "");
        let allowed = match stem.len() {
            0..5 => usize::from(stem != name && stem.len() > 2),
            5..12 => 1,
            _ => 2,
        };
        stray.len().abs_diff(name.len()) <= allowed
            && strsim::osa_distance(&stray, &name) <= allowed
            && letters(&stray) != letters(&name)
    }
}
