//! Reads the proxy's rules: `--proxy` first, then `[[proxy]]`, then package.json.

use std::{net::IpAddr, sync::Arc};

use super::{HostHeader, Options, Proxy, Route, Target, habits, package, rewrite::Rewrite};
use crate::{
    config::server,
    diagnostic::Diagnostic,
    server::{
        files::names,
        rules::{Matcher, Reader, header_map},
        settings::{Process, Settings},
        units::{self, Parsed},
        upstream::{self, Trust},
    },
    site::Site,
};

/// The rules read so far, and what they have in common.
pub struct Rules<'a, 'r> {
    proxy: Proxy,
    site: &'a Site,
    pub settings: &'a Settings,
    pub trust: &'a Arc<Trust>,
    pub reader: &'a mut Reader<'r>,
}

impl Proxy {
    pub fn new(site: &Site, settings: &Settings, trust: &Arc<Trust>, reader: &mut Reader) -> Self {
        let mut rules = Rules { proxy: Self::default(), site, settings, trust, reader };
        if let Some(name) = &settings.proxy.options.error_page {
            rules.reader.parsed("`--proxy-error-page`", error_page(name, site));
        }
        for flag in &settings.proxy.rules {
            rules.add_flag(flag);
        }
        for (index, table) in rules.reader.config.proxy.iter().enumerate() {
            rules.add_table(index, table);
        }
        if settings.proxy.from_package {
            package::add(&mut rules, &site.dir);
        }
        rules.proxy
    }
}

impl Rules<'_, '_> {
    fn add_flag(&mut self, flag: &str) -> Option<()> {
        let (path, urls) = match flag.split_once('=').filter(|(path, _)| !path.contains("://")) {
            Some((path, urls)) => (Some(path.trim()), urls),
            None => (None, flag),
        };
        let label = path.map_or("`--proxy`".into(), |path| format!("`--proxy {path}=…`"));
        if path.is_none() && flag.starts_with('/') {
            return self
                .reader
                .parsed(&label, Err("`PATH=URL`, such as `/api=http://backend:3000`"));
        }
        let route = self.reader.parsed(&label, route(&label, urls, self.settings, self.trust))?;
        match path {
            Some(path) => {
                let matcher = self.reader.parsed(&route.label, Matcher::for_proxy(path))?;
                if let Some(warning) = habits::doubled_path(&matcher, &route) {
                    self.reader.report.push(warning);
                }
                self.add(matcher, route);
            }
            None => self.add_for_the_rest(route),
        }
        Some(())
    }

    fn add_table(&mut self, index: usize, written: &server::Proxy) -> Option<()> {
        let (paths, defaults) = (written.path.as_slice(), &self.settings.proxy);
        let table = &mut self.reader.table("proxy", index, &paths.join("`, `"));
        let matchers = paths.iter().filter_map(|path| table.read("path", path, Matcher::for_proxy));
        let matchers: Vec<_> = matchers.collect();
        if paths.is_empty() {
            table.parsed::<()>("path", Err("a path such as `/api`"));
        }
        let rewrites = written.rewrite.iter().filter_map(|(pattern, replacement)| {
            table.read("rewrite", replacement, |text| Rewrite::new(pattern, text))
        });
        let rewrites = rewrites.collect();
        let headers = header_map(&written.headers, "headers", table);
        let texts = written.headers.iter().map(|(name, text)| (format!("headers.{name}"), text));
        let texts = texts.chain(written.host.iter().map(|text| ("host".into(), text)));
        for (key, text) in
            texts.chain(written.target.as_slice().iter().map(|it| ("target".into(), it)))
        {
            if let Some(warning) = habits::nginx_variable(text) {
                table.push(&key, warning);
            }
        }
        let usual = defaults.options.clone();
        let page =
            table.optional("error_page", &written.error_page, |it| error_page(it, self.site));
        let options = Options {
            host: table.optional("host", &written.host, HostHeader::parse).unwrap_or(usual.host),
            timeout: (table.optional("timeout", &written.timeout, units::timeout))
                .unwrap_or(usual.timeout),
            compresses: (table.optional("compress", &written.compress, units::switch))
                .unwrap_or(usual.compresses),
            relocates: (table.optional("relocate", &written.relocate, units::switch))
                .unwrap_or(usual.relocates),
            max_body: (table.optional("max_body", &written.max_body, units::limit))
                .unwrap_or(usual.max_body),
            error_page: page.or(usual.error_page),
        };
        let ca = table.optional("ca", &written.ca, units::file);
        let insecure = table.optional("insecure", &written.insecure, units::switch);
        let mut trust = self.trust.clone();
        if ca.is_some() || insecure.is_some() {
            let ca = ca.as_deref().or(defaults.ca.as_deref());
            trust =
                table.reader.report.keep(Trust::new(ca, insecure.unwrap_or(defaults.insecure)))?;
        }
        let urls = written.target.as_slice().iter().map(|url| table.reader.expand(url));
        let urls = urls.collect::<Option<Vec<_>>>()?.join(",");

        let route = table.parsed("target", route(&table.label, &urls, self.settings, &trust))?;
        let route = Route { rewrites, headers, options, ..route };
        if let Some(warning) = matchers.iter().find_map(|it| habits::doubled_path(it, &route)) {
            table.push("target", warning);
        }
        matchers.into_iter().for_each(|matcher| self.add(matcher, route.clone()));
        Some(())
    }

    pub fn add(&mut self, matcher: Matcher, route: Route) {
        // Only the first rules are compared with each, so that a generated list loads in linear time.
        let earlier = self.proxy.by_path.iter().take(100).find(|(it, _)| it.covers(&matcher));
        if let Some((_, earlier)) = earlier {
            let message = format!("{} takes every request of {}", earlier.label, route.label);
            let hint = "the first match wins, so put the longer path first";
            self.reader.report.push(Diagnostic::warning(message).hint(hint));
        }
        self.proxy.by_path.push((matcher, route));
    }

    pub fn add_for_the_rest(&mut self, route: Route) {
        if let Some(earlier) = &self.proxy.rest {
            let message = format!("{} and {} both have no path", earlier.label, route.label);
            let hint = "give one a path (`/api=URL`), or let two targets take turns (`URL,URL`)";
            return self.reader.report.push(Diagnostic::error(message).hint(hint));
        }
        self.proxy.rest = Some(Route { takes_the_rest: true, ..route });
    }
}

/// A route to `urls`, which commas separate, with the server's defaults.
pub fn route(label: &str, urls: &str, settings: &Settings, trust: &Arc<Trust>) -> Parsed<Route> {
    let urls = urls.split(',').map(str::trim).filter(|url| !url.is_empty());
    let targets = urls.map(|url| match is_this_server(url, &settings.process) {
        true => Err("another server's address: this one would send requests to itself"),
        false => Target::parse(url, trust),
    });
    let targets = targets.collect::<Parsed<Vec<_>>>()?;
    if targets.is_empty() {
        return Err("a URL, or set the variable that holds it");
    }
    Ok(Route::new(label.into(), targets, settings.proxy.options.clone()))
}

fn error_page(text: &str, site: &Site) -> Parsed<String> {
    let name = units::site_file(text)?;
    let is_served = site.files.contains_key(&name) && !names::is_hidden(&name);
    is_served.then_some(name).ok_or("the name of a file in the served folder, such as `50x.html`")
}

/// 8080 is our default port and many a backend's. Each request would loop until connections ran out.
fn is_this_server(url: &str, Process { host, port, .. }: &Process) -> bool {
    let address = |host: &str| match host.trim_matches(['[', ']']) {
        "localhost" => Some(IpAddr::from([127, 0, 0, 1])),
        host => host.parse().ok(),
    };
    let Ok(url) = upstream::parse_url(url) else { return false };
    let both = url.host_str().and_then(address).zip(address(host));
    url.port_or_known_default() == Some(*port)
        && both.is_some_and(|(theirs, ours)| {
            theirs == ours || ours.is_unspecified() && theirs.is_loopback()
        })
}
