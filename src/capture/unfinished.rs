//! A folder between the end of its bundler and the end of the build command.
//!
//! It is filled at once, so that whatever copies, packs or caches it gets a site that works. Later
//! steps may edit or copy the filled files, so at the end their marks are put back and filled anew.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    ops::Range,
    path::{Component, Path, PathBuf},
    time::SystemTime,
};

use base64::prelude::*;
use memchr::memmem;
use serde::{Deserialize, Serialize};

use super::{diff::Words, marks::may_hold_marks, outputs::Output, project};
use crate::{
    artifact::{
        Build, DATA_BLOCK, HOME, STATE_MARK,
        applied::Digest,
        is_page, kept,
        manifest::{Meaning, PRIVATE_DIR},
    },
    diagnostic::{IoContext, Result},
    files,
    fill::derived::hashes::InlineCode,
    site::{
        Site,
        hashes::{self, Hashes},
    },
    splice::{Edit, splice},
};

/// The same name as in `npm/src/core/session.cjs`.
pub const FILE: &str = ".unbake/unfinished.json";
/// How the session's own copies are named. They outlast a folder that is moved or emptied.
const IN_SESSION: &str = "unfinished-";
/// How much text beside a value must be unchanged, for it to count as the same place.
const CONTEXT: usize = 6;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Unfinished {
    /// The name of the folder of the session that filled it.
    session: String,
    /// The folder that was filled.
    #[serde(skip)]
    dir: PathBuf,
    /// Its paths are relative to `dir`, since a cache moves between machines.
    output: Output,
    files: BTreeMap<String, Filled>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Filled {
    /// In base64: a page need not be UTF-8.
    text: String,
    /// Each place in `text`, with what stood there before.
    places: Vec<(Range<usize>, String)>,
}

impl Unfinished {
    /// Records that `site`, if there is one, was just written over `build` in `dir`.
    pub fn write(
        session: &Path,
        dir: &Path,
        output: &Output,
        filled: Option<&(Build, Site)>,
    ) -> Result<()> {
        let mut files = BTreeMap::new();
        if let Some((build, site)) = filled {
            let originals = Build::open(&build.dir)?.files;
            for (name, path) in site.changed().filter_map(|name| originals.get_key_value(name)) {
                let original = fs::read(path).or_cannot("read", path)?;
                files.insert(name.clone(), Filled::new(&original, site.files[name].edits()));
            }
        }
        let (root, out) = (relative(dir, &output.root), relative(dir, &output.dir));
        let output = Output { root, dir: out, ..output.clone() };
        let record = Self { session: name_of(session), dir: dir.into(), output, files };
        let json = serde_json::to_vec(&record).unwrap_or_default();
        files::write_atomic(&dir.join(FILE), &json)?;
        let copy =
            session.join(format!("{IN_SESSION}{}", Digest::of(dir.as_os_str().as_encoded_bytes())));
        files::write_atomic(&copy, serde_json::to_vec(&(dir, record)).unwrap_or_default())
    }

    /// The folders that this session has filled.
    pub fn of_session(session: &Path) -> Vec<Self> {
        let entries = fs::read_dir(session).into_iter().flatten().flatten();
        let own = entries.filter(|it| it.file_name().to_string_lossy().starts_with(IN_SESSION));
        let read = |entry: fs::DirEntry| {
            let (dir, record) = serde_json::from_slice(&fs::read(entry.path()).ok()?).ok()?;
            Some(Self { dir, ..record })
        };
        own.filter_map(read).collect()
    }

    /// The folders under the working one that a task runner has restored from its cache `since`.
    pub fn replayed(session: &Path, since: SystemTime) -> Vec<Self> {
        let read = |dir: PathBuf| {
            let path = dir.join(FILE);
            fs::metadata(&path).ok()?.modified().ok().filter(|written| *written >= since)?;
            let record: Self = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
            // It may be this build's own copy, or part of another build that is under way.
            let is_in_use = session.with_file_name(&record.session).exists();
            let dir = dunce::canonicalize(dir).ok()?;
            (!is_in_use).then_some(Self { dir, ..record })
        };
        project::folders(Path::new(".")).filter_map(read).collect()
    }

    /// What the adapter reported for this folder.
    pub fn output(&self) -> Output {
        let here = |path: &Path| dunce::canonicalize(self.dir.join(path)).unwrap_or_default();
        let Output { dir, root, manifest, .. } = &self.output;
        let manifest =
            kept::whole_manifest(&self.dir, manifest.clone()).unwrap_or(manifest.clone());
        Output { dir: here(dir), root: here(root), manifest, ..self.output.clone() }
    }

    /// The folder that was filled.
    pub fn dir(&self) -> &Path {
        &self.dir
    }
}

fn name_of(session: &Path) -> String {
    session.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn relative(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    [Component::CurDir].into_iter().chain(up).chain(to.components().skip(shared)).collect()
}

impl Filled {
    fn new(original: &[u8], edits: &[Edit]) -> Self {
        let (mut places, mut at, mut from) = (Vec::new(), 0, 0);
        for Edit { range, text } in edits {
            let start = at + range.start - from;
            (at, from) = (start + text.len(), range.end);
            places.push((start..at, String::from_utf8_lossy(&original[range.clone()]).into()));
        }
        Self { text: BASE64_STANDARD.encode(splice(original, edits)), places }
    }

    fn text(&self) -> Vec<u8> {
        BASE64_STANDARD.decode(&self.text).unwrap_or_default()
    }
}

/// A filled file, as a model for those that came from it.
struct Model<'a> {
    name: String,
    text: Vec<u8>,
    places: &'a [(Range<usize>, String)],
}

impl Model<'_> {
    /// The edits that put the marks back into `text`, and the marks whose places it has lost.
    fn undo(&self, text: &[u8]) -> (Vec<Edit>, Vec<&str>) {
        let mut equal = vec![(0..text.len(), 0)];
        if text != self.text {
            let (old, new) = (Words::new(&self.text, []), Words::new(text, []));
            let stretches = old.compare(&new).into_iter().filter(|it| it.is_equal);
            equal = stretches.map(|it| (old.bytes(&it.old), new.bytes(&it.new).start)).collect();
        }
        let (mut edits, mut lost) = (Vec::new(), Vec::new());
        for (place, mark) in self.places {
            let covers = |(old, _): &&(Range<usize>, usize)| {
                let is_long = old.len() >= (place.len() + CONTEXT).min(self.text.len());
                is_long && old.start <= place.start && place.end <= old.end
            };
            let last = |sign: &str| memmem::rfind(&self.text[..place.start], sign.as_bytes());
            match equal.iter().find(covers) {
                Some((old, new)) => {
                    let start = new + place.start - old.start;
                    edits.push(Edit::new(start..start + place.len(), mark.clone()));
                }
                None if last("<!--") > last("-->") => {}
                None => lost.push(mark.as_str()),
            }
        }
        (edits, lost)
    }

    fn state(&self) -> Option<&[u8]> {
        let (place, _) = self.places.iter().find(|(_, mark)| mark == STATE_MARK)?;
        self.text.get(place.clone())
    }
}

/// Puts the marks back into the site in `dir`, and removes what earlier captures kept there.
pub fn reopen(dir: &Path, records: &[Unfinished], output: &mut Output) -> Result<()> {
    let is_this_app =
        |it: &Unfinished| it.output.global == output.global || it.dir.starts_with(dir);
    // One project may build its parts with several configs, and then copy them together.
    let is_this_project = |it: &Unfinished| {
        dunce::canonicalize(it.dir.join(&it.output.root)).is_ok_and(|root| root == output.root)
    };
    let mut records: Vec<_> =
        records.iter().filter(|it| is_this_app(it) || is_this_project(it)).collect();
    records.sort_by_key(|record| !record.dir.starts_with(dir));
    let inner = records.iter().map(|it| it.dir.as_path()).filter(|it| it.starts_with(dir));
    for private in inner.chain([dir]).map(|it| it.join(PRIVATE_DIR)).filter(|it| it.exists()) {
        clear(&private, output.manifest.prerendered.is_some()).or_cannot("remove", &private)?;
    }
    let mut models = Vec::new();
    for record in records {
        // Another app's file is recognized by its content only: ours may have the same name.
        let elsewhere = Path::new(if is_this_app(record) { "" } else { ".." });
        let folder = record.dir.strip_prefix(dir).unwrap_or(elsewhere);
        models.extend(record.files.iter().map(|(name, file)| Model {
            name: folder.join(name).to_string_lossy().replace('\\', "/"),
            text: file.text(),
            places: &file.places,
        }));
    }
    if models.is_empty() {
        return Ok(());
    }

    let files = Build::open(dir)?.files;
    let mut hashes = Hashes::default();
    let mut texts = Vec::new();
    let is_open = |name: &str| may_hold_marks(name) && !output.manifest.hashed.contains(name);
    let names: BTreeSet<_> = files.keys().filter(|name| is_open(name)).collect();
    for name in names {
        let text = fs::read(&files[name]).or_cannot("read", &files[name])?;
        let edits = edits_for(name, &text, &models, output);
        if is_page(name) && !edits.is_empty() {
            let code = InlineCode::around(&text, edits.iter().map(|edit| edit.range.clone()));
            code.hash(&text, &edits, &mut hashes);
        }
        if !edits.is_empty() || hashes::references(&text).next().is_some() {
            texts.push((&files[name], splice(&text, &edits), !edits.is_empty()));
        }
    }
    // A later step may have hashed an inline script as it was filled, for a Content-Security-Policy.
    for (path, text, is_changed) in texts {
        let edits = hashes.edits(&text, hashes::references(&text));
        if is_changed || !edits.is_empty() {
            fs::write(path, splice(&text, &edits)).or_cannot("write", path)?;
        }
    }
    Ok(())
}

/// Empties a `.unbake` folder. An adapter that `renders` has put its renderer there, which stays.
fn clear(private: &Path, renders: bool) -> io::Result<()> {
    const OURS: [&str; 7] = [
        "manifest.json",
        "applied.json",
        "originals",
        "unbake.toml",
        "proxy.json",
        "unfinished.json",
        "compressed",
    ];
    if !renders {
        return fs::remove_dir_all(private);
    }
    let mut present = OURS.iter().map(|name| private.join(name)).filter(|path| path.exists());
    present.try_for_each(|path| {
        if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
    })
}

/// The edits that put the marks back into one file.
fn edits_for(name: &str, text: &[u8], models: &[Model], output: &mut Output) -> Vec<Edit> {
    let holds = |part: &[u8]| memmem::find(text, part).is_some();
    let file_name = |name: &str| name.rsplit('/').next().unwrap_or_default().to_owned();
    let named = models.iter().find(|model| model.name == name);
    if let Some(model) = named.into_iter().chain(models).find(|model| model.text == text) {
        return model.undo(text).0;
    }
    let has_state = |model: &&Model| model.state().is_some_and(holds);
    // The bundler has written it again.
    let is_raw = holds(STATE_MARK.as_bytes())
        || !named.iter().any(has_state)
            && output.manifest.marks.iter().any(|mark| holds(mark.token.as_bytes()));
    if let Some(model) = named.filter(|_| !is_raw) {
        let (edits, lost) = model.undo(text);
        lose(name, &lost, output);
        output.edited.extend(output.manifest.is_prerendered(name).then(|| name.to_owned()));
        return edits;
    }
    let mut alike = models.iter().filter(has_state).filter(|it| is_page(&it.name) == is_page(name));
    if is_page(name) && holds(DATA_BLOCK.as_bytes()) {
        let likeness = |it: &&Model| (file_name(&it.name) == file_name(name), it.name == HOME);
        return alike.max_by_key(likeness).map_or_else(Vec::new, |model| model.undo(text).0);
    }
    let Some(state) = alike.find_map(Model::state) else { return Vec::new() };
    memmem::find_iter(text, state).map(|at| Edit::new(at..at + state.len(), STATE_MARK)).collect()
}

/// Names the variables whose `marks` a later step has edited out of the file `name`.
fn lose(name: &str, marks: &[&str], output: &mut Output) {
    let mut names = BTreeSet::new();
    for mark in output.manifest.marks.iter().filter(|it| marks.contains(&it.token.as_str())) {
        if let Meaning::Var { name, .. } = &mark.meaning {
            names.insert(name.clone());
        }
    }
    // A page gets a new data block in any case.
    if marks.contains(&STATE_MARK) && !is_page(name) {
        let sent = output.manifest.vars.iter().filter(|(_, var)| var.in_browser);
        names.extend(sent.map(|(name, _)| name.clone()));
    }
    for variable in names {
        output.fix(&variable, format!("a later step rewrote its place in {name}"), false);
    }
}
