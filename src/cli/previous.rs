//! Earlier releases, configured with today's values, for the tabs that are still open.

use std::path::PathBuf;

use super::{
    inputs::{Configured, SiteArgs},
    locate,
};
use crate::{
    artifact::{Build, HOME, is_page},
    config::Config,
    diagnostic::{Diagnostic, Error, Report, Result, Severity},
    fill::{self, BASE_PLACEHOLDER, fill_site},
    site::{
        Site,
        previous::{Release, Releases},
    },
    values::Values,
};

/// As [`SiteArgs::configure`], and with the sites of the earlier releases, the newest first: those
/// in the folders that `folders` names, then those that an image carries.
///
/// `args` learns their variables, which today's site then passes on to their workers.
pub fn configure(
    args: &mut SiteArgs,
    mut build: Build,
    folders: impl FnOnce(&Config, &Values) -> Vec<PathBuf>,
) -> Result<(Configured, Vec<Site>)> {
    let mut report = Report::default();
    let (config, values) = args.values.load(Some(&build.dir), build.manifest.as_ref(), &mut report);
    let Some(config) = config else { return Err(Error(report.finish()?)) };
    let folders = folders(&config, &values);
    // A value that is wrong would be reported again for each release.
    let previous = match report.has_errors() {
        true => Vec::new(),
        false => sites(args, &folders, &build, &config, &mut report),
    };
    if let Some(manifest) = &build.manifest {
        previous.iter().for_each(|site| args.earlier.add(site, manifest, &values));
    }
    let site = args.site(&mut build, &config, &values, &mut report);
    Ok((Configured { build, config, values, site, warnings: report.finish()? }, previous))
}

/// For a host that serves one folder: the site also has the files of the releases that it carries.
pub fn configure_as_one(args: &mut SiteArgs, build: Build) -> Result<Configured> {
    let (mut configured, previous) = configure(args, build, |_, _| Vec::new())?;
    for (name, file) in previous.into_iter().flat_map(|site| site.files) {
        configured.site.files.entry(name).or_insert(file);
    }
    Ok(configured)
}

/// An old chunk may hold placeholders too. Its build's warnings are about a past release.
pub fn sites(
    args: &SiteArgs,
    folders: &[PathBuf],
    today: &Build,
    config: &Config,
    report: &mut Report,
) -> Vec<Site> {
    let carried = report.keep(Releases::load(&today.dir)).unwrap_or_default();
    let mut sites = Vec::new();
    for dir in folders.iter().filter(|dir| !carried.packed.contains(*dir) || dir.exists()) {
        let configured = locate::open_site(dir).and_then(|mut old| {
            // Its pages are never served.
            old.manifest.iter_mut().for_each(|manifest| manifest.prerendered = None);
            args.configure(old)
        });
        let Some(Configured { mut site, values, .. }) = report.keep(configured) else { continue };
        // It may have been filled with its own copy of the config. Today's site reports a bad glob.
        let hidden = fill::hidden(&args.hide, &today.dir, config, &values, &mut Report::lenient());
        fill::hide_in(hidden, false, &mut site);
        sites.push(site);
    }
    for release in &carried.releases {
        match carried_site(args, release, today, config) {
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
    sites
}

fn carried_site(
    args: &SiteArgs,
    release: &Release,
    today: &Build,
    config: &Config,
) -> Result<Site> {
    let mut old = Build::open(&today.dir.join(release.folder()))?;
    old.dir.clone_from(&today.dir);
    if release.has_base_placeholder {
        // Filling looks for this placeholder only if the app's page has it.
        old.rendered.files.insert(HOME.into(), BASE_PLACEHOLDER.into());
    }
    let mut report = Report::lenient();
    let values = Values::read(&args.values.sources(), config, old.manifest.as_ref(), &mut report);
    let config = Config { publish: Vec::new(), ..config.clone() };
    let mut site = fill_site(&old, &config, &values, &args.options(), &mut report);
    site.files.retain(|name, _| old.files.contains_key(name) && !is_page(name));
    report.finish().map(|_| site)
}
