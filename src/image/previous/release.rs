//! What an earlier build contributes: its hashed public files, and the names of its variables.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use crate::{
    artifact::{
        Build, HOME, Manifest, is_env_file,
        manifest::{Base, FORMAT, Meaning, PRIVATE_DIR, Var},
        stored,
    },
    compression::Encoding,
    config::Config,
    diagnostic::{Diagnostic, Report, Result},
    fill::BASE_PLACEHOLDER,
    image, node,
    site::{names, previous::Releases},
};

/// Where the bytes of each file are, by its name in the site or in a server's public folder.
pub type Files = BTreeMap<String, PathBuf>;

#[derive(PartialEq, Eq)]
pub enum Kind {
    Site,
    Server {
        framework: String,
        /// The folder in the build whose files it sends to browsers.
        public: Option<String>,
    },
}

impl Kind {
    pub fn of(manifest: Option<&Manifest>) -> Self {
        let Some(manifest) = manifest.filter(|it| it.is_server()) else { return Self::Site };
        let public = match &manifest.next {
            Some(_) => Some("static".into()),
            None => manifest.server.as_ref().and_then(|server| server.public.clone()),
        };
        Self::Server { framework: manifest.framework.clone(), public }
    }

    /// Most servers look into their public folder. Nitro, and SvelteKit's adapter from version 6
    /// on, compile a list of its files into their code. Each leaves a file by which it is known.
    pub fn serves_added_files(&self, dir: &Path) -> bool {
        let has_list = ["nitro.json", "adapter-node.js"].iter().any(|it| dir.join(it).exists());
        match self {
            Self::Site => true,
            Self::Server { public, .. } => public.is_some() && !has_list,
        }
    }

    pub fn public_folder(&self) -> Option<&str> {
        match self {
            Self::Site => None,
            Self::Server { public, .. } => public.as_deref(),
        }
    }
}

pub struct Release {
    pub hashed: Files,
    /// A site's `unbake-env.js`, with its mark.
    pub env_files: Files,
    /// Only what [`for_tabs`] keeps.
    pub manifest: Option<Manifest>,
    pub has_base_placeholder: bool,
}

/// The build in `dir`, then the releases that it carries. It must be of today's `kind`.
pub fn read_all(dir: &Path, kind: &Kind) -> Result<Vec<Release>> {
    let (dir, manifest) = match node::find(dir)? {
        Some((dir, manifest)) => (dir, Some(manifest)),
        None => (dir.to_owned(), Manifest::load(dir)?),
    };
    if Kind::of(manifest.as_ref()) != *kind {
        let message = "the earlier release is another kind of build than this one";
        return Err(Diagnostic::error(message)
            .hint("after a move to another framework, or between a site and a server, leave `--previous` out once")
            .into());
    }
    if *kind == Kind::Site && dir.join("package.json").exists() && dir.join("node_modules").exists()
    {
        let message = format!("`{}` is a project, not its build", dir.display());
        return Err(Diagnostic::error(message).into());
    }
    let record = Releases::load(&dir)?;
    let mut files = Build::open(&dir.join(kind.public_folder().unwrap_or_default()))?.files;
    let mut releases = vec![latest(&dir, &files, manifest, &record, kind)?];
    for carried in &record.releases {
        let Build { files: stored, manifest, .. } = Build::open(&dir.join(carried.folder()))?;
        let (env_files, own) = stored.into_iter().partition(|(name, _)| is_env_file(name));
        files.extend::<Files>(own);
        let find = |name: &String| match files.get(name) {
            Some(path) => Ok((name.clone(), path.clone())),
            None => Err(stored::damaged(Path::new(&Releases::file()), format!("`{name}` is gone"))),
        };
        let hashed = carried.own.iter().chain(&carried.shared).map(find);
        let (hashed, has_base_placeholder) =
            (hashed.collect::<Result<_, _>>()?, carried.has_base_placeholder);
        releases.push(Release { hashed, env_files, manifest, has_base_placeholder });
    }
    Ok(releases)
}

/// The release that the build in `dir` is itself.
fn latest(
    dir: &Path,
    files: &Files,
    manifest: Option<Manifest>,
    record: &Releases,
    kind: &Kind,
) -> Result<Release> {
    let own_config = dir.join(PRIVATE_DIR).join(Config::FILE);
    let own_config = own_config.is_file().then(|| Config::find(Some(&own_config), None));
    let own_config = own_config.transpose()?.unwrap_or_default();
    let hidden = image::hidden(&[], dir, &own_config, &mut Report::lenient());
    let carried: BTreeSet<_> = record.releases.iter().flat_map(|release| &release.own).collect();
    let public = kind.public_folder().map(|folder| format!("{folder}/")).unwrap_or_default();
    let was_hidden =
        |name: &str| names::is_hidden(name) || hidden.matches(&format!("{public}{name}"));
    let is_hashed = |name: &str| match &manifest {
        // Next.js has nothing else in that folder.
        Some(manifest) if manifest.next.is_some() && *kind != Kind::Site => true,
        Some(it) => it.hashed.contains(&format!("{public}{name}")) || names::holds_hash(name),
        None => names::may_hold_hash(name),
    };
    let is_wanted = |name: &String| {
        let is_copy = Encoding::split(name).is_some_and(|(plain, _)| files.contains_key(plain));
        is_hashed(name)
            && !(is_copy || names::is_html(name) || was_hidden(name) || carried.contains(name))
    };
    let only = |keep: &dyn Fn(&String) -> bool| -> Files {
        let kept = files.iter().filter(|(name, _)| keep(name));
        kept.map(|(name, path)| (name.clone(), path.clone())).collect()
    };
    let hashed = only(&is_wanted);
    let env_files = only(&|name| is_env_file(name) && manifest.is_some() && *kind == Kind::Site);
    let home = files.get(HOME).and_then(|path| fs::read(path).ok()).unwrap_or_default();
    Ok(Release {
        manifest: manifest.map(|it| for_tabs(it, &hashed, &env_files, &record.inherited)),
        has_base_placeholder: memchr::memmem::find(&home, BASE_PLACEHOLDER.as_bytes()).is_some(),
        hashed,
        env_files,
    })
}

/// What filling these files needs of `manifest`. Its pages, its server, its rules and the names of
/// its sources stay behind.
fn for_tabs(
    mut manifest: Manifest,
    hashed: &Files,
    env_files: &Files,
    inherited: &BTreeSet<String>,
) -> Manifest {
    manifest.hashed.retain(|name| hashed.contains_key(name));
    manifest.marked.retain(|name| hashed.contains_key(name) || env_files.contains_key(name));
    let has_marked_assets = manifest.marked.iter().any(|name| hashed.contains_key(name));
    manifest.marks.retain(|mark| has_marked_assets || mark.meaning == Meaning::State);
    let lists_all = !manifest.whole_env.is_empty();
    let is_needed = |name: &String, var: &Var| {
        let has_mark = (manifest.marks.iter()).any(
            |mark| matches!(&mark.meaning, Meaning::Var { name: marked, .. } if marked == name),
        );
        (var.in_browser || has_mark || lists_all && manifest.has_prefix(name))
            && !inherited.contains(name)
    };
    let vars =
        manifest.vars.iter().filter(|(name, var)| is_needed(name, var)).map(|(name, var)| {
            let (default, in_browser) = (var.default.clone(), var.in_browser);
            (name.clone(), Var { default, in_browser, optional: true, ..Var::default() })
        });
    Manifest {
        format: FORMAT,
        vars: vars.collect(),
        whole_env: lists_all.then(|| "an earlier release".to_owned()).into_iter().collect(),
        framework: manifest.framework,
        bundler: manifest.bundler,
        prefixes: manifest.prefixes,
        // Hashed files follow the page that loads them, so no base path is a reason to refuse them.
        base: manifest.base.or(Some(Base { prefix: "/".into(), ..Base::default() })),
        marks: manifest.marks,
        marked: manifest.marked,
        hashed: manifest.hashed,
        ..Manifest::default()
    }
}
