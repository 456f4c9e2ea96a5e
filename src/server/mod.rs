//! Site -> HTTP. `App::route` holds the order of a request's stages.

mod app;
mod body;
mod cors;
mod fallback;
mod files;
mod guard;
mod gzip;
mod lifecycle;
mod list;
mod net;
mod nonce;
mod observe;
mod pages;
mod path;
mod prefixes;
mod probe;
mod proxy;
mod reload;
mod reply;
mod routing;
mod rules;
mod settings;
mod signals;
pub mod units;
mod upstream;
mod view;

pub use app::check;
pub use lifecycle::run;
pub use probe::probe;
pub use reload::Inputs;
pub use settings::Settings;
pub use upstream::Trust;

use crate::parallel::Lock;
