//! A base path that the framework has compiled in.

use super::{VARIABLE, mount_of, normalize, setting};
use crate::{
    artifact::Manifest,
    config::Config,
    diagnostic::{Diagnostic, Result},
    values::Values,
};

const NUXT_VARIABLE: &str = "NUXT_APP_BASE_URL";

/// Refuses a start that asks for another base path than the manifest's `fixedBase`.
pub fn check(
    flag: Option<&str>,
    manifest: &Manifest,
    config: &Config,
    values: &Values,
) -> Result<()> {
    let at_root = (manifest.server.is_some() && manifest.base.is_none()).then_some("/");
    let Some(built) = manifest.fixed_base.as_deref().or(at_root) else { return Ok(()) };
    let Some((source, text)) = setting(flag, None, config, values)? else { return Ok(()) };
    let prefix = normalize(&text).ok();
    // Where `PUBLIC_` is the public prefix, many apps have a PUBLIC_URL of their own: their address.
    let is_address = prefix.as_ref().is_some_and(|prefix| {
        *prefix != mount_of(prefix) && ["/", &mount_of(built)].contains(&&*mount_of(prefix))
    });
    let is_the_apps =
        source.contains(VARIABLE) && (is_address || manifest.vars.contains_key(VARIABLE));
    if is_the_apps || prefix == normalize(built).ok() {
        return Ok(());
    }
    let (tool, message) =
        (manifest.tool(), format!("{source} is `{text}`, but the base path is fixed"));
    let hint = match nuxt_can_move(manifest) {
        true => format!("set Nuxt's own {NUXT_VARIABLE} instead"),
        false => "start without a base path, or build again for this one".into(),
    };
    Err(Diagnostic::error(format!("{message}: {tool} compiled `{built}` in")).hint(hint).into())
}

/// Nuxt's server reads its own variable for the base path, unless pages were prerendered with it.
fn nuxt_can_move(manifest: &Manifest) -> bool {
    let is_fixed = manifest.vars.get(NUXT_VARIABLE).is_some_and(|var| var.fixed.is_some());
    manifest.framework == "nuxt" && manifest.is_server() && !is_fixed
}
