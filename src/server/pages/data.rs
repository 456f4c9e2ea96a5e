//! The JSON that a page is filled from.

use std::{sync::Arc, time::Duration};

use http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use serde_json::Value;
use url::Position;

use crate::server::{
    body::Body,
    path,
    rules::Captures,
    units::Parsed,
    upstream::{self, Failure, Pool, Trust, Upstream},
};

const LARGEST: usize = 1 << 20;

pub struct Data {
    upstream: Upstream,
    /// The path and query, with `:name`s. The host takes none, so no request can choose it.
    path: String,
    timeout: Duration,
}

impl Data {
    pub fn parse(url: &str, trust: &Arc<Trust>, timeout: Duration) -> Parsed<Self> {
        let url = upstream::parse_url(url)?;
        let path = url[Position::BeforePath..Position::AfterQuery].to_owned();
        Ok(Self { upstream: Upstream::new(&url, trust)?, path, timeout })
    }

    /// `None` if there is nothing at these parameters, which is no failure of the upstream.
    pub async fn fetch(
        &self,
        captures: &Captures,
        pool: &Arc<Pool>,
    ) -> Result<Option<Value>, Failure> {
        let uri = captures.fill(&self.path).parse::<Uri>().ok();
        let Some(uri) = uri.filter(|uri| path::decode(uri.path()).is_some()) else {
            return Ok(None);
        };
        let late = |_| Failure::timeout(format!("gave no data within {:?}", self.timeout));
        tokio::time::timeout(self.timeout, self.get(uri, pool)).await.map_err(late)?
    }

    async fn get(&self, uri: Uri, pool: &Arc<Pool>) -> Result<Option<Value>, Failure> {
        // No header of the visitor's goes along, because the page is kept for other visitors.
        let head = || {
            let mut headers = HeaderMap::new();
            headers.insert(header::HOST, self.upstream.authority.clone());
            headers.insert(header::ACCEPT, HeaderValue::from_static("application/json"));
            headers.insert(header::USER_AGENT, HeaderValue::from_static("unbake"));
            headers.extend(self.upstream.credentials.clone().map(|it| (header::AUTHORIZATION, it)));
            (uri.clone(), headers)
        };
        let response = self.upstream.send(pool, &Method::GET, head, &mut Body::empty()).await?;
        match response.status() {
            StatusCode::NOT_FOUND | StatusCode::GONE | StatusCode::NO_CONTENT => return Ok(None),
            status if status.is_success() => {}
            status => return Err(Failure::new(format!("answered {status}"))),
        }
        let body = Limited::new(response.into_body(), LARGEST).collect().await.map_err(
            |error| match error.is::<LengthLimitError>() {
                true => Failure::new("sent more than the limit of 1 MiB"),
                false => Failure::new("broke off its answer"),
            },
        )?;
        let bytes = body.to_bytes();
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        serde_json::from_slice(json).map(Some).or(Err(Failure::new("did not answer with JSON")))
    }
}
