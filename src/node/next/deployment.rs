//! A Next.js server is deployed as its standalone output, and what that lacks.

use std::path::Path;

use crate::{
    artifact::Manifest,
    diagnostic::{Diagnostic, IoContext, Result},
    node::{Deployment, StartScript},
};

const ENTRY: &str = "server.js";

/// `dir` is the project's build, or the copy of it in standalone output.
pub fn deployment(dir: &Path, manifest: &Manifest) -> Result<Deployment> {
    let Some(copy) = manifest.next.as_ref().and_then(|details| details.standalone.as_ref()) else {
        return Err(Diagnostic::error(
            "this Next.js build has no standalone output to put into an image",
        )
        .hint("set `output: \"standalone\"` in next.config, and build again")
        .hint(
            "or leave that as it is: `NEXT_PRIVATE_STANDALONE=true unbake build -- npm run build`",
        )
        .into());
    };
    let incomplete = || {
        Diagnostic::error(format!("the standalone output of `{}` is not complete", dir.display()))
            .hint("run `unbake image` in the project, after `unbake build`")
    };
    let dir = dunce::canonicalize(dir).or_cannot("open", dir)?;
    let build = copy.strip_prefix("standalone/").ok_or_else(incomplete)?;
    let is_copy = !dir.join(copy).is_dir();
    // The way from a build up to its project is as long in the copy as in the original.
    let up = |path: &Path, steps: usize| path.ancestors().nth(steps).map(Path::to_owned);
    let depth = build.split('/').count();
    let root = if is_copy { up(&dir, depth) } else { Some(dir.join("standalone")) };
    let root = root.filter(|root| root.join("node_modules").is_dir()).ok_or_else(incomplete)?;
    let is_home =
        |steps: &usize| up(&root.join(build), *steps).is_some_and(|it| it.join(ENTRY).is_file());
    let steps = (1..=depth).find(is_home).ok_or_else(incomplete)?;
    let home: String = build.split_inclusive('/').take(depth - steps).collect();

    // Next.js leaves these two for a CDN. A copy that still lies in its project finds them there.
    let original = match is_copy {
        true => root.parent().filter(|it| it.join(copy) == dir).unwrap_or(&dir),
        false => &dir,
    };
    let project = up(original, steps).unwrap_or_default();
    if !original.join("static").is_dir() {
        return Err(incomplete().hint("or copy `.next/static` and `public` into it").into());
    }
    let parts = [
        (root.clone(), String::new()),
        (original.join("static"), format!("{build}/static")),
        (project.join("public"), format!("{home}public")),
    ];
    Ok(Deployment {
        parts: parts.into_iter().filter(|(from, _)| from.is_dir()).collect(),
        caches: ["cache", "server/route-cache"].map(|name| format!("{build}/{name}")).into(),
        dated: vec![format!("{home}public")],
        home,
        build: build.into(),
        command: vec!["node".into(), ENTRY.into()],
        env: vec!["HOSTNAME=0.0.0.0".into()],
        // Standalone output holds only the packages that Next.js has traced.
        left_out: StartScript::read(&project, original).unused().left_out,
        ..Deployment::default()
    })
}
