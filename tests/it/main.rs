//! Tests through the command, in one binary.

mod chains;
mod report;
mod resume;
mod runs;
mod scale;
mod search;
mod shards;
mod sharing;
mod support;
