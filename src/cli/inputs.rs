//! The one way from the flags that several commands share to a configured site.

use std::path::Path;

use super::value_args::ValueArgs;
use crate::{
    artifact::Build,
    config::Config,
    diagnostic::{Diagnostic, Error, Report, Result},
    fill::{self, fill_site},
    node,
    site::Site,
    values::{Values, usage::no_way_in},
};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Site options (each is also a variable UNBAKE_<FLAG>)")]
pub struct SiteArgs {
    /// Fill placeholders of this shape, such as BAKED_{name}; repeatable
    #[arg(long, value_name = "PATTERN")]
    pub placeholder: Vec<String>,
    /// Fill these files as envsubst would, such as assets/env.template.js; repeatable
    #[arg(long, value_name = "GLOB")]
    pub templates: Vec<String>,
    /// Neither serve nor write these files, such as '**/*.map'; repeatable
    #[arg(long, value_name = "GLOB")]
    pub hide: Vec<String>,
    /// Set by `apply --in-place`.
    #[arg(skip)]
    pub keeps_hidden: bool,
    /// The path or URL that the app runs under, such as /ui [env: PUBLIC_URL]
    #[arg(long, value_name = "PATH")]
    pub base_path: Option<String>,
    #[command(flatten)]
    pub values: ValueArgs,
    /// `--csp-nonce`, for the commands that have it.
    #[arg(skip)]
    pub nonce: Option<String>,
    /// Those of earlier releases, for the commands that keep their files.
    #[arg(skip)]
    pub earlier: fill::EarlierVariables,
}

/// A site, and what it was made from.
pub struct Configured {
    pub build: Build,
    pub config: Config,
    pub values: Values,
    pub site: Site,
    pub warnings: Vec<Diagnostic>,
}

impl SiteArgs {
    pub fn options(&self) -> fill::Options {
        fill::Options {
            placeholders: self.placeholder.clone(),
            base_path: self.base_path.clone(),
            templates: self.templates.clone(),
            hide: self.hide.clone(),
            keeps_hidden: self.keeps_hidden,
            nonce: self.nonce.clone(),
            earlier: self.earlier.clone(),
            ..Default::default()
        }
    }

    /// Loads the values for `build`, and configures it.
    pub fn configure(&self, mut build: Build) -> Result<Configured> {
        let mut report = Report::default();
        let (config, values) =
            self.values.load(Some(&build.dir), build.manifest.as_ref(), &mut report);
        let Some(config) = config else { return Err(Error(report.finish()?)) };
        let site = self.site(&mut build, &config, &values, &mut report);
        Ok(Configured { build, config, values, site, warnings: report.finish()? })
    }

    /// Renders and configures `build`, and warns about values that do not reach it.
    pub fn site(
        &self,
        build: &mut Build,
        config: &Config,
        values: &Values,
        report: &mut Report,
    ) -> Site {
        // With a value that is missing or wrong, the app's own code would only say so again.
        if !report.has_errors() {
            let rendered = node::render(build, values, report);
            build.rendered = report.keep(rendered).unwrap_or_default();
        }
        let site = fill_site(build, config, values, &self.options(), report);
        values.review_site(build, &site.filled, report);
        if build.manifest.is_none() {
            let has_placeholders = !self.placeholder.is_empty()
                || !config.placeholders.is_empty()
                || values.option(fill::PLACEHOLDER_VARIABLE).is_some();
            for name in values.declared() {
                let is_for_the_app = has_placeholders || values.is_public(name);
                let is_used = site.filled.contains_key(name) || values.is_referenced(name);
                if is_for_the_app && !is_used && name != crate::syntax::BASE_PATH_VARIABLE {
                    report.push(match has_placeholders {
                        true => no_placeholder(name, &build.dir),
                        false => no_way_in(name),
                    });
                }
            }
        }
        site
    }
}

fn no_placeholder(name: &str, dir: &Path) -> Diagnostic {
    Diagnostic::warning(format!(
        "`{name}` has no effect: no placeholder for it is left in `{}`",
        dir.display()
    ))
    .hint("a minifier removes a placeholder that the code only compares or converts")
    .hint("build with `unbake build -- npm run build`, which keeps every read")
}
