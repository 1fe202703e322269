//! rustc archives this crate in order to list the system libraries that the static library of trs needs.

#![crate_type = "staticlib"]

extern crate trs;
