//! What an experiment file may ask for. Each limit is far above real use, and is checked before
//! anything of that size is allocated.

pub(super) const FILE_BYTES: u64 = 8 << 20;

/// Of the copy in a result folder, which may have come from a program and not from a file.
pub(super) const STORED_FILE_BYTES: u64 = 1 << 30;

/// Brackets, signs, powers and function calls inside one another.
pub(super) const EXPRESSION_DEPTH: usize = 64;

/// Before `where`.
pub(super) const GRID_POINTS: u64 = 100_000_000_000;

/// One bit each in a [`Dependence`](super::Dependence).
pub(super) const GRID_AXES: usize = 60;

/// Each of: parameters, sources, queues, plots.
pub(super) const ENTRIES: usize = 1_000;

/// The largest whole number below which a 64-bit float skips none.
pub(super) const WHOLE_NUMBER: f64 = 9_007_199_254_740_992.0;

/// The values of `found` at which a `drop` is evaluated one by one.
pub(super) const DROP_LEVELS: u64 = 10_000_000;

/// Of `window` in `[output]`.
pub(super) const WINDOW_SLOTS: u64 = 1_000_000;
