//! Weights on (cells waiting, state), partly in full and partly as moments.

use super::arrivals::Arrivals;
use crate::queueing::markov::{Levels, Matrix, Vector, add_scaled, flush, sum, zeros};

/// A level that no queue reaches.
const NEVER_LISTED: usize = usize::MAX / 2;

/// Weights by the number `q` of cells behind the one in service.
///
/// Means need to know `q` exactly only where a cell can be lost. Everything below `levels.first`
/// is therefore held as moments, which also covers a queue with no capacity.
#[derive(Debug, Clone)]
pub(super) struct LevelWeights {
    /// Sums of the weights below `levels.first`, times 1, `q` and `q^2`.
    pub(super) bulk: [Vector; 3],
    pub(super) levels: Levels,
}

impl LevelWeights {
    /// No weight yet, with room for `listed` in full.
    pub(super) fn new(listed: std::ops::Range<usize>, states: usize) -> Self {
        let levels = Levels {
            first: listed.start,
            vectors: Matrix::zeros(listed.len(), states),
        };
        Self {
            bulk: std::array::from_fn(|_| zeros(states)),
            levels,
        }
    }

    /// Holds everything as moments.
    pub(super) fn from_moments(bulk: [Vector; 3]) -> Self {
        let levels = Levels {
            first: NEVER_LISTED,
            vectors: Matrix::zeros(0, bulk[0].len()),
        };
        Self { bulk, levels }
    }

    pub(super) fn states(&self) -> usize {
        self.bulk[0].len()
    }

    /// The listed levels after up to `more` further cells.
    fn rows_with(&self, more: usize, top: usize) -> usize {
        match self.levels.first {
            NEVER_LISTED => 0,
            first => (self.levels.vectors.rows() + more).min(top - first + 1),
        }
    }

    /// No weight yet, with room for what this holds after up to `more` further cells.
    pub(super) fn with_room(&self, more: usize, top: usize, states: usize) -> Self {
        let first = self.levels.first;
        Self::new(first..first + self.rows_with(more, top), states)
    }

    /// Adds weight at `waiting`, which must be below the end of the listed levels.
    #[inline]
    pub(super) fn add_at(&mut self, waiting: usize, factor: f64, vector: &[f64]) {
        match waiting.checked_sub(self.levels.first) {
            Some(row) => add_scaled(self.levels.vectors.row_mut(row), factor, vector),
            None => {
                let (waiting, [plain, first, second]) = (waiting as f64, &mut self.bulk);
                add_scaled(plain, factor, vector);
                add_scaled(first, factor * waiting, vector);
                add_scaled(second, factor * waiting * waiting, vector);
            }
        }
    }

    /// Adds `factor` times the states of `source` from `offset` on, with `more` further cells.
    pub(super) fn add(&mut self, factor: f64, source: &Self, offset: usize, more: usize) {
        self.add_bulk(
            factor,
            source.bulk.each_ref().map(|moment| &moment[offset..]),
            more,
        );
        for (waiting, vector) in source.levels.iter() {
            self.add_at(waiting + more, factor, &vector[offset..]);
        }
    }

    fn add_bulk(&mut self, factor: f64, [plain, first, second]: [&[f64]; 3], more: usize) {
        let more = more as f64;
        add_scaled(&mut self.bulk[0], factor, plain);
        add_scaled(&mut self.bulk[1], factor, first);
        add_scaled(&mut self.bulk[1], factor * more, plain);
        add_scaled(&mut self.bulk[2], factor, second);
        add_scaled(&mut self.bulk[2], 2.0 * factor * more, first);
        add_scaled(&mut self.bulk[2], factor * more * more, plain);
    }

    /// The weights after a slot of arrivals, none beyond `top`.
    pub(super) fn after_arrivals(&self, arrivals: &Arrivals, top: usize) -> Self {
        let (slot, first) = (&arrivals.slot, self.levels.first);
        let mut after = Self::new(first..first, self.states());
        if self.bulk[0].iter().any(|&weight| weight > 0.0) {
            let moved = self
                .bulk
                .each_ref()
                .map(|moment| slot.after(moment, arrivals.band));
            for cells in 0..arrivals.band {
                after.add_bulk(1.0, moved.each_ref().map(|moment| moment.row(cells)), cells);
            }
        }
        let rows = self.rows_with(arrivals.band - 1, top);
        after.levels.vectors = slot.after(self.levels.vectors.entries(), rows);
        flush(after.levels.vectors.entries_mut());
        after
    }

    /// The same weights with all states as one.
    pub(super) fn summed(&self) -> Self {
        let Levels { first, vectors } = &self.levels;
        Self {
            bulk: self
                .bulk
                .each_ref()
                .map(|moment| smallvec::smallvec![sum(moment)]),
            levels: Levels {
                first: *first,
                vectors: Matrix::from_fn(vectors.rows(), 1, |level, _| sum(vectors.row(level))),
            },
        }
    }

    /// The total weight of each state.
    pub(super) fn totals(&self) -> Vector {
        let mut totals = self.bulk[0].clone();
        self.levels
            .iter()
            .for_each(|(_, vector)| add_scaled(&mut totals, 1.0, vector));
        totals
    }
}
