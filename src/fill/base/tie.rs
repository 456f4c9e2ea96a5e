//! A variable that the bundler's config passes on as its base: each of the two sets the other.

use super::{Base, RELATIVE, normalize};
use crate::{
    artifact::{Manifest, manifest},
    config::Config,
    diagnostic::{Diagnostic, Report},
    values::Values,
};

/// The name of the tied variable, if its value asks for another base than the build's.
pub fn changed<'a>(built: &'a manifest::Base, values: &Values) -> Option<&'a str> {
    let name = &built.variable.as_ref()?.name;
    let value = values.get(name).filter(|value| !value.is_empty())?;
    normalize(value).ok().is_none_or(|prefix| prefix != built.prefix).then_some(name)
}

/// Spells `base` as a rebuild with the variable would, or gives the variable the base.
pub fn follow(
    base: &mut Base,
    manifest: &Manifest,
    config: &Config,
    values: &Values,
    report: &mut Report,
) {
    let Some((built, source)) = manifest.base.as_ref().zip(base.source.as_ref()) else { return };
    let Some(variable) = &built.variable else { return };
    let name = &variable.name;
    let given = values.get(name).filter(|value| !value.is_empty());
    if let Some(value) = given.filter(|it| normalize(it).is_ok_and(|it| it == base.prefix)) {
        if !variable.gets_slash && !value.ends_with('/') && base.prefix != RELATIVE {
            base.spelled = base.without_slash().into();
        }
        return;
    }
    if changed(built, values).is_some() && *source != format!("`{name}`") {
        let message = format!("`{name}` is the app's base path, but {source} gives another one");
        report.push(
            (values.mark(name, Diagnostic::warning(message), "this value is not used"))
                .hint("set only one of them"),
        );
    }
    let keeps_slash = !variable.gets_slash && (variable.has_slash || base.prefix == "/");
    let value = if keeps_slash { &base.prefix } else { base.without_slash() };
    let fixed = manifest.vars.get(name).and_then(|var| var.fixed.as_ref());
    if let Some(fixed) = fixed.filter(|fixed| !fixed.accepts(Some(value)))
        && !config.allows_fixed(name)
    {
        let message = format!("{source} sets `{name}`, which was fixed at build time");
        let warning = Diagnostic::warning(format!("{message}: {}", fixed.reason));
        report.push(warning.hint("build again for this base path"));
    }
    base.tied = Some((name.clone(), value.into()));
}
