//! Where a [`super::walk`] first leaves a stretch of levels, and the kernel that lengthens the stretch.

use pulp::Simd;

use crate::queueing::markov::{Matrix, UNDERFLOW, add_scaled, flush};
use crate::queueing::watch;

/// The rows of a product that are summed together.
const ROWS: usize = 6;
/// A multiple of the columns that are summed together, on every processor.
const COLUMNS: usize = 32;

/// The exits from the level just above the stretch, and from the one just below it.
pub(super) struct Exits {
    upper: Side,
    lower: Side,
    /// The chances, from above and from below, to end anywhere but in the level started from.
    leaving: [Vec<f64>; 2],
}

/// The exits on one side of the stretch. A row is a phase to start from. The columns that lead to
/// one phase lie together, nearest level first, and only as far as that phase can be reached.
struct Side {
    /// The first column of each phase, and the end of the last.
    starts: Vec<usize>,
    /// 0 for those first columns, and 1 for the others.
    is_beyond: Vec<f64>,
    /// From the level on this side, and from the one on the other. A row has one spare entry in
    /// front, which takes what is shifted out of it.
    near: Matrix,
    far: Matrix,
}

impl Side {
    /// From the moves by 0, 1, 2, ... levels in its direction, for an empty stretch.
    fn new(moves: &[&Matrix]) -> Self {
        let (phases, mut starts) = (moves[0].rows(), vec![0]);
        for to in 0..phases {
            let leads_there = |block: &&Matrix| block.each_row().any(|row| row[to] > 0.0);
            starts.push(starts[to] + moves.iter().rposition(leads_there).unwrap_or(0) + 1);
        }
        let mut is_beyond = vec![1.0; starts[phases].next_multiple_of(COLUMNS)];
        let mut near = Matrix::zeros(phases, is_beyond.len() + 1);
        let mut far = near.clone();
        for (to, columns) in starts.windows(2).enumerate() {
            is_beyond[columns[0]] = 0.0;
            for (column, block) in (columns[0]..columns[1]).zip(moves) {
                for from in 0..phases {
                    near[(from, column + 1)] = block[(from, to)];
                    if column > columns[0] {
                        far[(from, column)] = block[(from, to)];
                    }
                }
            }
        }
        Self {
            starts,
            is_beyond,
            near,
            far,
        }
    }

    /// The moves of `exits` to the level next to the stretch.
    fn nearest(&self, exits: &Matrix) -> Matrix {
        let mut nearest = Matrix::zeros(exits.rows(), exits.rows());
        for (from, row) in exits.each_row().enumerate() {
            let targets = nearest.row_mut(from).iter_mut().zip(&self.starts);
            targets.for_each(|(chance, start)| *chance = row[start + 1]);
        }
        nearest
    }

    /// The same to any level.
    fn anywhere(&self, exits: &Matrix) -> Matrix {
        Matrix::from_fn(exits.rows(), exits.rows(), |from, to| {
            let columns = &exits.row(from)[1..][self.starts[to]..self.starts[to + 1]];
            columns.iter().rev().sum()
        })
    }
}

impl Exits {
    /// For an empty stretch, from the moves by `-fall` levels and by each greater number.
    pub(super) fn new(moves: &[Matrix], fall: usize) -> Self {
        let mut leaving = vec![0.0; moves[0].rows()];
        for (_, block) in moves.iter().enumerate().filter(|&(index, _)| index != fall) {
            add_scaled(&mut leaving, 1.0, &block.row_sums());
        }
        Self {
            upper: Side::new(&Vec::from_iter(&moves[fall..])),
            lower: Side::new(&Vec::from_iter(moves[..=fall].iter().rev())),
            leaving: [leaving.clone(), leaving],
        }
    }

    /// The moves from the level above to itself, and what their rows lack of 1.
    pub(super) fn staying_above(&self) -> (Matrix, &[f64]) {
        (self.upper.nearest(&self.upper.near), &self.leaving[0])
    }

    pub(super) fn staying_below(&self) -> (Matrix, &[f64]) {
        (self.lower.nearest(&self.lower.near), &self.leaving[1])
    }

    /// From the level below to the level above.
    pub(super) fn crossing_up(&self) -> Matrix {
        self.upper.nearest(&self.upper.far)
    }

    pub(super) fn crossing_down(&self) -> Matrix {
        self.lower.nearest(&self.lower.far)
    }

    /// From the level above to the next `levels`, side by side.
    pub(super) fn rising_from_above(&self, levels: usize) -> Matrix {
        let (Side { starts, near, .. }, phases) = (&self.upper, self.upper.near.rows());
        let mut rising = Matrix::zeros(phases, levels * phases);
        for (from, exits) in near.each_row().enumerate() {
            let row = rising.row_mut(from);
            for (to, columns) in starts.windows(2).enumerate() {
                let beyond = exits[columns[0] + 2..columns[1] + 1].iter().take(levels);
                (beyond.enumerate()).for_each(|(level, &chance)| row[level * phases + to] = chance);
            }
        }
        rising
    }

    /// The chain on the level below and the one above, if they take all exits on their sides.
    pub(super) fn between_ends(&self) -> Matrix {
        let (lower, upper, phases) = (&self.lower, &self.upper, self.upper.near.rows());
        let blocks = [
            [lower.anywhere(&lower.near), upper.anywhere(&upper.far)],
            [lower.anywhere(&lower.far), upper.anywhere(&upper.near)],
        ];
        Matrix::from_fn(2 * phases, 2 * phases, |from, to| {
            blocks[from / phases][to / phases][(from % phases, to % phases)]
        })
    }

    /// Adds a level to the stretch. `down` gives the visits to the level below that the one above
    /// leads to, and `up` the reverse.
    pub(super) fn lengthen(&mut self, down: &Matrix, up: &Matrix) {
        let [above, below] = &mut self.leaving;
        above.fill(0.0);
        below.fill(0.0);
        let (down, up) = (panels(down), panels(up));
        pulp::Arch::new().dispatch(Lengthening {
            side: &mut self.upper,
            near: (&down, above),
            far: (&up, below),
        });
        pulp::Arch::new().dispatch(Lengthening {
            side: &mut self.lower,
            near: (&up, below),
            far: (&down, above),
        });
    }
}

/// The columns of each [`ROWS`] rows in turn, filled up with zeros.
fn panels(matrix: &Matrix) -> Vec<[f64; ROWS]> {
    let size = matrix.rows();
    let mut panels = vec![[0.0; ROWS]; size.div_ceil(ROWS) * size];
    for (row, entries) in matrix.each_row().enumerate() {
        let lane = row % ROWS;
        for (column, &entry) in panels[row / ROWS * size..].iter_mut().zip(entries) {
            column[lane] = entry;
        }
    }
    flush(panels.as_flattened_mut());
    panels
}

/// For each of a side's two lists of exits: the [`panels`] by which the other list adds to it, and
/// where to add its chances of leaving.
struct Lengthening<'a> {
    side: &'a mut Side,
    near: (&'a [[f64; ROWS]], &'a mut [f64]),
    far: (&'a [[f64; ROWS]], &'a mut [f64]),
}

impl pulp::WithSimd for Lengthening<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        // The sums must fit in the registers.
        match size_of::<S::f64s>() {
            64 => self.in_tiles::<S, 4>(simd),
            _ => self.in_tiles::<S, 2>(simd),
        }
    }
}

impl Lengthening<'_> {
    #[inline(always)]
    fn in_tiles<S: Simd, const VECTORS: usize>(self, simd: S) {
        let Side {
            is_beyond,
            near,
            far,
            ..
        } = self.side;
        let (phases, lanes) = (near.rows(), size_of::<S::f64s>() / size_of::<f64>());
        let (zero, least) = (simd.splat_f64s(0.0), simd.splat_f64s(UNDERFLOW));
        let (width, padded) = (VECTORS * lanes, phases.next_multiple_of(ROWS));
        let mut tiles = [(); 2].map(|()| vec![[zero; VECTORS]; padded]);
        let mut leaving = [(); 2].map(|()| vec![zero; phases]);
        for first in (0..is_beyond.len()).step_by(width) {
            if phases > 200 {
                watch::pulse();
            }
            for (tile, exits) in tiles.iter_mut().zip([&*near, &*far]) {
                for (vectors, row) in tile.iter_mut().zip(exits.each_row()) {
                    vectors.copy_from_slice(S::as_simd_f64s(&row[first + 1..][..width]).0);
                }
            }
            let is_beyond = &S::as_simd_f64s(&is_beyond[first..][..width]).0[..VECTORS];
            for (which, exits) in [&mut *near, &mut *far].into_iter().enumerate() {
                let (panels, other) = ([self.near.0, self.far.0][which], &tiles[1 - which]);
                let own = tiles[which].as_chunks::<ROWS>().0;
                for (index, (panel, own)) in panels.chunks_exact(phases).zip(own).enumerate() {
                    let mut sums = *own;
                    for (factors, vectors) in panel.iter().zip(other) {
                        for row in 0..ROWS {
                            let factor = simd.splat_f64s(factors[row]);
                            for vector in 0..VECTORS {
                                let sum = &mut sums[row][vector];
                                *sum = simd.mul_add_e_f64s(factor, vectors[vector], *sum);
                            }
                        }
                    }
                    for (phase, sums) in (index * ROWS..phases).zip(sums) {
                        // The far exits come one level nearer, and the nearest have been carried on.
                        let target = &mut exits.row_mut(phase)[first + 1 - which..][..width];
                        let target = &mut S::as_mut_simd_f64s(target).0[..VECTORS];
                        let mut total = leaving[which][phase];
                        for vector in 0..VECTORS {
                            let is_tiny = simd.less_than_f64s(sums[vector], least);
                            let sum = simd.select_f64s(is_tiny, zero, sums[vector]);
                            let beyond = simd.mul_f64s(sum, is_beyond[vector]);
                            target[vector] = if which == 0 { sum } else { beyond };
                            total = simd.add_f64s(total, beyond);
                        }
                        leaving[which][phase] = total;
                    }
                }
            }
        }
        for (sums, lanes) in [self.near.1, self.far.1].into_iter().zip(leaving) {
            for (sum, lanes) in sums.iter_mut().zip(lanes) {
                *sum += simd.reduce_sum_f64s(lanes);
            }
        }
    }
}
