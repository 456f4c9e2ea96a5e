//! The server's options, resolved: a flag beats its variable, which beats `[server]`.

use std::{fmt::Display, path::PathBuf, time::Duration};

use http::HeaderName;
use ipnet::IpNet;

use super::{
    fallback::Leniency,
    files::Mount,
    guard,
    nonce::Token,
    observe::LogFormat,
    proxy::{HostHeader, Options},
    rules::{Matcher, Reader, invalid},
    units::{self, Parsed},
};
use crate::{
    config::{Config, server::Server},
    diagnostic::{Diagnostic, Report},
    values::{Values, options},
};

#[derive(Clone, Debug)]
pub struct Settings {
    pub process: Process,
    pub certificate: Option<(PathBuf, PathBuf)>,
    pub health_path: Option<String>,
    pub fallback: Option<String>,
    pub leniency: Leniency,
    pub base_path_header: Option<HeaderName>,
    pub nonce: Option<Token>,
    pub htpasswd: Option<PathBuf>,
    pub public_paths: Vec<Matcher>,
    pub mounts: Vec<Mount>,
    pub previous: Vec<PathBuf>,
    pub deltas: bool,
    pub proxy: Proxying,
}

/// What a reload cannot change.
#[derive(Clone, Debug, PartialEq)]
pub struct Process {
    pub host: String,
    pub port: u16,
    pub https: bool,
    pub metrics_port: Option<u16>,
    pub access_log: Option<LogFormat>,
    pub watch: bool,
    pub drain_delay: Duration,
    pub drain_timeout: Duration,
    pub head_timeout: Duration,
    pub idle_timeout: Duration,
    pub max_connections: usize,
    pub cache_size: usize,
    pub threads: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Proxying {
    pub rules: Vec<String>,
    pub from_package: bool,
    pub options: Options,
    pub ca: Option<PathBuf>,
    pub insecure: bool,
    pub trusted: Vec<IpNet>,
}

/// Variables that other tools have made the custom, by option.
const CUSTOMARY: [(&str, &str); 5] = [
    ("host", "HOST"),
    ("port", "PORT"),
    ("https", "HTTPS"),
    ("tls_cert", "SSL_CRT_FILE"),
    ("tls_key", "SSL_KEY_FILE"),
];

impl Settings {
    /// Usable only if `report` holds no error afterwards.
    pub fn resolve(flags: &Server, config: &Config, values: &Values, report: &mut Report) -> Self {
        let mut layers = Layers(Reader { config, values, report });
        macro_rules! all {
            ($name:ident, $parse:expr) => {
                layers.pick(stringify!($name), &flags.$name, &config.server.$name, $parse)
            };
        }
        macro_rules! one {
            ($name:ident, $parse:expr) => {{
                let (flag, key) = (flags.$name.as_slice(), config.server.$name.as_slice());
                layers.pick_one(stringify!($name), flag, key, $parse)
            }};
        }
        let seconds = Duration::from_secs;
        let (cert, key) = (one!(tls_cert, units::file), one!(tls_key, units::file));
        let process = Process {
            host: one!(host, host).unwrap_or_else(|| "127.0.0.1".into()),
            port: one!(port, units::port).unwrap_or(8080),
            https: one!(https, units::switch).unwrap_or(cert.is_some() || key.is_some()),
            metrics_port: one!(metrics_port, units::port),
            access_log: one!(access_log, LogFormat::parse).flatten(),
            watch: one!(watch, units::switch).unwrap_or(false),
            drain_delay: one!(drain_delay, units::duration).unwrap_or(seconds(0)),
            drain_timeout: one!(drain_timeout, units::duration).unwrap_or(seconds(8)),
            head_timeout: one!(head_timeout, units::timeout).unwrap_or(seconds(30)),
            idle_timeout: one!(idle_timeout, units::timeout).unwrap_or(seconds(75)),
            max_connections: one!(max_connections, units::count).unwrap_or(10_000),
            cache_size: one!(cache_size, units::size).unwrap_or(64 << 20),
            threads: one!(threads, threads),
        };
        let settings = Self {
            // One file may hold both the chain and the key.
            certificate: cert.clone().map(|cert| (cert.clone(), key.clone().unwrap_or(cert))),
            health_path: one!(health_path, health_path).unwrap_or(Some("/healthz".into())),
            fallback: one!(fallback, units::text),
            leniency: match one!(lenient_fallback, units::switch) {
                Some(false) => Leniency::Off,
                None => Leniency::Usual,
                Some(true) => Leniency::Asked,
            },
            base_path_header: one!(base_path_header, header_name),
            nonce: one!(csp_nonce, Token::parse),
            htpasswd: one!(htpasswd, units::file),
            public_paths: all!(public_path, guard::public_path),
            mounts: all!(mount, Mount::parse),
            previous: all!(previous, units::file),
            deltas: one!(deltas, units::switch).unwrap_or(true),
            proxy: Proxying {
                rules: all!(proxy, units::text),
                from_package: one!(proxy_from_package, units::switch).unwrap_or(false),
                options: Options {
                    host: one!(proxy_host, HostHeader::parse).unwrap_or_default(),
                    timeout: one!(proxy_timeout, units::timeout).unwrap_or(seconds(60)),
                    compresses: one!(proxy_compress, units::switch).unwrap_or(true),
                    relocates: one!(proxy_relocate, units::switch).unwrap_or(true),
                    max_body: one!(proxy_max_body, units::limit).unwrap_or(u64::MAX),
                    error_page: one!(proxy_error_page, units::site_file),
                },
                ca: one!(proxy_ca, units::file),
                insecure: one!(proxy_insecure, units::switch).unwrap_or(false),
                trusted: all!(trusted_proxy, units::network),
            },
            process,
        };
        if settings.process.https && key.is_some() && cert.is_none() {
            let problem = Diagnostic::error("there is a private key, but no certificate");
            report.push(problem.hint("add `--tls-cert FILE` or set `SSL_CRT_FILE`"));
        }
        let Process { port, metrics_port, .. } = settings.process;
        if port != 0 && metrics_port == Some(port) {
            let problem =
                Diagnostic::error(format!("the site and its metrics are both on port {port}"));
            report.push(problem.hint("pass another `--metrics-port`"));
        }
        if settings.base_path_header.is_some() && settings.proxy.trusted.is_empty() {
            let problem = Diagnostic::error("`--base-path-header` is set, but no proxy is trusted");
            report.push(problem.hint("name the proxy's address or network with `--trusted-proxy`"));
        }
        settings
    }

    /// Whether `problem` is with a variable, such as `PORT`, that may be meant for another server.
    pub fn blames_customary(problem: &Diagnostic) -> bool {
        CUSTOMARY.iter().any(|(_, name)| problem.message.starts_with(&format!("`{name}`")))
    }
}

enum Origin {
    Flag(String),
    Variable(String),
    Key(String),
}

struct Layers<'a>(Reader<'a>);

impl Layers<'_> {
    fn pick_one<S: Display, T>(
        &mut self,
        name: &str,
        flag: &[S],
        key: &[S],
        parse: impl Fn(&str) -> Parsed<T>,
    ) -> Option<T> {
        let (origin, texts) = self.highest(name, flag, key, |text| vec![text.into()]);
        self.parse(&origin, &texts, parse).pop()
    }

    /// For a repeatable option. Its variable holds a list, separated by spaces or commas.
    fn pick<T>(
        &mut self,
        name: &str,
        flag: &[String],
        key: &[String],
        parse: impl Fn(&str) -> Parsed<T>,
    ) -> Vec<T> {
        // In a proxy rule a comma separates targets.
        let split = |text: &str| match name {
            "proxy" => text.split_whitespace().map(String::from).collect(),
            _ => options::split_list(text),
        };
        let (origin, texts) = self.highest(name, flag, key, split);
        self.parse(&origin, &texts, parse)
    }

    /// The name and the texts of the highest layer that sets an option.
    fn highest<S: Display>(
        &mut self,
        name: &str,
        flag: &[S],
        key: &[S],
        split: impl Fn(&str) -> Vec<String>,
    ) -> (Origin, Vec<String>) {
        if !flag.is_empty() {
            let texts = flag.iter().map(S::to_string).collect();
            return (Origin::Flag(name.replace('_', "-")), texts);
        }
        let ours = options::variable_of(name);
        let customary = CUSTOMARY.iter().filter(|(option, _)| *option == name);
        for variable in [ours.as_str()].into_iter().chain(customary.map(|(_, name)| *name)) {
            if let Some(text) = self.0.values.option(variable) {
                return (Origin::Variable(variable.into()), split(text));
            }
        }
        let texts = key.iter().filter_map(|text| self.0.expand(&text.to_string())).collect();
        (Origin::Key(format!("server.{name}")), texts)
    }

    fn parse<T>(
        &mut self,
        origin: &Origin,
        texts: &[String],
        parse: impl Fn(&str) -> Parsed<T>,
    ) -> Vec<T> {
        let texts = texts.iter().map(|text| text.trim()).filter(|text| !text.is_empty());
        let Reader { config, values, report } = &mut self.0;
        let problem = |expected| match origin {
            Origin::Flag(flag) => invalid(&format!("`--{flag}`"), expected),
            Origin::Variable(name) => {
                values.mark(name, invalid(&format!("`{name}`"), expected), "")
            }
            Origin::Key(key) => config.locate(invalid(&format!("`{key}`"), expected), key),
        };
        texts.filter_map(|text| report.keep(parse(text).map_err(problem))).collect()
    }
}

fn host(text: &str) -> Parsed<String> {
    let bare = text.trim_start_matches('[').trim_end_matches(']');
    let is_name = bare.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    if is_name || bare.parse::<std::net::IpAddr>().is_ok() {
        return Ok(bare.to_owned());
    }
    Err("an address with no scheme or port, such as `0.0.0.0`")
}

fn header_name(text: &str) -> Parsed<HeaderName> {
    text.parse().or(Err("a header's name, such as `X-Forwarded-Prefix`"))
}

fn threads(text: &str) -> Parsed<usize> {
    units::count(text).ok().filter(|count| *count <= 1024).ok_or("a number from 1 to 1024")
}

fn health_path(text: &str) -> Parsed<Option<String>> {
    let is_path = text.parse::<http::Uri>().is_ok_and(|uri| uri.path() == text);
    match text {
        "off" => Ok(None),
        _ if is_path && text.starts_with('/') => Ok(Some(text.to_owned())),
        _ => Err("a path such as `/healthz`, or `off`"),
    }
}
