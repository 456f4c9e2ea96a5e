//! A build -> a container image, with no daemon. The same input gives the same bytes.

pub mod archive;
mod assemble;
mod base;
mod binary;
mod blob;
mod check;
mod contents;
pub mod engine;
mod hide;
mod labels;
mod layer;
mod oci;
mod platform;
mod previous;
mod progress;
mod push;
mod reference;
mod registry;

pub use assemble::{Image, Recipe, assemble};
pub use base::Source as BaseSource;
pub use binary::choose as choose_binaries;
pub use contents::Contents;
pub use hide::hidden;
pub use labels::labels;
pub use oci::Format;
pub use platform::Platform;
pub use previous::{Previous, Source as PreviousSource, Today};
pub use push::push;
pub use reference::Reference;
