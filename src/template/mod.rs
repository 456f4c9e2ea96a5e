//! envsubst and Jinja.
