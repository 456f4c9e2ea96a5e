//! A temporary folder with the adapters in it, and the environment that makes Node load them.

use std::{
    collections::BTreeMap,
    env,
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::SystemTime,
};

use serde_json::json;

use super::{Options, samples};
use crate::{
    adapters,
    diagnostic::{IoContext, Result},
    process,
};

const SETTINGS: &str = "session.json";

/// Removed when dropped.
pub struct Session(tempfile::TempDir);

impl Session {
    /// Names the session's folder to the adapters.
    pub const VARIABLE: &str = "UNBAKE_CAPTURE";

    /// Opens a session, and sets `command` up to report to it. A build for `--verify` has `changes`.
    pub fn attach(
        command: &mut Command,
        options: &Options,
        changes: Option<&BTreeMap<&str, &str>>,
    ) -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("unbake-").tempdir();
        let session = Self(folder.or_cannot("create a folder in", &env::temp_dir())?);
        let adapters = session.dir().join("adapters");
        adapters::unpack(&adapters).or_cannot("write", &adapters)?;

        let samples = options.config.samples();
        let injected = samples::to_inject(options.config);
        command.envs(injected.iter().map(|name| (name, &samples[*name].value)));
        let dir = options.dir.and_then(|dir| std::path::absolute(dir).ok());
        if let Some(changes) = changes {
            // A task runner must neither replay the first build, nor keep this one.
            command.envs(changes).env("TURBO_CACHE_DIR", session.dir().join("turbo"));
            let off = [
                "TURBO_FORCE",
                "TURBO_REMOTE_CACHE_READ_ONLY",
                "NX_SKIP_NX_CACHE",
                "NX_SKIP_REMOTE_CACHE",
            ];
            command.envs(off.map(|name| (name, "true")));
        }
        let settings = json!({
            "changes": changes,
            "complete": complete_command(options),
            "standIns": samples,
            "injected": injected,
            "renderer": options.config.build.renderer,
            "bake": options.config.baked().collect::<Vec<_>>(),
            "dir": dir.map(|dir| dir.components().collect::<PathBuf>().to_string_lossy().into_owned()),
        });
        let path = session.dir().join(SETTINGS);
        fs::write(&path, settings.to_string()).or_cannot("write", &path)?;

        let require = process::node_preload(&adapters.join("preload.cjs"));
        // After the user's own: Yarn's Plug'n'Play must be set up before we resolve anything.
        let mut node_options = env::var_os("NODE_OPTIONS").unwrap_or_default();
        node_options.push(format!(" {require}"));
        command.env("NODE_OPTIONS", node_options).env(Self::VARIABLE, session.dir());
        if let Some(path) = session.path_with_node_shim(&require) {
            command.env("PATH", path);
        }
        Ok(session)
    }

    /// When the session in `dir` was opened, by the clock that dates files.
    pub fn start(dir: &Path) -> SystemTime {
        let opened = fs::metadata(dir.join(SETTINGS)).and_then(|file| file.modified());
        opened.unwrap_or_else(|_| SystemTime::now())
    }

    /// Has the adapters log what they do. `npm/src/core/verbose.cjs` looks for this file.
    pub fn be_verbose(&self) -> Result<()> {
        let path = self.dir().join("verbose");
        fs::write(&path, "").or_cannot("write", &path)
    }

    pub fn dir(&self) -> &Path {
        self.0.path()
    }

    /// Many build scripts overwrite `NODE_OPTIONS`, to raise the heap limit. A `node` of ours, first
    /// on `PATH`, puts the preload back. It is an extra: without it, other builds still work.
    #[cfg(unix)]
    fn path_with_node_shim(&self, require: &str) -> Option<OsString> {
        use std::os::unix::fs::PermissionsExt;

        let quote = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
        let node = quote(which::which("node").ok()?.to_str()?);
        let require = quote(require);
        let script = format!(
            "#!/bin/sh\n\
             case \"$NODE_OPTIONS\" in *{require}*) ;; *) export NODE_OPTIONS=\"$NODE_OPTIONS \"{require} ;; esac\n\
             exec {node} \"$@\"\n"
        );
        let bin = self.dir().join("bin");
        let shim = bin.join("node");
        fs::create_dir(&bin).ok()?;
        fs::write(&shim, script).ok()?;
        fs::set_permissions(&shim, fs::Permissions::from_mode(0o755)).ok()?;
        // The temporary folder may be mounted `noexec`.
        rustix::fs::access(&shim, rustix::fs::Access::EXEC_OK).ok()?;
        env::join_paths([bin].into_iter().chain(env::split_paths(&env::var_os("PATH")?))).ok()
    }

    #[cfg(not(unix))]
    fn path_with_node_shim(&self, _require: &str) -> Option<OsString> {
        None
    }
}

/// What an adapter runs when its bundler has ended, with the output folder as the last word.
fn complete_command(options: &Options) -> Option<Vec<String>> {
    let text = |path: PathBuf| path.into_os_string().into_string().ok();
    let mut words = vec![text(env::current_exe().ok()?)?, "build".into()];
    if let Some(config) = &options.config.path {
        words.extend(["--config".into(), text(std::path::absolute(config).ok()?)?]);
    }
    words.push("--complete".into());
    Some(words)
}
