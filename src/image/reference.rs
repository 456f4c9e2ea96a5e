//! An image's name, as Docker reads it: `registry.example:5000/team/shop:1.4@sha256:…`.

use std::{fmt, str::FromStr};

use regex::Regex;

use super::oci::Digest;

pub const DOCKER_HUB: &str = "docker.io";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reference {
    /// A host, perhaps with a port.
    pub registry: String,
    pub repository: String,
    pub tag: String,
    pub digest: Option<Digest>,
}

impl Reference {
    /// What a registry is asked for.
    pub fn version(&self) -> &str {
        self.digest.as_ref().map_or(&self.tag, Digest::as_str)
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mark = if self.digest.is_some() { '@' } else { ':' };
        write!(f, "{}/{}{mark}{}", self.registry, self.repository, self.version())
    }
}

impl FromStr for Reference {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let fits = |pattern: &str, text: &str| {
            Regex::new(&format!("^(?:{pattern})$")).is_ok_and(|pattern| pattern.is_match(text))
        };
        if text.contains("://") {
            return Err("a name has no scheme: write it as in registry.example/shop:1.4".into());
        }
        let (text, digest) = match text.split_once('@') {
            Some((text, digest)) => (text, Some(digest.to_owned().try_into()?)),
            None => (text, None),
        };
        let (name, tag) = (text.rsplit_once(':'))
            .filter(|(_, tag)| !tag.contains('/'))
            .unwrap_or((text, "latest"));
        let (registry, repository) = (name.split_once('/'))
            .filter(|(first, _)| first.contains(['.', ':']) || *first == "localhost")
            .unwrap_or((DOCKER_HUB, name));

        let host = r"([a-zA-Z0-9][a-zA-Z0-9.-]*|\[[0-9a-fA-F:]+\])(:[0-9]+)?";
        if !fits(host, registry) || url::Url::parse(&format!("https://{registry}")).is_err() {
            return Err(format!("`{registry}` is not a host with an optional port"));
        }
        let part = "[a-z0-9]+(([._]|__|-+)[a-z0-9]+)*";
        if name.len() > 255 || !fits(&format!("{part}(/{part})*"), repository) {
            return Err("a repository has up to 255 lower-case letters and digits, with `.`, `_`, `-` or `/` between them".into());
        }
        if tag.len() > 128 || !fits("[a-zA-Z0-9_][a-zA-Z0-9_.-]*", tag) {
            return Err("a tag has 1 to 128 letters, digits, `_`, `.` and `-`, and does not start with the last two".into());
        }
        let registry = canonical_host(registry);
        let is_official = registry == DOCKER_HUB && !repository.contains('/');
        let repository = format!("{}{repository}", if is_official { "library/" } else { "" });
        Ok(Self { registry, repository, tag: tag.into(), digest })
    }
}

/// Docker Hub has three names.
pub fn canonical_host(host: &str) -> String {
    match host.to_ascii_lowercase().as_str() {
        "index.docker.io" | "registry-1.docker.io" => DOCKER_HUB.into(),
        host => host.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn completes_names_as_docker_does() {
        let pinned = format!("a.example/b@sha256:{}", "0".repeat(64));
        for (typed, full) in [
            ("shop", "docker.io/library/shop:latest"),
            ("team/shop:1.4", "docker.io/team/shop:1.4"),
            ("index.docker.io/node:24-slim", "docker.io/library/node:24-slim"),
            ("localhost/shop", "localhost/shop:latest"),
            ("localhost:5000/a/b__c", "localhost:5000/a/b__c:latest"),
            ("[::1]:5000/shop:V_1", "[::1]:5000/shop:V_1"),
            (&pinned.replace('@', ":1@"), &pinned),
        ] {
            assert_eq!(typed.parse::<Reference>().unwrap().to_string(), full);
        }
    }

    #[test]
    fn refuses_what_a_registry_would() {
        let names = ["", "Shop", "shop:", "a//b", "a/../b", "a:-1", "a@sha256:1", "a.b:99999/c"];
        for typed in names.into_iter().chain(["https://a.example/b", "a?b.c/d", "shop:1\n"]) {
            assert!(typed.parse::<Reference>().is_err(), "{typed}");
        }
    }
}
