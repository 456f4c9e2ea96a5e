//! New values for a running server: all of them at once, or none.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, SystemTime},
};

use tokio::{sync::Notify, task::spawn_blocking, time::timeout};
use xxhash_rust::xxh3::Xxh3;

use super::{
    app::App,
    net::Shared,
    observe::{say, say_all},
    settings::Settings,
    view::Rebase,
};
use crate::{
    config::Config,
    diagnostic::{Diagnostic, Error, Report, Result},
    files::TEXT_LIMIT,
    site::Site,
    values::Values,
};

/// What the server is made from. The command line reads it again for each reload.
pub struct Inputs {
    pub site: Site,
    pub rebase: Rebase,
    /// Earlier builds, configured with today's values.
    pub previous: Vec<Site>,
    pub config: Config,
    pub values: Values,
    pub settings: Settings,
    /// Lines that say which variables are set. They hold no private value.
    pub summary: String,
}

/// An error is for inputs that cannot be had at all. Other problems go to the report.
pub type Load = dyn Fn(&mut Report) -> Result<Inputs> + Send + Sync;

impl Inputs {
    fn watched(&self) -> Vec<PathBuf> {
        let certificate = self.settings.certificate.iter().flat_map(|(chain, key)| [chain, key]);
        let files =
            self.values.watched().iter().chain(certificate).chain(&self.settings.htpasswd).cloned();
        files.chain(self.site.outside_templates.iter().cloned()).chain(self.volumes()).collect()
    }

    /// The link that Kubernetes swaps, for each ConfigMap or Secret that is mounted in the site.
    fn volumes(&self) -> Vec<PathBuf> {
        let names = self.site.files.keys().filter(|_| self.settings.process.watch);
        let folders: BTreeSet<_> = names.flat_map(|it| Path::new(it).ancestors().skip(1)).collect();
        let links = folders.into_iter().map(|folder| self.site.dir.join(folder).join("..data"));
        links.filter(|link| link.exists()).collect()
    }
}

/// The paths that `--watch` looks at, and their state when they were last read.
pub struct Watched {
    paths: Vec<PathBuf>,
    loaded: Option<u64>,
}

impl Watched {
    /// `began` is when the reading of `inputs` began. A file written since then may have been missed.
    pub fn new(inputs: &Inputs, began: SystemTime) -> Self {
        let paths = inputs.watched();
        let loaded = inputs.settings.process.watch.then(|| fingerprint(&paths));
        let is_newer =
            |path| fs::metadata(path).and_then(|it| it.modified()).is_ok_and(|at| at > began);
        Self { loaded: loaded.filter(|_| !paths.iter().any(is_newer)), paths }
    }
}

/// Reloads when `asked`, and under `--watch` when a watched file changes.
pub async fn forever(shared: Arc<Shared>, load: Arc<Load>, asked: Arc<Notify>, watched: Watched) {
    let Watched { paths: mut watched, mut loaded } = watched;
    // Polling follows symlinks, so it sees Kubernetes swap a mounted folder, and works on any mount.
    const POLL: Duration = Duration::from_millis(300);
    let mut last_seen = loaded;
    loop {
        if shared.process.watch {
            let is_asked = timeout(POLL, asked.notified()).await.is_ok();
            let paths = watched.clone();
            let seen = spawn_blocking(move || fingerprint(&paths)).await.ok();
            // The same twice in a row: a file that is still being written is not read.
            let has_settled = std::mem::replace(&mut last_seen, seen) == seen;
            if !is_asked && (seen == loaded || !has_settled) {
                continue;
            }
            loaded = seen;
        } else {
            asked.notified().await;
        }
        let (server, load) = (shared.clone(), load.clone());
        match spawn_blocking(move || reload(&server, &*load)).await {
            Ok(Ok(paths)) => watched = paths,
            failed => {
                shared.events.failed_reloads.fetch_add(1, Relaxed);
                if let Ok(Err(Error(problems))) = failed {
                    say_all(&problems);
                }
                say("Not reloaded: still serving the earlier values");
            }
        }
    }
}

fn reload(shared: &Shared, load: &Load) -> Result<Vec<PathBuf>> {
    let mut report = Report::default();
    let mut inputs = load(&mut report)?;
    if inputs.settings.process != shared.process {
        let warning = Diagnostic::warning("a server option has changed that a reload cannot apply");
        report.push(warning.hint("restart for a new address, limit, timeout or log format"));
        inputs.settings.process = shared.process.clone();
    }
    let (watched, summary) = (inputs.watched(), std::mem::take(&mut inputs.summary));
    let app = App::new(inputs, &shared.cache, Some(&shared.app.load_full()), &mut report);
    say_all(&report.finish()?);
    let password = match (&app.guard, &shared.app.load().guard) {
        (Some(guard), _) => format!("\n{}", guard.summary()),
        (None, Some(_)) => "\nA password is no longer required".into(),
        (None, None) => String::new(),
    };
    shared.app.store(Arc::new(app));
    shared.events.reloads.fetch_add(1, Relaxed);
    say(format_args!("Reloaded{summary}{password}"));
    Ok(watched)
}

/// Changes when a file, or a file in a folder, changes, appears or goes.
fn fingerprint(paths: &[PathBuf]) -> u64 {
    let mut hasher = Xxh3::new();
    let mut add = |path: &Path| {
        // To read a pipe would wait for ever, and a file past the limit is refused anyway.
        let Some(found) = fs::metadata(path).ok().filter(fs::Metadata::is_file) else { return };
        hasher.update(path.as_os_str().as_encoded_bytes());
        hasher.update(&found.len().to_le_bytes());
        if found.len() <= TEXT_LIMIT as u64 {
            hasher.update(&fs::read(path).unwrap_or_default());
        }
    };
    for path in paths {
        let entries = fs::read_dir(path).into_iter().flatten().flatten();
        let mut inside: Vec<_> = entries.map(|entry| entry.path()).collect();
        inside.sort();
        inside.iter().chain([path]).for_each(|path| add(path));
    }
    // A volume's link leads to a new folder after any change, however deep.
    for target in paths.iter().filter_map(|path| fs::read_link(path).ok()) {
        hasher.update(target.as_os_str().as_encoded_bytes());
    }
    hasher.digest()
}
