//! The base path: where the app runs, as opposed to where it was built for.

mod fixed;
mod pages;
mod tie;

use percent_encoding::percent_decode_str;
use url::{Position, Url};

use super::{Options, draft::Draft};
pub use crate::{artifact::HOME, syntax::BASE_PATH_VARIABLE as VARIABLE};
use crate::{
    artifact::{BASE_MARK, Build, DATA_BLOCK, ENV_FILE, STATE_MARK},
    config::Config,
    diagnostic::{Diagnostic, Report, Result},
    values::{Values, options::BASE_PATH_OPTION},
};
pub use fixed::check as check_fixed_base;
use pages::Layout;

/// The prefix of a build whose URLs are relative.
const RELATIVE: &str = "./";

#[derive(Debug)]
pub struct Base {
    /// What asset paths are appended to: `/ui/`, `https://cdn.example/app/` or `./`.
    pub prefix: String,
    /// The path of `prefix`, which is `/` if it is relative.
    pub mount: String,
    /// The base as the app's code sees it.
    pub spelled: String,
    /// The mount that the build's own URLs have.
    pub built: String,
    /// Whether pages were moved from `built` to `mount`.
    pub is_moved: bool,
    /// The setting that chose it, if one did.
    source: Option<String>,
    /// The variable that is tied to the base, with its value, if another setting chose the base.
    pub tied: Option<(String, String)>,
}

/// The base path that is asked for, as it was typed.
pub fn base_path(flag: Option<&str>, config: &Config, values: &Values) -> Result<Option<String>> {
    Ok(setting(flag, None, config, values)?.map(|(_, text)| text))
}

/// The setting that gives the base path, and its text. `tied` is the build's own variable for it.
fn setting(
    flag: Option<&str>,
    tied: Option<&str>,
    config: &Config,
    values: &Values,
) -> Result<Option<(String, String)>> {
    // An empty variable is how Compose and Helm leave one unset.
    let variable = |name: &str| {
        let text = values.get(name).filter(|text| !text.is_empty())?;
        Some((format!("`{name}`"), text.to_owned()))
    };
    let flag = flag.map(|text| ("`--base-path`".into(), text.into()));
    let given = flag.or_else(|| variable(BASE_PATH_OPTION));
    let given = given.or_else(|| variable(VARIABLE)).or_else(|| variable(tied?));
    Ok(match (given, &config.base_path) {
        (None, Some(text)) => {
            Some(("`base_path`".into(), values.expand(text)?)).filter(|(_, it)| !it.is_empty())
        }
        (given, _) => given,
    })
}

impl Base {
    pub fn choose(
        build: &Build,
        config: &Config,
        values: &Values,
        options: &Options,
        report: &mut Report,
    ) -> Self {
        let captured = build.manifest.as_ref().and_then(|manifest| manifest.base.as_ref());
        let tied = captured.and_then(|base| tie::changed(base, values));
        let flag = options.base_path.as_deref();
        let fixed = build.manifest.as_ref().and_then(|manifest| manifest.fixed_base.as_deref());
        if let Some(manifest) = build.manifest.as_ref().filter(|_| !options.marks_only) {
            report.keep(fixed::check(flag, manifest, config, values));
        }
        let is_free = !options.marks_only && fixed.is_none();
        let given = is_free.then(|| setting(flag, tied, config, values));
        let given = given.and_then(|given| report.keep(given)?).and_then(|(source, text)| {
            let prefix = normalize(&text).map_err(|why| {
                Diagnostic::error(format!("{source} is not a base path: {why}")).hint(
                    "write a path such as `/ui`, or a URL such as `https://cdn.example.com/app`",
                )
            });
            Some((source, report.keep(prefix)?))
        });

        let fixed = fixed.and_then(|text| normalize(text).ok());
        let built = captured.map(|base| &*base.prefix).or(fixed.as_deref()).unwrap_or("/");
        let (source, prefix) = given.unzip();
        let prefix = prefix.unwrap_or_else(|| built.into());
        let spelled = match captured {
            Some(base) if source.is_none() => base.spelled.as_str(),
            Some(base) if base.trailing_slash => &prefix,
            _ => prefix.trim_end_matches('/'),
        };
        let (mount, spelled, built) = (mount_of(&prefix), spelled.into(), mount_of(built));
        let mut base = Self { prefix, mount, spelled, built, is_moved: false, source, tied: None };
        if let Some(manifest) = &build.manifest {
            tie::follow(&mut base, manifest, config, values, report);
        }
        base
    }

    /// What a placeholder for `PUBLIC_URL` becomes.
    pub fn without_slash(&self) -> &str {
        self.prefix.trim_end_matches('/')
    }

    pub fn is_on_other_host(&self) -> bool {
        self.prefix != self.mount && self.prefix != RELATIVE
    }

    /// Moves the pages of a build that has no marks for its base. With no base given, it finds out
    /// where such a build expects to be. Returns what the user should know.
    pub fn settle(&mut self, draft: &mut Draft) -> Result<Vec<Diagnostic>> {
        let build = draft.build;
        let captured = build.manifest.as_ref().map(|manifest| manifest.base.as_ref());
        let is_fixed = build.manifest.as_ref().is_some_and(|it| it.fixed_base.is_some());
        if build.is_server
            || is_fixed
            || captured.flatten().is_some_and(|base| base.prefix != RELATIVE)
        {
            return Ok(Vec::new());
        }
        let home = draft.current(HOME)?.unwrap_or_default();
        let holds = |text: &[u8], mark: &str| memchr::memmem::find(text, mark.as_bytes()).is_some();
        let is_raw = |text: &[u8]| holds(text, BASE_MARK) || holds(text, STATE_MARK);
        if captured.is_none()
            && (is_raw(&home) || draft.current(ENV_FILE)?.is_some_and(|text| is_raw(&text)))
        {
            return Err(unfinished(build).into());
        }
        let mut notes = Vec::new();
        if captured.is_none() && holds(&home, DATA_BLOCK) {
            notes.push(lost_manifest());
        }
        let layout = Layout::find(&home, draft)?;
        self.built.clone_from(&layout.mount);
        let Some(source) = &self.source else {
            (self.prefix, self.mount) = (layout.mount.clone(), layout.mount);
            return Ok(notes);
        };
        let is_as_built = self.prefix == self.built;
        if matches!(captured, Some(None)) {
            return if is_as_built { Ok(notes) } else { Err(self.fixed_by_bundler(source).into()) };
        }
        let has_placeholder =
            draft.site.filled.get(VARIABLE).is_some_and(|files| files.contains(HOME));
        if has_placeholder || self.prefix == RELATIVE {
            return Ok(notes);
        }
        if layout.has_rooted_urls && !is_as_built {
            notes.push(self.fixed_in_page(source));
        }
        self.is_moved = pages::move_all(draft, self)?;
        Ok(notes)
    }

    fn fixed_by_bundler(&self, source: &str) -> Diagnostic {
        let Self { prefix, built, .. } = self;
        Diagnostic::error(format!("{source} is `{prefix}`, but this build runs only at `{built}`"))
            .hint("a base is fixed if it is Next.js's `basePath`, no plain path, or part of the output folder's name")
            .hint("start it without a base path, or build it for this one")
    }

    fn fixed_in_page(&self, source: &str) -> Diagnostic {
        let Self { prefix, built, .. } = self;
        Diagnostic::warning(format!(
            "{source} is `{prefix}`, but `{HOME}` loads its files from `{built}`"
        ))
        .hint("build with `unbake build`, which lets the base path change at start")
        .hint("or build with relative URLs, or with `PUBLIC_URL=__PUBLIC_URL_PLACEHOLDER__`")
    }

    /// The name in the site that `url` has, in a file in `folder`, which is empty or ends in `/`.
    pub fn name_of(&self, url: &str, folder: &str) -> String {
        let url = url.split(['?', '#']).next().unwrap_or(url);
        let mounts = [&self.prefix, &self.mount, &self.built].map(String::as_str);
        // Moved pages leave the URLs in other files as they were built.
        let mounts = &mounts[if self.is_moved { 2 } else { 0 }..];
        let rooted =
            mounts.iter().filter(|it| **it != RELATIVE).find_map(|it| url.strip_prefix(it));
        let name = match rooted.or(url.strip_prefix('/')) {
            Some(name) => join("", name),
            None => join(folder, url),
        };
        if name.is_empty() || name.ends_with('/') { name + HOME } else { name }
    }
}

fn unfinished(build: &Build) -> Diagnostic {
    let dir = build.dir.display();
    Diagnostic::error(format!("`{dir}` is an unfinished capture, with no values in it"))
        .hint("run `unbake build` again, and copy the output only after it has ended")
        .hint("if a task runner replays it from its cache, clear that cache")
}

fn lost_manifest() -> Diagnostic {
    Diagnostic::warning("this site has no `.unbake` folder, so its values cannot change")
        .hint("copy the build with its hidden files, which `cp dist/*` and some CI steps skip")
}

/// The name that the relative `url` has in a file in `folder`.
pub fn join(folder: &str, url: &str) -> String {
    let url = percent_decode_str(url.split(['?', '#']).next().unwrap_or(url)).decode_utf8_lossy();
    let mut parts: Vec<_> = folder.split_terminator('/').collect();
    for part in url.split('/') {
        match part {
            "." => {}
            ".." => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

/// The folder of the file `name`, with its last slash.
pub fn folder_of(name: &str) -> &str {
    &name[..name.rfind('/').map_or(0, |at| at + 1)]
}

fn mount_of(prefix: &str) -> String {
    let url = Url::parse("http://host/").and_then(|root| root.join(prefix));
    url.map_or_else(|_| "/".into(), |url| url.path().into())
}

/// `text` as a prefix: percent-encoded, with a last slash, and with a first one unless it is a URL.
fn normalize(text: &str) -> Result<String, &'static str> {
    let text = text.trim();
    if matches!(text, "." | RELATIVE) {
        return Ok(RELATIVE.into());
    }
    if text.contains(['?', '#']) {
        return Err("it has a query or a fragment");
    }
    if text.contains(|c: char| c.is_control() || "\\\"<>".contains(c)) || text.starts_with('\'') {
        return Err("it holds a quote, a backslash, an angle bracket or a control character");
    }
    let is_dots = |part: &str| matches!(&*percent_decode_str(part).decode_utf8_lossy(), "." | "..");
    if text.split('/').any(is_dots) {
        return Err("it holds a `.` or `..` segment");
    }
    let has_scheme = text.split('/').next().is_some_and(|first| first.contains(':'));
    let (url, start) = match text.strip_prefix("//") {
        _ if has_scheme => (text.to_owned(), Position::BeforeScheme),
        Some(rest) => (format!("https://{rest}"), Position::AfterScheme),
        None => (format!("http://host/{}", text.trim_start_matches('/')), Position::BeforePath),
    };
    let url = Url::parse(&url).map_err(|_| "it is not a valid URL")?;
    if !matches!(url.scheme(), "http" | "https") {
        return Err("a URL must start with `https://` or `http://`");
    }
    if !url.username().is_empty() || url.password().is_some() {
        return Err("it holds a user name or password, which every visitor would see");
    }
    if url.path().trim_end_matches('/').contains("//") {
        return Err("it holds an empty segment");
    }
    Ok(format!("{}/", url[start..].trim_start_matches(':').trim_end_matches('/')))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_becomes_one_prefix() {
        for (text, prefix, mount) in [
            ("", "/", "/"),
            ("/", "/", "/"),
            ("ui", "/ui/", "/ui/"),
            (" /x/two// \n", "/x/two/", "/x/two/"),
            ("/bücher neu", "/b%C3%BCcher%20neu/", "/b%C3%BCcher%20neu/"),
            ("HTTPS://CDN.example", "https://cdn.example/", "/"),
            ("//cdn.example:8443/app", "//cdn.example:8443/app/", "/app/"),
            (".", "./", "/"),
        ] {
            assert_eq!(normalize(text).as_deref(), Ok(prefix));
            assert_eq!(mount_of(prefix), mount);
        }
    }

    #[test]
    fn what_is_no_path_is_refused() {
        let texts =
            ["/a?b", "/a/../b", "/%2e%2e", "\"/ui\"", "C:/Git/ui", "javascript:x", "/a//b", "//"];
        for text in texts.into_iter().chain(["https://me:secret@cdn.example", "/a\\b"]) {
            assert!(normalize(text).is_err(), "{text}");
        }
    }
}
