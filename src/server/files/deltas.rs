//! Offers files as dictionaries, and answers with a delta where a browser has one (RFC 9842).

use std::{
    fs,
    sync::{Arc, OnceLock},
};

use base64::prelude::*;
use foldhash::HashSet;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use http_body::Body as _;

use super::{
    File, Files, Shelf,
    cache::{Cache, Slot},
    conditions,
    content::Origin,
    delta_maker::{Made, Maker},
    disk::DiskFile,
    weighted,
};
use crate::{
    artifact::hex,
    compression::Digest,
    server::{
        body::Body,
        reply::{self, Request, Response},
    },
    site::deltas::{self, Assets, DictionaryHash},
};

pub const USE_AS_DICTIONARY: HeaderName = HeaderName::from_static("use-as-dictionary");
const AVAILABLE_DICTIONARY: HeaderName = HeaderName::from_static("available-dictionary");

/// How a site takes part.
pub struct SiteDeltas {
    /// The files that offer themselves as dictionaries. Worked out when the first one is read.
    offered: OnceLock<HashSet<String>>,
    /// Whether `unbake image` has stored deltas in the site's folder.
    has_stored: bool,
    maker: Option<Arc<Maker>>,
}

/// The deltas of one file.
pub struct FileDeltas {
    content: Digest,
    stored: Vec<Delta>,
    /// Empty until the background thread has come to this file.
    made: Option<Arc<OnceLock<Made>>>,
}

pub struct Delta {
    /// The `Available-Dictionary` of a browser that can decode it.
    dictionary: String,
    etag: HeaderValue,
    origin: Origin,
    slot: Arc<Slot>,
}

impl Files {
    /// Turns dictionaries on, and starts making the deltas from the `previous` builds that are not
    /// stored. A reload passes the files that it replaces, whose deltas are kept if they still fit.
    pub fn use_deltas(&self, previous: &[Self], replaced: Option<&Self>) {
        let Shelf { site, cache, deltas, .. } = &*self.shelf;
        let has_stored = site.dir.join(deltas::stored_folder()).is_dir();
        // The releases that an image carries share its site's folder.
        let lacking = previous.iter().filter(|old| !has_stored || old.site().dir != site.dir);
        let earlier: Vec<_> = lacking.map(|old| old.shelf.assets()).collect();
        let jobs = match earlier.is_empty() {
            true => Vec::new(),
            false => deltas::plan(&self.shelf.assets(), &earlier),
        };
        let running = replaced.and_then(|files| files.shelf.deltas.get()?.maker.as_ref());
        let maker = Maker::start(jobs, running, cache);
        deltas.get_or_init(|| SiteDeltas { offered: OnceLock::new(), has_stored, maker });
    }
}

impl Shelf {
    /// The files that are the same for every visitor and in every environment.
    fn assets(&self) -> Assets<'_> {
        let files = self.site.files.iter().filter(|(name, file)| self.is_immutable(name, file));
        files.filter_map(|(name, file)| Some((name.as_str(), file.on_disk()?))).collect()
    }

    /// The `Use-As-Dictionary` of the immutable file `name`. Its pattern is relative, so it holds
    /// under any base path.
    pub(super) fn offer(&self, name: &str, len: u64) -> Option<HeaderValue> {
        let pattern = deltas::pattern(name).filter(|_| deltas::suits(len))?;
        let all = || deltas::dictionaries(&self.assets()).into_values().map(String::from).collect();
        self.deltas.get()?.offered.get_or_init(all).contains(name).then_some(())?;
        format!("match=\"{pattern}\"").try_into().ok()
    }

    /// The deltas of the immutable file `name`, if it has or may get any. Blocks on the disk.
    pub(super) fn deltas_of(
        &self,
        name: &str,
        content: Digest,
        origin_of: impl Fn(DiskFile) -> Origin,
    ) -> Option<Box<FileDeltas>> {
        let SiteDeltas { has_stored, maker, .. } = self.deltas.get()?;
        let folder = has_stored.then(|| self.site.dir.join(deltas::stored_folder_of(content)));
        let entries = folder.into_iter().flat_map(fs::read_dir).flatten().flatten();
        let stored = entries.filter_map(|entry| {
            let dictionary = deltas::Delta::dictionary_in(entry.file_name().to_str()?)?;
            let (file, _) = DiskFile::open(&self.site.dir, &entry.path()).ok()?;
            Some(Delta::new(content, dictionary, origin_of(file)))
        });
        let stored: Vec<_> = stored.collect();
        let made = maker.as_ref().and_then(|maker| maker.result_for(name));
        (!stored.is_empty() || made.is_some())
            .then(|| Box::new(FileDeltas { content, stored, made }))
    }
}

impl File {
    pub fn may_have_deltas(&self) -> bool {
        self.content.load().as_ref().is_some_and(|content| content.deltas.is_some())
    }

    /// Turns this file's `response` into a delta, if the client can read one and it is smaller.
    ///
    /// It comes after the header rules, which may replace `Vary` and decide who may read the file.
    pub async fn use_delta(&self, request: &Request, response: &mut Response) {
        let content = self.content.load_full();
        let Some(deltas) = content.as_ref().and_then(|content| content.deltas.as_ref()) else {
            return;
        };
        // A cache must know while the delta is still being made, or it would never ask for it.
        if !matches!(response.status().as_u16(), 200 | 206 | 304) || deltas.are_none() {
            return;
        }
        vary_on_dictionary(response);
        let asked = request.headers();
        if let Some(delta) = deltas.matching(asked)
            && response.status() == StatusCode::OK
            && accepts_deltas(asked)
            && may_read(asked, response.headers())
        {
            Box::pin(delta.replace(request, response, &self.shelf.cache)).await;
        }
    }
}

impl FileDeltas {
    fn all(&self) -> impl Iterator<Item = &Delta> {
        let made = self.made.as_ref().and_then(|made| made.get());
        // The file may have been overwritten since.
        let made = made.filter(|made| made.content == Some(self.content));
        self.stored.iter().chain(made.into_iter().flat_map(|made| &made.deltas))
    }

    fn are_none(&self) -> bool {
        self.made.as_ref().is_none_or(|made| made.get().is_some()) && self.all().next().is_none()
    }

    fn matching(&self, asked: &HeaderMap) -> Option<&Delta> {
        let mut lines = asked.get_all(AVAILABLE_DICTIONARY).into_iter();
        let named = lines.next().filter(|_| lines.next().is_none())?;
        self.all().find(|delta| *named == delta.dictionary)
    }
}

impl Delta {
    pub(super) fn new(content: Digest, dictionary: DictionaryHash, origin: Origin) -> Self {
        // Weak, because another version of zstd may spell the same delta in other bytes.
        let etag = format!("W/\"{:016x}-dcz-{}\"", content.hash as u64, hex(&dictionary[..8]));
        Self {
            dictionary: format!(":{}:", BASE64_STANDARD.encode(dictionary)),
            etag: etag.try_into().expect("hex digits are valid in a header"),
            origin,
            slot: Arc::default(),
        }
    }

    /// Leaves `response` as it is if that is no larger, or if the delta cannot be read.
    async fn replace(&self, request: &Request, response: &mut Response, cache: &Cache) {
        let is_head = request.method() == Method::HEAD;
        let usual_len = match response.headers().get(header::CONTENT_LENGTH) {
            Some(len) => len.to_str().ok().and_then(|len| len.parse().ok()),
            None => response.body().size_hint().exact(),
        };
        let payload = self.origin.payload(&self.slot);
        let Some(payload) = payload.filter(|payload| Some(payload.len()) < usual_len) else {
            return;
        };
        let (len, is_known) =
            (payload.len(), conditions::client_has(request.headers(), &self.etag));
        *response.body_mut() = match is_head || is_known {
            true => Body::empty(),
            false => match payload.into_body(None, cache).await {
                Ok(body) => body,
                Err(_) => return,
            },
        };
        let headers = response.headers_mut();
        headers.insert(header::ETAG, self.etag.clone());
        headers.remove(header::ACCEPT_RANGES);
        if is_known {
            for name in [header::CONTENT_TYPE, header::CONTENT_ENCODING, header::CONTENT_LENGTH] {
                headers.remove(name);
            }
            *response.status_mut() = StatusCode::NOT_MODIFIED;
        } else {
            headers.insert(header::CONTENT_ENCODING, HeaderValue::from_static("dcz"));
            headers.insert(header::CONTENT_LENGTH, len.into());
        }
    }
}

fn vary_on_dictionary(response: &mut Response) {
    const BOTH: HeaderValue = HeaderValue::from_static("Accept-Encoding, Available-Dictionary");
    let mut lines = response.headers().get_all(header::VARY).into_iter();
    if lines.next().is_some_and(|line| line == "Accept-Encoding") && lines.next().is_none() {
        response.headers_mut().insert(header::VARY, BOTH);
    } else {
        reply::vary(response, "Accept-Encoding");
        reply::vary(response, "Available-Dictionary");
    }
}

/// Whether the client names `dcz`, and likes no other coding better.
fn accepts_deltas(asked: &HeaderMap) -> bool {
    let codings = || weighted(asked, header::ACCEPT_ENCODING);
    let dcz = codings().find(|(name, _)| name.eq_ignore_ascii_case("dcz"));
    dcz.is_some_and(|(_, weight)| weight > 0.0 && codings().all(|(_, other)| other <= weight))
}

/// Whether the page that asks may read the answer. To any other page, the size of a delta would
/// tell something about the file (RFC 9842, section 9.3.3).
fn may_read(asked: &HeaderMap, answer: &HeaderMap) -> bool {
    let value = |name: &str| asked.get(name).map(HeaderValue::as_bytes);
    match (value("sec-fetch-site"), value("sec-fetch-mode")) {
        (None | Some(b"same-origin"), _) | (_, None | Some(b"navigate" | b"same-origin")) => true,
        (_, Some(b"cors")) => (value("origin")
            .zip(answer.get(header::ACCESS_CONTROL_ALLOW_ORIGIN)))
        .is_some_and(|(origin, allowed)| allowed == "*" || allowed == origin),
        _ => false,
    }
}
