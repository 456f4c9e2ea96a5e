//! One repository of a registry, through the OCI distribution API.
//!
//! It is built on a small blocking HTTP client. oci-client would bring a second HTTP stack into the
//! binary, and has neither retries nor the identity tokens of `docker login`.

mod client;
mod credentials;
mod failure;
mod helper;
mod proxy;
mod session;
mod tls;
mod token;

use std::{
    env,
    fs::File,
    io::{self, Read, Seek},
};

use http::{Method, StatusCode};
use url::Url;

use super::{
    blob::{BUFFER, Blob, Content, Hashing},
    oci::{DOCUMENT_LIMIT, Format},
    progress,
    reference::Reference,
};
use crate::diagnostic::{IoContext, Result};
use client::{Response, header};
use failure::{Attempt, Failure};
use session::Session;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Pull,
    Push,
}

pub struct Repository {
    session: Session,
}

impl Repository {
    pub fn connect(name: &Reference, access: Access) -> Result<Self> {
        Ok(Self { session: Session::open(name, access)? })
    }

    /// A manifest or a config. `kind` is `manifests` or `blobs`.
    pub fn document(&self, kind: &str, version: &str) -> Result<Vec<u8>> {
        self.session.retrying(&format!("read `{version}` from"), || {
            self.read_document(self.get(Method::GET, kind, version)?)
        })
    }

    /// The manifest that `tag` stands for. `None` only if the registry says that there is none: a
    /// refused login must not pass for a first release.
    pub fn manifest_if_tagged(&self, tag: &str) -> Result<Option<Vec<u8>>> {
        self.session.retrying(&format!("read `{tag}` from"), || {
            match self.get(Method::GET, "manifests", tag)? {
                response if response.status() == StatusCode::NOT_FOUND => Ok(None),
                response => self.read_document(response).map(Some),
            }
        })
    }

    fn read_document(&self, response: Response) -> Attempt<Vec<u8>> {
        let (body, mut bytes) = (self.session.expect(response)?.into_body(), Vec::new());
        body.into_reader().take(DOCUMENT_LIMIT).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    /// Replaces what `file` holds with `blob`.
    pub fn download(&self, blob: &Blob, mut file: &File) -> Result<()> {
        let (digest, size) = (&blob.descriptor.digest, blob.descriptor.size);
        self.session.retrying(&format!("download {} from", blob.name), || {
            let response =
                self.session.expect(self.get(Method::GET, "blobs", digest.as_str())?)?;
            let bar = progress::bar("downloading", &blob.name, size);
            let mut body = bar.wrap_read(response.into_body().into_reader().take(size));
            file.rewind().or_cannot("write to", &env::temp_dir())?;
            let mut out = Hashing::new(file);
            io::copy(&mut io::BufReader::with_capacity(BUFFER, &mut body), &mut out)?;
            match out.finish().1 == *digest {
                true => Ok(()),
                false => Err(Failure::passing("what came does not have its digest")),
            }
        })?;
        progress::done("downloaded", &blob.name, size);
        Ok(())
    }

    /// The digest that `tag` stands for, if the registry tells.
    pub fn tagged(&self, tag: &str) -> Result<Option<String>> {
        self.session.retrying("push to", || {
            let found = self.find("manifests", tag)?;
            Ok(found.and_then(|it| Some(header(&it, "docker-content-digest")?.to_owned())))
        })
    }

    /// Sees to it that the repository has `blob`, and tells how.
    pub fn provide(&self, blob: &Blob) -> Result<&'static str> {
        let digest = blob.descriptor.digest.as_str();
        self.session.retrying(&format!("upload {} to", blob.name), || {
            if self.find("blobs", digest)?.is_some() {
                return Ok("exists");
            }
            let start = self.session.url("blobs/uploads/");
            let post = |url: &Url| self.session.send(Method::POST, url, &[], None);
            let mut response = None;
            if let Content::Registry(source) = &blob.content
                && source.session.name.registry == self.session.name.registry
            {
                let (from, mut url) = (&source.session.name.repository, start.clone());
                url.query_pairs_mut().append_pair("mount", digest).append_pair("from", from);
                self.session.also_pull(from);
                response = Some(post(&url)?).filter(|it| it.status().is_success());
            }
            let response = match response {
                Some(response) if response.status() == StatusCode::CREATED => return Ok("mounted"),
                Some(response) => response,
                None => self.session.expect(post(&start)?)?,
            };
            let mut url = client::location(&response, &start)?;
            url.query_pairs_mut().append_pair("digest", digest);
            let headers = [("content-type", "application/octet-stream")];
            self.session.expect(self.session.send(Method::PUT, &url, &headers, Some(blob))?)?;
            Ok("uploaded")
        })
    }

    pub fn put_manifest(&self, version: &str, manifest: &Blob) -> Result<()> {
        let url = self.session.url(&format!("manifests/{version}"));
        let headers = [("content-type", manifest.descriptor.media_type.as_str())];
        self.session.retrying(&format!("upload the {} to", manifest.name), || {
            self.session
                .expect(self.session.send(Method::PUT, &url, &headers, Some(manifest))?)
                .map(drop)
        })
    }

    /// A refusal counts as "not there": it has no body to say why, and the upload's will.
    fn find(&self, kind: &str, version: &str) -> Attempt<Option<Response>> {
        let response = self.get(Method::HEAD, kind, version)?;
        match response.status() {
            status if status.is_client_error() && !failure::may_pass(status) => Ok(None),
            _ => self.session.expect(response).map(Some),
        }
    }

    fn get(&self, method: Method, kind: &str, version: &str) -> Attempt<Response> {
        let types = [Format::Oci, Format::Docker].map(Format::types);
        let mut accepted: Vec<_> = types.iter().flat_map(|it| [it.index, it.manifest]).collect();
        if kind == "blobs" {
            accepted = vec!["*/*"];
        }
        let url = self.session.url(&format!("{kind}/{version}"));
        self.session.send(method, &url, &[("accept", &accepted.join(", "))], None)
    }
}
