//! Sockets: accepting them, speaking HTTP on them, and closing those that stall.

mod activity;
mod connection;
mod listener;
mod socket;
mod stream;
pub mod tls;
mod worker;

pub use self::{
    activity::{Activity, Wait},
    connection::Client,
    listener::{Listener, address_of, bind, tune},
    stream::Stream,
    worker::{Shared, Worker, runtime},
};
