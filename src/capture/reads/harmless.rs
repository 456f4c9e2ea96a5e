//! Variables that differ between a build and a start without anyone meaning to configure the app.
//!
//! A name belongs here only if it is often set where apps run. Any other name that a tool reads may
//! stay unexplained, because nothing is said while it is unset.

use std::sync::LazyLock;

use regex::Regex;

/// Harmless whoever reads them. The trace has already left out what `isAmbient` names.
const OF_THE_SYSTEM: [&str; 5] = [
    "PATH|HOME|(OLD)?PWD|USER(NAME|PROFILE)?|SHELL|TE?MP(DIR)?|NODE_ENV|NODE_OPTIONS|npm_.*|UNBAKE_.*",
    "(?i:(HTTPS?|ALL|NO)_PROXY)|SSL_CERT_.*|NODE_EXTRA_CA_CERTS|XDG_.*|(LOCAL)?APPDATA",
    // How a tool reports, and where it listens.
    "CI|DEBUG(_.*)?|VERBOSE|DO_NOT_TRACK|.*_TELEMETRY_.*|HOST|HTTPS|BROWSER|BABEL_ENV",
    // Uploads of source maps, and the logins of registries and task runners.
    "SENTRY_(AUTH_TOKEN|ORG|PROJECT|URL|LOG_LEVEL)|(NPM|NODE_AUTH|CODECOV)_TOKEN|(TURBO|NX)_.*",
    "VITE_USER_NODE_ENV|VITEST(_.*)?|STORYBOOK",
];

/// Harmless if a package reads them, which it does to learn where it runs. If the app's own config
/// reads `GITHUB_SHA`, it wants the value.
const OF_THE_PLACE: [&str; 5] = [
    "TZ|LANGUAGE|LOG_LEVEL|COLUMNS|LINES|CLICOLOR.*|DISPLAY|EDITOR|VISUAL|MODE|TEST|MINIMAL|container",
    "(NODE|UV|V8|LD|SSH|YARN|PNPM|COREPACK|BUN|DENO|PM2|WSL|RUST|NAPI)_.*|name|exec_mode",
    "(CI|GITHUB|GITLAB|GIT|RUNNER|CIRCLE|BITBUCKET|BUILDKITE|JENKINS|TRAVIS|TF|BUILD|SYSTEM|DRONE|CODEBUILD)_.*",
    "CIRCLECI|BUILDKITE|TRAVIS|DRONE|CONTINUOUS_INTEGRATION|RUN_ID|(SOURCE_)?(COMMIT|VERSION)(_.*)?",
    "(KUBERNETES|DOCKER|AWS|ECS|GOOGLE|GCP|GCLOUD|K|WEBSITE|AZURE|FLY|RENDER|RAILWAY|HEROKU|COOLIFY|OTEL|DD)_.*|RENDER|DYNO|STACK",
];

fn any_of(patterns: &[&str]) -> Option<Regex> {
    Regex::new(&format!("^({})$", patterns.join("|"))).ok()
}

pub fn is_harmless(name: &str, is_read_by_app: bool) -> bool {
    static SYSTEM: LazyLock<Option<Regex>> = LazyLock::new(|| any_of(&OF_THE_SYSTEM));
    static PLACE: LazyLock<Option<Regex>> = LazyLock::new(|| any_of(&OF_THE_PLACE));
    let matches = |pattern: &Option<Regex>| pattern.as_ref().is_some_and(|it| it.is_match(name));
    matches(&SYSTEM) || !is_read_by_app && matches(&PLACE)
}
