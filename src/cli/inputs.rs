//! The one way from the flags that several commands share to a configured site.

use std::path::{Path, PathBuf};

use super::value_args::ValueArgs;
use crate::{
    build::{Build, Manifest},
    config::Config,
    configure::{self, configure},
    diagnostic::{Diagnostic, Error, Report, Result},
    next,
    site::Site,
    values::{self, Values},
};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Site")]
pub struct SiteArgs {
    /// Fill placeholders of this shape, such as BAKED_{name}; repeatable
    #[arg(long, value_name = "PATTERN")]
    pub placeholder: Vec<String>,
    /// Fill these files as envsubst would, such as assets/env.template.js; repeatable [env: UNBAKE_TEMPLATES]
    #[arg(long, value_name = "GLOB")]
    pub templates: Vec<String>,
    /// The path or URL that the app runs under, such as /ui [env: PUBLIC_URL]
    #[arg(long, value_name = "PATH")]
    pub base_path: Option<String>,
    #[command(flatten)]
    pub values: ValueArgs,
    /// `--csp-nonce`, for the commands that have it.
    #[arg(skip)]
    pub nonce: Option<String>,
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
    pub fn options(&self) -> configure::Options {
        configure::Options {
            placeholders: self.placeholder.clone(),
            base_path: self.base_path.clone(),
            templates: self.templates.clone(),
            nonce: self.nonce.clone(),
            ..Default::default()
        }
    }

    /// Opens the build in `dir`, or in the usual place, and configures it.
    pub fn configure(&self, dir: Option<&Path>) -> Result<Configured> {
        let build = Build::open(dir.or(usual_build_dir()).ok_or_else(no_build)?)?;
        let mut report = Report::default();
        let (config, values) =
            self.values.load(Some(&build.dir), build.manifest.as_ref(), &mut report);
        let Some(config) = config else { return Err(Error(report.finish()?)) };
        let site = self.site(&build, &config, &values, &mut report);
        Ok(Configured { build, config, values, site, warnings: report.finish()? })
    }

    /// Configures `build`, and warns about values that do not reach it.
    pub fn site(
        &self,
        build: &Build,
        config: &Config,
        values: &Values,
        report: &mut Report,
    ) -> Site {
        let site = configure(build, config, values, &self.options(), report);
        values.review_site(build, &site.filled, report);
        if build.manifest.is_none() {
            let has_placeholders = !self.placeholder.is_empty() || !config.placeholders.is_empty();
            for name in values.declared() {
                let is_for_the_app = has_placeholders || values.is_public(name);
                let is_used = site.filled.contains_key(name) || values.is_referenced(name);
                if is_for_the_app && !is_used && name != values::BASE_PATH_VARIABLE {
                    report.push(no_placeholder(name, &build.dir));
                }
            }
        }
        site
    }
}

/// Where bundlers write, or else the working folder unless it holds a project's sources.
pub fn usual_build_dir() -> Option<&'static Path> {
    let [dist, build, out, here] = ["dist", "build", "out", "."].map(Path::new);
    let holding =
        |file: &str| [dist, build, out, here].into_iter().find(|dir| dir.join(file).is_file());
    let is_project = Path::new("package.json").exists();
    holding(Manifest::FILE)
        .or_else(|| holding("index.html").filter(|dir| *dir != here || !is_project))
        .or_else(|| [dist, build, out].into_iter().find(|dir| dir.is_dir()))
        .or((!is_project).then_some(here))
}

/// The build that a command looks at, where it can also do without one.
pub enum Located<'a> {
    /// A captured Next.js server, in this folder.
    Next(PathBuf, Box<Manifest>),
    Site(&'a Path),
    Nothing,
}

impl<'a> Located<'a> {
    pub fn find(dir: Option<&'a Path>) -> Result<Self> {
        let here = Path::new(".");
        if let Some((dir, manifest)) = next::find(dir.unwrap_or(here))? {
            return Ok(Self::Next(dir, manifest.into()));
        }
        // The working folder may be anything, `/` included, so it must look like a site.
        let is_site = |dir: &&Path| {
            *dir != here
                || ["index.html", Manifest::FILE].iter().any(|file| dir.join(file).is_file())
        };
        Ok(dir.or(usual_build_dir().filter(is_site)).map_or(Self::Nothing, Self::Site))
    }
}

fn no_build() -> Diagnostic {
    Diagnostic::error("there is no build in `dist`, `build` or `out`")
        .hint("make one with `unbake build -- npm run build`, or name its folder")
}

fn no_placeholder(name: &str, dir: &Path) -> Diagnostic {
    Diagnostic::warning(format!(
        "`{name}` is declared, but no placeholder for it is left in `{}`, so its value has no effect",
        dir.display()
    ))
    .hint("a minifier removes a placeholder that the code only compares or converts")
    .hint("build with `unbake build -- npm run build`, which keeps every read")
}
