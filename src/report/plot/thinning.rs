//! Keeping a plot of any grid within bounds, by drawing only every second, fourth, ... value of an
//! axis. What is drawn is always a computed point, never an average.

use crate::experiment::Grid;
use crate::text::listed;

/// A grid axis, or the values of a distribution.
struct Strand {
    /// How far apart neighbours are in the grid's index; `None` for a distribution's values.
    stride: Option<u64>,
    length: u64,
    /// How many of its values the plot can make good use of.
    useful: f64,
    /// One position in `step`, a power of two, is kept, counting from `anchor`.
    step: u64,
    anchor: u64,
}

impl Strand {
    fn position(&self, index: u64, value: f64) -> u64 {
        self.stride
            .map_or(value as u64, |stride| index / stride % self.length)
    }

    /// The far end stays, so that the plot spans the whole axis.
    fn keeps(&self, position: u64) -> bool {
        position.wrapping_sub(self.anchor) & (self.step - 1) == 0
            || (position + 1 == self.length && self.step < 2 * self.length)
    }
}

pub(super) struct Thinning {
    /// The grid's axes, then the distribution's values.
    strands: Vec<Strand>,
}

impl Thinning {
    /// `useful` is given an axis, or `None` for a distribution's values.
    pub fn new(grid: &Grid, useful: impl Fn(Option<usize>) -> f64) -> Self {
        let strand = |axis: Option<usize>| Strand {
            stride: axis.map(|axis| grid.stride(axis)),
            length: axis.map_or(0, |axis| grid.axes()[axis].len),
            useful: useful(axis),
            step: 1,
            anchor: 0,
        };
        Self {
            strands: (0..grid.axes().len())
                .map(Some)
                .chain([None])
                .map(strand)
                .collect(),
        }
    }

    pub fn keeps(&self, index: u64, value: f64) -> bool {
        self.strands
            .iter()
            .all(|strand| strand.step == 1 || strand.keeps(strand.position(index, value)))
    }

    /// How many positions of an axis the `held` indices have.
    pub fn positions_on(&self, axis: usize, held: impl Iterator<Item = (u64, f64)>) -> usize {
        let mut positions: Vec<_> = held
            .map(|(index, value)| self.strands[axis].position(index, value))
            .collect();
        positions.dedup();
        positions.sort_unstable();
        positions.dedup();
        positions.len()
    }

    /// Halves the axis that has most values to spare among the `held` indices and values. False if
    /// none has any.
    pub fn halve(&mut self, held: impl Iterator<Item = (u64, f64)> + Clone) -> bool {
        let counts =
            (0..self.strands.len()).map(|axis| (axis, self.positions_on(axis, held.clone())));
        let excess = counts
            .filter(|&(_, count)| count > 1)
            .map(|(axis, count)| (axis, count as f64 / self.strands[axis].useful));
        let (Some((axis, _)), Some((index, value))) = (
            excess.max_by(|a, b| a.1.total_cmp(&b.1)),
            held.clone().next(),
        ) else {
            return false;
        };
        let strand = &mut self.strands[axis];
        if strand.step == 1 {
            strand.anchor = strand.position(index, value);
        }
        strand.step *= 2;
        true
    }

    pub fn note(&self, grid: &Grid) -> Option<String> {
        let names = grid
            .axes()
            .iter()
            .map(|axis| axis.name.as_str())
            .chain(["the distribution"]);
        let thinned = self
            .strands
            .iter()
            .zip(names)
            .filter(|(strand, _)| strand.step > 1);
        let parts: Vec<_> = thinned
            .map(|(strand, name)| format!("1 in {} values of {name}", strand.step))
            .collect();
        (!parts.is_empty())
            .then(|| format!("Drawn from {}. The tables have them all.", listed(parts)))
    }
}
