//! Tests through the command, in one binary.

mod report;
mod support;
