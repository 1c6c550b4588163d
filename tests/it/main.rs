//! Tests through the command, in one binary.

mod support;
