//! Gives the manifests of earlier releases today's shape, so that no other code need know theirs.

use std::mem;

use super::{Manifest, Prerendered, Reach, Server};

pub fn translate(mut manifest: Manifest) -> Manifest {
    // A Next.js server once had neither `server` nor `prerendered`, and a check script of its own.
    let is_older = manifest.server.is_none();
    let Some(next) = manifest.next.as_mut().filter(|it| is_older && it.export.is_none()) else {
        return manifest;
    };
    let is_oldest = next.revision.is_none();
    let code =
        if is_oldest { ".unbake/next/server" } else { ".unbake/code/frameworks/next/server" };
    manifest.server = Some(Server {
        command: vec!["node".into(), "server.js".into()],
        code: code.into(),
        check: (!is_oldest).then(|| format!("{code}/check.cjs")),
        renders_on_request: is_oldest,
        ..Server::default()
    });
    // The build's own code has the digests. An empty one has the variable listed.
    let reach = |pages| Reach { pages, digest: Some(String::new()), withheld: false };
    let vars = mem::take(&mut next.reach).into_iter().map(|(name, pages)| (name, reach(pages)));
    manifest.prerendered = Some(Prerendered { vars: vars.collect(), ..Prerendered::default() });
    manifest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translated(next: &str) -> Manifest {
        translate(serde_json::from_str(&format!(r#"{{ "next": {next} }}"#)).unwrap())
    }

    #[test]
    fn an_earlier_next_server_is_started_and_checked_by_its_own_code() {
        let manifest = translated(r#"{ "revision": 3, "reach": { "REGION": ["/a"] } }"#);
        let server = manifest.server.as_ref().unwrap();
        assert_eq!(server.code, ".unbake/code/frameworks/next/server");
        assert_eq!(server.check, Some(format!("{}/check.cjs", server.code)));
        assert!(!server.renders_on_request);
        assert_eq!(manifest.prerendered.unwrap().vars["REGION"].pages, ["/a"]);

        let first = translated("{}").server.unwrap();
        assert_eq!((&*first.code, first.check), (".unbake/next/server", None));
        assert!(first.renders_on_request);
        assert!(translated(r#"{ "export": "../out" }"#).server.is_none());
    }
}
