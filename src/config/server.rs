//! The tables of `unbake.toml` that only the server reads.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// Meta tags and data that depend on the URL.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Page {
    /// The paths of this page: `:name` takes one segment, and a last `*` the rest.
    pub route: String,
    /// A URL that answers with JSON, which templates read as `data`. Takes the route's `:name`s.
    pub data: Option<String>,
    /// A Jinja template for each token in the page. It reads `params`, `data`, `path` and `env`.
    pub fill: IndexMap<String, String>,
    /// What a token becomes when there is no data. Without an entry: empty, or `null` in code.
    #[serde(default)]
    pub default: IndexMap<String, String>,
    /// The HTML file to fill. Without it: the app's page.
    pub file: Option<String>,
    /// How long to wait for `data`. Default: 2 seconds.
    pub timeout: Option<Amount>,
    /// How long an answer from `data` is reused. Default: 60 seconds.
    pub cache: Option<Amount>,
}

/// Paths that another server answers.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Proxy {
    /// A prefix of whole segments (`/api`) or a glob (`/docs/**/*.pdf`), or a list of them.
    pub path: OneOrMany,
    /// The upstream's URL, or a list of URLs that take turns.
    pub target: OneOrMany,
    /// Regular expressions on the path, with replacements. The first match applies, once.
    #[serde(default)]
    pub rewrite: IndexMap<String, String>,
    /// The `Host` header to send: `target` (the default), `preserve`, or a name.
    pub host: Option<String>,
    /// Request headers to add.
    #[serde(default)]
    pub headers: IndexMap<String, String>,
    /// A PEM file of certificate authorities to trust as well.
    pub ca: Option<String>,
    /// Do not verify the upstream's certificate.
    pub insecure: Option<Switch>,
    /// How long to wait for an answer to begin. Default: `proxy_timeout`.
    pub timeout: Option<Amount>,
    /// Compress text that comes uncompressed. Default: `proxy_compress`.
    pub compress: Option<Switch>,
    /// Adjust redirects and cookies to `rewrite`. Default: `proxy_relocate`.
    pub relocate: Option<Switch>,
    /// The largest request body, or 0 for any. Default: `proxy_max_body`.
    pub max_body: Option<Amount>,
    /// A file of the site to send with 502 and 504. Default: `proxy_error_page`.
    pub error_page: Option<String>,
}

/// Response headers, by path.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Headers {
    /// A path or a glob: `*` stays inside a segment, and `**` crosses them.
    pub path: String,
    /// The headers to set. An empty value removes the header.
    pub set: IndexMap<String, String>,
}

// One declaration gives the flag and the `[server]` key. `Settings` adds the variable.
/// Defaults for the options of `unbake serve`.
#[derive(Clone, Debug, Default, clap::Args, Deserialize, JsonSchema)]
#[command(
    next_help_heading = "Server options (each is also a variable UNBAKE_<FLAG> and a [server] key)"
)]
#[serde(deny_unknown_fields, default)]
pub struct Server {
    /// The address to listen on; use :: in a container [env: HOST] [default: 127.0.0.1]
    #[arg(long, value_name = "ADDRESS")]
    pub host: Option<String>,
    /// The port to listen on; 0 picks a free one [env: PORT] [default: 8080]
    #[arg(long, short)]
    pub port: Option<Amount>,
    /// Serve HTTPS, self-signed unless --tls-cert is given [env: HTTPS]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub https: Option<Switch>,
    /// The certificate chain, as PEM; implies --https [env: SSL_CRT_FILE]
    #[arg(long, value_name = "FILE")]
    pub tls_cert: Option<String>,
    /// The certificate's private key, as PEM [env: SSL_KEY_FILE]
    #[arg(long, value_name = "FILE")]
    pub tls_key: Option<String>,
    /// Forward PATH to another server; without PATH, all that is not a file or page; repeatable
    #[arg(long, value_name = "[PATH=]URL")]
    pub proxy: Vec<String>,
    /// Use the `proxy` that package.json had when the app was built
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub proxy_from_package: Option<Switch>,
    /// The Host header for upstreams: target, preserve or a name [default: target]
    #[arg(long, value_name = "HOST")]
    pub proxy_host: Option<String>,
    /// Trust these certificate authorities too, for HTTPS upstreams
    #[arg(long, value_name = "FILE")]
    pub proxy_ca: Option<String>,
    /// Do not verify the certificates of HTTPS upstreams
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub proxy_insecure: Option<Switch>,
    /// How long to wait for an upstream's answer to begin [default: 60s]
    #[arg(long, value_name = "TIME")]
    pub proxy_timeout: Option<Amount>,
    /// Compress text that upstreams send uncompressed [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub proxy_compress: Option<Switch>,
    /// Adjust upstream redirects and cookies to a rewritten path [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub proxy_relocate: Option<Switch>,
    /// Answer 413 to a larger request body; 0 allows any [default: 0]
    #[arg(long, value_name = "SIZE")]
    pub proxy_max_body: Option<Amount>,
    /// A file of the site to send with 502 and 504
    #[arg(long, value_name = "FILE")]
    pub proxy_error_page: Option<String>,
    /// Trust X-Forwarded-* headers from this address or network; repeatable
    #[arg(long, value_name = "CIDR")]
    pub trusted_proxy: Vec<String>,
    /// Take each request's base path from this header of a --trusted-proxy, such as X-Forwarded-Prefix
    #[arg(long, value_name = "NAME")]
    pub base_path_header: Option<String>,
    /// Replace this token, in pages and header values, with a new nonce in each response
    #[arg(long, value_name = "TOKEN")]
    pub csp_nonce: Option<String>,
    /// Ask for a password from this file of bcrypt or apr1 entries; for one user, set UNBAKE_BASIC_AUTH=user:password
    #[arg(long, value_name = "FILE")]
    pub htpasswd: Option<String>,
    /// Ask for no password at this path or glob, such as /api; repeatable
    #[arg(long, value_name = "GLOB")]
    pub public_path: Vec<String>,
    /// Serve a folder or a file at PATH, reading it at each request; repeatable
    #[arg(long, value_name = "PATH=DIR")]
    pub mount: Vec<String>,
    /// The page for unknown routes, or off [default: 200.html, 404.html or the app's page]
    #[arg(long, value_name = "FILE")]
    pub fallback: Option<String>,
    /// Give that page to crawlers and curl too [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub lenient_fallback: Option<Switch>,
    /// Also serve an earlier build's assets, for tabs that are still open; repeatable
    #[arg(long, value_name = "DIR")]
    pub previous: Vec<String>,
    /// Send a returning visitor only what has changed since an earlier release [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub deltas: Option<Switch>,
    /// Reload when the config, a value file, the htpasswd file or a certificate changes
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub watch: Option<Switch>,
    /// Log each request to stdout: text, json or off [default: off]
    #[arg(long, value_name = "FORMAT")]
    pub access_log: Option<String>,
    /// The path that answers health checks, or off [default: /healthz]
    #[arg(long, value_name = "PATH")]
    pub health_path: Option<String>,
    /// Serve Prometheus metrics at /metrics on this port
    #[arg(long, value_name = "PORT")]
    pub metrics_port: Option<Amount>,
    /// After SIGTERM, fail health checks but keep answering for this long [default: 0s]
    #[arg(long, value_name = "TIME")]
    pub drain_delay: Option<Amount>,
    /// After the drain delay, how long open requests may take [default: 8s]
    #[arg(long, value_name = "TIME")]
    pub drain_timeout: Option<Amount>,
    /// How long a request's headers may take to arrive [default: 30s]
    #[arg(long, value_name = "TIME")]
    pub head_timeout: Option<Amount>,
    /// Close a connection that is idle for this long [default: 75s]
    #[arg(long, value_name = "TIME")]
    pub idle_timeout: Option<Amount>,
    /// Refuse connections past this many [default: 10000]
    #[arg(long, value_name = "COUNT")]
    pub max_connections: Option<Amount>,
    /// Memory for files and their compressed copies [default: 64MiB]
    #[arg(long, value_name = "SIZE")]
    pub cache_size: Option<Amount>,
    /// Threads that answer requests [default: the CPUs that the container may use]
    #[arg(long, value_name = "COUNT")]
    pub threads: Option<Amount>,
}

/// A number, or a string that holds one, perhaps with a unit: `"30s"`, `"64MiB"`, `"${PORT}"`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a number or a string")]
pub enum Amount {
    Number(f64),
    Text(String),
}

/// `true` or `false`, or a string that holds one: `"${WATCH:-false}"`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true, false or a string")]
pub enum Switch {
    Bool(bool),
    Text(String),
}

/// A string, or a list of strings.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
pub enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl OneOrMany {
    pub fn as_slice(&self) -> &[String] {
        match self {
            Self::One(one) => std::slice::from_ref(one),
            Self::Many(many) => many,
        }
    }
}

impl From<String> for Amount {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<String> for Switch {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl std::fmt::Display for Amount {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl std::fmt::Display for Switch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Bool(on) => on.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}
