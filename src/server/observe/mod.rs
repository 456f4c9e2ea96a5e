//! What the server tells its operators: access logs, metrics and messages.

mod access_log;
mod messages;
pub mod metrics;
mod outlet;

use std::{sync::Arc, time::Instant};

pub use self::{
    access_log::{AccessLog, LogFormat, Record},
    messages::{flush_messages, say, say_all, warn},
    metrics::Events,
};
use super::{
    app::App,
    net::Client,
    reply::{Request, Response},
};

/// One thread's view of its requests. With logs and metrics off, it does nothing.
pub struct Observer {
    log: Option<Arc<AccessLog>>,
    requests: Option<metrics::Requests>,
}

pub struct Observed {
    began: Instant,
    record: Option<Box<Record>>,
}

impl Observer {
    pub fn new(log: Option<Arc<AccessLog>>, has_metrics: bool) -> Self {
        Self { log, requests: has_metrics.then(metrics::Requests::new) }
    }

    /// Health checks are left out: they would be most of a quiet site's log.
    pub fn begin(
        &self,
        request: &mut Request,
        client: &Client,
        app: &App,
        is_probe: bool,
    ) -> Option<Observed> {
        if is_probe || self.log.is_none() && self.requests.is_none() {
            return None;
        }
        let trusted = &app.settings.proxy.trusted;
        let record = self.log.clone().map(|log| Record::new(log, request, client, trusted));
        Some(Observed { began: Instant::now(), record })
    }

    pub fn end(&self, observed: Option<Observed>, response: &mut Response) {
        let Some(Observed { began, mut record }) = observed else { return };
        if let Some(requests) = &self.requests {
            requests.count(response.status(), began.elapsed());
        }
        if let Some(record) = &mut record {
            record.status = response.status().as_u16();
        }
        response.body_mut().record = record;
    }
}
