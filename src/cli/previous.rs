//! Earlier releases, configured with today's values, for the tabs that are still open.

use std::path::{Path, PathBuf};

use super::{
    inputs::{Configured, SiteArgs},
    locate,
};
use crate::{
    artifact::{Build, HOME},
    config::{Config, server::Server},
    diagnostic::{Diagnostic, Error, Report, Result, Severity},
    fill::{self, BASE_PLACEHOLDER, fill_site},
    server::Settings,
    site::{
        Site,
        previous::{Release, Releases},
    },
    values::{Origin, Sources, Values},
};

/// As [`SiteArgs::configure`], and with the sites of the earlier releases. `flags` are the server's.
pub fn configure(
    args: &mut SiteArgs,
    flags: Option<&Server>,
    mut build: Build,
) -> Result<(Configured, Vec<Site>)> {
    let mut report = Report::default();
    let (config, values) = args.values.load(Some(&build.dir), build.manifest.as_ref(), &mut report);
    let Some(config) = config else { return Err(Error(report.finish()?)) };
    let previous = load(args, flags, &build, &config, &values, &mut report);
    let site = args.site(&mut build, &config, &values, &mut report);
    Ok((Configured { build, config, values, site, warnings: report.finish()? }, previous))
}

/// For a host that serves one folder: the site also has the files of the releases that it carries.
pub fn configure_as_one(args: &mut SiteArgs, build: Build) -> Result<Configured> {
    let (mut configured, previous) = configure(args, None, build)?;
    for (name, file) in previous.into_iter().flat_map(|site| site.files) {
        configured.site.files.entry(name).or_insert(file);
    }
    Ok(configured)
}

/// The sites of the server's `--previous` folders, then of the releases that `build` carries.
///
/// `args` learns their variables, which today's site then passes on to their workers.
pub fn load(
    args: &mut SiteArgs,
    flags: Option<&Server>,
    build: &Build,
    config: &Config,
    values: &Values,
    report: &mut Report,
) -> Vec<Site> {
    // A value that is wrong would be reported again for each release.
    if report.has_errors() {
        return Vec::new();
    }
    let settings = flags.map(|it| Settings::resolve(it, config, values, &mut Report::lenient()));
    let folders: Vec<PathBuf> = settings.map(|it| it.previous).unwrap_or_default();
    let carried = report.keep(Releases::load(&build.dir)).unwrap_or_default();
    let today = Today { args, dir: &build.dir, config, values };
    let folders = folders.iter().filter(|dir| !carried.packed.contains(*dir) || dir.exists());
    let mut sites: Vec<_> = folders.filter_map(|dir| report.keep(today.of_folder(dir))).collect();
    for release in &carried.releases {
        match today.of_carried(release) {
            Ok(site) => sites.push(site),
            // Nobody can mend a past release, so it must not keep today's from starting.
            Err(Error(problems)) => {
                let cause = problems.iter().find(|it| it.severity == Severity::Error);
                let cause = cause.map_or("", |cause| &cause.message);
                let message = format!("the earlier release {} is left out: {cause}", release.id);
                let hint = "its open tabs cannot load their files, until they are reloaded";
                report.push(Diagnostic::warning(message).hint(hint));
            }
        }
    }
    sites.iter().for_each(|site| args.earlier.add(site, build.manifest.as_ref(), values));
    sites
}

struct Today<'a> {
    args: &'a SiteArgs,
    dir: &'a Path,
    config: &'a Config,
    values: &'a Values,
}

impl Today<'_> {
    fn of_folder(&self, dir: &Path) -> Result<Site> {
        let mut old = locate::open_site(dir)?;
        // Its pages are never served.
        old.manifest.iter_mut().for_each(|manifest| manifest.prerendered = None);
        let mut site = match self.args.values.config {
            Some(_) => self.fill(&old, self.config)?,
            None => self.fill(&old, &Config::find(None, Some(dir))?)?,
        };
        // That may have been its own copy of the config. Today's site reports a bad glob.
        let Self { args, dir, config, values } = self;
        let hidden = fill::hidden(&args.hide, dir, config, values, &mut Report::lenient());
        fill::hide_in(hidden, false, &mut site);
        Ok(site)
    }

    fn of_carried(&self, release: &Release) -> Result<Site> {
        let mut old = Build::open(&self.dir.join(release.folder()))?;
        old.dir = self.dir.to_owned();
        if release.has_base_placeholder {
            // Filling looks for this placeholder only if the app's page has it.
            old.rendered.files.insert(HOME.into(), BASE_PLACEHOLDER.into());
        }
        let mut site = self.fill(&old, &Config { publish: Vec::new(), ..self.config.clone() })?;
        site.files.retain(|name, _| old.files.contains_key(name));
        Ok(site)
    }

    /// An old chunk may hold placeholders too. Its build's warnings are about a past release.
    fn fill(&self, old: &Build, config: &Config) -> Result<Site> {
        // An env file may be a pipe, which cannot be read a second time.
        let is_from_file = |name| matches!(self.values.origin(name), Some(Origin::EnvFile { .. }));
        let from_files = self.values.iter().filter(|(name, _)| is_from_file(name));
        let overrides = from_files.map(|(name, value)| (name.into(), value.into())).collect();
        let sources =
            Sources { env_files: Vec::new(), mode: None, overrides, ..self.args.values.sources() };
        let mut report = Report::lenient();
        let values = Values::read(&sources, config, old.manifest.as_ref(), &mut report);
        let site = fill_site(old, config, &values, &self.args.options(), &mut report);
        report.finish().map(|_| site)
    }
}
