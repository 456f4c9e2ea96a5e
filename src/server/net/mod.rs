//! Sockets: accepting them, speaking HTTP on them, and closing those that stall.

mod activity;
mod connection;
mod listener;
mod socket;
pub mod tls;
mod worker;

pub use self::{
    connection::Client,
    listener::{Listener, bind},
    worker::{Shared, Worker, runtime},
};
