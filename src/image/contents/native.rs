//! Native packages, which a package manager installs only for the machine that builds.

use std::collections::BTreeMap;

use crate::{
    diagnostic::{Diagnostic, Report},
    image::{
        layer::{Entries, Entry},
        platform::{Platform, Program},
    },
};

/// Warns of each package that has addons, but none for a platform of the image.
pub fn check(entries: &Entries, platforms: &[Platform], report: &mut Report) {
    let mut packages = BTreeMap::<_, Vec<_>>::new();
    for (path, entry) in entries.iter().filter(|(path, _)| path.ends_with(".node")) {
        if let (Entry::File { source, .. }, Some(name)) = (entry, family(path)) {
            let program = Program::read(source).ok().flatten();
            packages.entry(name).or_default().extend(program.map(|it| it.platform));
        }
    }
    for platform in platforms {
        let lacking = packages.iter().filter(|(_, found)| !found.contains(platform));
        let names: Vec<_> = lacking.map(|(name, _)| format!("`{name}`")).collect();
        if !names.is_empty() {
            let names = names.join(", ");
            report.push(
                Diagnostic::warning(format!(
                    "the build has no native code for {platform} in {names}, so what uses that will fail"
                ))
                .hint(format!("build on {platform}, or in a container with the Dockerfile of `unbake init`")),
            );
        }
    }
}

/// The package that holds `path`, without the platform in its name: `@img/sharp`.
fn family(path: &str) -> Option<&str> {
    let inner = path.rsplit_once("node_modules/")?.1;
    let name = &inner[..inner.match_indices('/').nth(inner.starts_with('@').into())?.0];
    let systems = ["-linux", "-darwin", "-win32"];
    Some(&name[..systems.iter().find_map(|system| name.find(system)).unwrap_or(name.len())])
}
